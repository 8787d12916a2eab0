"""The Python interface, the transpiler pass and the plug-in."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import Parameter, Qubit
from qiskit.circuit.library import PermutationGate, zz_feature_map
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import UnrollForLoops
from qiskit_aer import AerSimulator

import alphatq
from alphatq.circuits.counts import count
from alphatq.circuits.families import generate
from alphatq.formats.qiskit.reader import from_qiskit
from alphatq.formats.qiskit.writer import to_qiskit
from alphatq.formats.text import parse
from tests.support import EXAMPLE, random_circuit, seeds

CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]


def sample(seed, rotations=True):
    circuit = to_qiskit(random_circuit(seed, 5, 15))
    if rotations:
        circuit.rz(np.pi / 4, 0)
        circuit.cp(0.3, 1, 2)
        circuit.unitary(random_unitary(4, seed=seed), [3, 4])
    circuit.global_phase = 0.4
    return circuit.compose(to_qiskit(random_circuit(seed + 1, 5, 15)))


def cost(circuit):
    return count(from_qiskit(circuit)).cost


@settings(max_examples=30)
@given(seeds)
def test_unitary_results_have_the_exact_operator(seed):
    circuit = sample(seed)
    result = alphatq.optimize(circuit, unitary=True, effort=1500)
    assert Operator(result.circuit) == Operator(circuit)
    assert result.after.cost == cost(result.circuit) <= result.before.cost


@pytest.mark.parametrize("basis", [None, CLIFFORD_T, ["rz", "sx", "x", "cz"]])
@pytest.mark.parametrize("seed", range(3))
def test_the_plugin_keeps_the_operator_and_the_basis(basis, seed):
    circuit = sample(seed, rotations=basis != CLIFFORD_T)
    result = transpile(
        circuit, basis_gates=basis, optimization_level=1, optimization_method="alphatq"
    )
    assert Operator(result) == Operator(circuit)
    assert basis is None or set(result.count_ops()) <= set(basis)
    assert cost(result) < cost(transpile(circuit, basis_gates=basis, optimization_level=0))


@pytest.mark.parametrize("two_qubit", ["cx", "ecr"])
def test_the_plugin_keeps_to_a_directed_target(two_qubit):
    line = CouplingMap.from_line(5, bidirectional=False)
    backend = GenericBackendV2(5, ["rz", "sx", "x", two_qubit], coupling_map=line, seed=0)
    circuit, options = sample(4), {"optimization_level": 0, "seed_transpiler": 0}
    result = transpile(circuit, backend, optimization_method="alphatq", **options)
    assert Operator.from_circuit(result) == Operator(circuit)
    assert cost(result) < cost(transpile(circuit, backend, **options))
    for item in result.data:
        qubits = tuple(result.find_bit(q).index for q in item.qubits)
        assert backend.target.instruction_supported(item.name, qubits)


def test_the_pass_alone_keeps_a_routed_circuits_links():
    line = CouplingMap.from_line(6)
    circuit = to_qiskit(generate("gf-mult", [2]))
    routed = transpile(circuit, basis_gates=CLIFFORD_T, coupling_map=line, optimization_level=0)
    for result in (
        PassManager([alphatq.AlphaTQPass(coupling_map=line)]).run(routed),
        alphatq.AlphaTQPass()(routed),
    ):
        pairs = [[result.find_bit(q).index for q in item.qubits] for item in result.data]
        assert all(max(pair) - min(pair) <= 1 for pair in pairs)
        assert cost(result) < cost(routed)
        assert Operator(result) == Operator(routed)


def test_registers_loose_qubits_parameters_and_control_flow_are_kept():
    theta, bits = Parameter("θ"), ClassicalRegister(2, "anc")
    circuit = QuantumCircuit(QuantumRegister(2, "Z"), [Qubit()], QuantumRegister(1, "a"), bits)
    circuit.global_phase = theta / 2
    circuit.ccx(0, 1, 2)
    circuit.rx(2 * theta, 3)
    circuit.ccx(0, 1, 3)
    result = alphatq.AlphaTQPass()(circuit)
    assert (result.qubits, result.qregs) == (circuit.qubits, circuit.qregs)
    assert Operator(result.assign_parameters([0.7])) == Operator(circuit.assign_parameters([0.7]))
    circuit.measure(3, 0)
    with circuit.while_loop((bits[0], 1)):
        circuit.h(3)
        circuit.measure(3, 0)
    with circuit.if_test((bits, 0)):
        circuit.t(0)
    circuit.delay(10, 1)
    result = alphatq.optimize(circuit)
    assert result.after.cost < result.before.cost
    kept = {name: result.circuit.count_ops()[name] for name in ("while_loop", "delay")}
    assert (kept, list(result.circuit.parameters)) == ({"while_loop": 1, "delay": 1}, [theta])


@pytest.mark.parametrize("gadgets", ["none", "jones"])
def test_aer_runs_an_output_with_feed_forward(gadgets):
    result = alphatq.optimize(to_qiskit(generate("cuccaro-adder", [3])), gadgets=gadgets)
    adder = qasm2.loads(result.text(), strict=True)
    assert result.after.measurements
    for a, b in [(3, 5), (7, 7), (2, 1)]:
        circuit = adder.copy_empty_like()
        circuit.x([i for i in range(6) if (a | b << 3) >> i & 1])
        circuit.compose(adder, inplace=True)
        circuit.add_register(total := ClassicalRegister(6, "total"))
        circuit.measure(range(6), total)
        counts = AerSimulator().run(circuit, shots=20, seed_simulator=0).result().get_counts()
        assert {int(key.split()[0], 2) for key in counts} == {a | (a + b) % 8 << 3}


def test_paths_and_text_are_accepted_and_nothing_is_printed(capfd):
    for source in (EXAMPLE, str(EXAMPLE), EXAMPLE.read_text()):
        result = alphatq.optimize(source)
        assert result.decompositions[0].t.shape == (13, 7)
        assert alphatq.verify(source, result.circuit)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options",
    [{"gadgets": "magic"}, {"time": -1}, {"jobs": 0}, {"gadgets": "jones", "unitary": True}],
)
def test_bad_options(options):
    with pytest.raises(alphatq.InputError):
        alphatq.optimize(EXAMPLE, **options)


def with_toffolis(step, qubits=4):
    circuit = QuantumCircuit(qubits)
    circuit.ccx(0, 1, 2)
    step(circuit)
    circuit.ccx(0, 1, 3)
    return circuit


@pytest.mark.parametrize("basis", [["cx", "rz", "sx", "x"], ["cz", "u"]])
@pytest.mark.parametrize(
    "step",
    [
        lambda c: c.p(Parameter("a") / 3, 2),
        lambda c: c.cp(Parameter("a"), 2, 3),
        lambda c: c.u(Parameter("a"), 0.1, Parameter("b"), 3),
        lambda c: c.compose(zz_feature_map(3, reps=1), [1, 2, 3], inplace=True),
    ],
)
@pytest.mark.filterwarnings("error:alphatq left")
def test_the_plugin_takes_parameters(step, basis):
    circuit = with_toffolis(step)
    result = transpile(circuit, basis_gates=basis, optimization_method="alphatq")
    values = {parameter: 0.3 + i for i, parameter in enumerate(circuit.parameters)}
    assert Operator(result.assign_parameters(values)) == Operator(circuit.assign_parameters(values))


@pytest.mark.parametrize("level", range(4))
def test_the_plugin_is_no_worse_than_qiskit_on_a_device(level):
    circuit, backend = with_toffolis(lambda c: c.ccx(4, 2, 1), 5), GenericBackendV2(6, seed=3)
    options = {"optimization_level": level, "seed_transpiler": 1}
    ours = transpile(circuit, backend, optimization_method="alphatq", **options)
    own = transpile(circuit, backend, **options)
    assert Counter(ours.count_ops()) <= Counter(own.count_ops())
    assert ours.depth() <= own.depth()


def test_a_loop_is_counted_and_optimized_inside():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(5)):
        circuit.compose(with_toffolis(lambda c: c.h(2)), inplace=True)
    result = alphatq.optimize(circuit, unitary=True, effort=300)
    assert result.before.cost == 70
    assert result.after.cost <= 5 * 11
    assert Operator(UnrollForLoops()(result.circuit)) == Operator(UnrollForLoops()(circuit))
    assert count(parse(result.text())).cost == result.after.cost


@pytest.mark.parametrize("format", [None, "qasm2", "qasm3"])
@pytest.mark.parametrize(
    "step",
    [
        lambda c: c.pauli("YXZ", [3, 0, 2]),
        lambda c: c.append(PermutationGate([2, 0, 1]), [1, 2, 3]),
        lambda c: c.append(random_clifford(2, seed=1), [2, 0]),
        lambda c: c.unitary(random_unitary(4, seed=2), [3, 1]),
    ],
)
def test_text_holds_whatever_qiskit_can_export(step, format):
    circuit = with_toffolis(step)
    text = alphatq.optimize(circuit, unitary=True, effort=100).text(format)
    assert Operator(to_qiskit(parse(text))).equiv(circuit)


def test_text_holds_a_delay():
    result = alphatq.optimize(with_toffolis(lambda c: c.delay(30, 2, unit="ns")), effort=100)
    assert "delay[30" in result.text()
    assert qasm3.loads(result.text("qasm3")).count_ops()["delay"] == 1
    assert qasm2.loads(result.text("qasm2")).count_ops()["delay_ns"] == 1
