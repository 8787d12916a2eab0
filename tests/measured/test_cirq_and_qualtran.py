import random
import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy
from qiskit.quantum_info import Operator
from qualtran import QUInt
from qualtran.bloqs import arithmetic, basic_gates, mod_arithmetic
from qualtran.bloqs.data_loading import QROM, QROAMClean
from qualtran.bloqs.mcmt import And, MultiAnd
from qualtran.resource_counting import QECGatesCost, get_cost_value

import alphatq
from alphatq.errors import InputError
from tests.measured import experts

GATES = [
    *(cirq.X, cirq.Y, cirq.H, cirq.S, cirq.T**-1, cirq.X**0.5, cirq.Y**0.3, cirq.rz(0.7)),
    *(cirq.rx(np.pi), cirq.H**0.3, cirq.I, cirq.CNOT, cirq.CZ**0.5, cirq.SWAP, cirq.ISWAP),
    *(cirq.CCX, cirq.CCZ, cirq.CSWAP, cirq.global_phase_operation(1j).gate),
    cirq.ControlledGate(cirq.X, 3, control_values=[0, 1, 0]),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1)),
]


@pytest.mark.parametrize("seed", range(12))
def test_a_cirq_circuit_keeps_its_matrix(seed):
    rng, qubits = random.Random(seed), cirq.LineQubit.range(5)
    operations = [gate.on(*rng.sample(qubits, gate.num_qubits())) for gate in rng.sample(GATES, 7)]
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(operations[:2]), repetitions=2)
    circuit = cirq.Circuit(cirq.I.on_each(qubits), inner, operations[2:])
    result = alphatq.optimize(circuit, unitary=True, effort=0)
    assert np.allclose(Operator(result.circuit.reverse_bits()).data, cirq.unitary(circuit))


def test_cirqs_own_erasure_on_a_clean_qubit():
    a, b, c = cirq.LineQubit.range(3)
    work = cirq.ops.CleanQubit(0)
    made, erased = (
        cirq.decompose_once(And(0, 1, uncompute=u).on(a, b, work)) for u in (False, True)
    )
    circuit = cirq.Circuit(made, cirq.CNOT(work, c), erased, made, cirq.CZ(work, c), erased)
    result = alphatq.optimize(circuit, gadgets="factory", discard_outcomes=True, effort=50)
    assert (result.before.t, result.after.t, result.after.ccz, result.zeros) == (8, 0, 1, [3])


def test_an_and_in_a_cirq_circuit_declares_its_target_clean():
    a, b, work, c = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(And().on(a, b, work), cirq.CNOT(work, c), And().adjoint().on(a, b, work))
    result = alphatq.optimize(circuit, gadgets="jones", effort=50)
    assert (result.zeros, result.after.t) == ([2], 4)


@pytest.mark.parametrize(
    "bloq",
    [
        arithmetic.Add(QUInt(4)),
        arithmetic.LessThanEqual(3, 3),
        arithmetic.OutOfPlaceAdder(3),
        basic_gates.CSwap(2),
        mod_arithmetic.ModAdd(3, 7),
        QROM.build_from_data([5, 1, 7, 2, 0, 3, 6, 6]),
    ],
    ids=str,
)
def test_a_bloq_keeps_its_function_and_gets_no_dearer(bloq):
    result = alphatq.optimize(bloq, format="kmx", effort=200)
    own = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()["n_ccz"]
    assert result.after.ccz <= own
    lefts, rights = list(bloq.signature.lefts()), list(bloq.signature.rights())
    circuit, rng = experts.kickmix.Circuit(result.text()), random.Random(0)
    wires = {name: list(each)[::-1] for name, each in circuit.register_data.items()}
    for _ in range(20):
        given = {each.name: rng.randrange(min(2**each.bitsize, 7)) for each in lefts}
        simulator = experts.kickmix.Simulator(1)
        simulator.use_same_registers_as(circuit)
        simulator.clear_for_shot()
        for name, value in given.items():
            for k, wire in enumerate(wires[name]):
                simulator.write_across_shots(wire, value >> k & 1)
        simulator.do(circuit)
        found = [
            sum(
                simulator.read_across_shots(w, out=int) << k for k, w in enumerate(wires[each.name])
            )
            for each in rights
        ]
        assert found == list(bloq.call_classically(**given))
        assert simulator.read_shot_phase(0) == 0


def test_a_bloqs_outputs_start_at_zero_and_its_rotations_stay():
    assert alphatq.optimize(MultiAnd((1, 0, 1)), effort=0).zeros == [3, 4]
    rotation = alphatq.optimize(basic_gates.Rz(0.3), unitary=True, effort=0).circuit
    assert np.allclose(Operator(rotation).data, cirq.unitary(cirq.rz(0.3)))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (arithmetic.Add(QUInt(sympy.Symbol("n"))), "symbolic size"),
        (QROAMClean.build_from_data([1, 2, 3, 0]).adjoint(), "no decomposition"),
        (cirq.Circuit(cirq.rz(sympy.Symbol("t"))(cirq.q(0))), "has a symbol"),
        (cirq.Circuit(cirq.depolarize(0.1)(cirq.q(0))), "no unitary"),
        (cirq.Circuit(cirq.X(cirq.q(0)).with_classical_controls("unset")), "condition 'unset'"),
    ],
)
def test_what_cannot_be_read_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        alphatq.optimize(given)


def test_neither_is_imported_until_it_is_used():
    program = "import sys, alphatq; alphatq.optimize('qreg q[1]; t q;', effort=0)\n"
    program += "print({'cirq', 'qualtran'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
