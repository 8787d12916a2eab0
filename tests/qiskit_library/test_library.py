"""Whatever Qiskit hands over comes back equal to its `Operator`, or says what it assumes."""

import inspect
from collections import Counter

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlledGate, Gate, Operation, Parameter
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from qiskit.synthesis import QDrift
from qiskit.transpiler import CouplingMap

import alphatq
from tests.qiskit_library import generator
from tests.qiskit_library.comparison import check, diamond_distance

CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg"]


def holding(gate, spare=0):
    circuit = QuantumCircuit(gate.num_qubits + spare)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def optimized(circuit, **options):
    return alphatq.optimize(circuit, **{"unitary": True, "effort": 50, "jobs": 1} | options)


def gap(first, second):
    return abs(Operator(first).data - Operator(second).data).max()


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_generated_circuits_agree_with_operator(first):
    tried = sum(map(check, range(first, first + 50)), Counter())
    assert min(tried["exact"], tried["with epsilon"] + 5, 5 * tried["with ancillas"]) >= 50


def test_a_matrix_that_qiskit_synthesises_as_an_isometry():
    assert check(20314)["proved"]


def test_the_generator_knows_the_whole_library():
    classes = {c for c in vars(lib).values() if inspect.isclass(c) and issubclass(c, Operation)}
    standard = {gate.base_class for gate in lib.get_standard_gate_name_mapping().values()}
    assert classes - standard - generator.WITHOUT_OPERATOR == set(generator.LIBRARY) - {"Clifford"}


@pytest.mark.parametrize("exponent", [-0.5, -1.5, 0.25])
@pytest.mark.parametrize("gate", [lib.CZGate(), lib.SwapGate(), lib.CCXGate(), lib.iSwapGate()])
def test_a_power_takes_the_branch_that_operator_does(gate, exponent):
    circuit = holding(gate.power(exponent, annotated=True).control(1, ctrl_state=0))
    assert gap(optimized(circuit).circuit, circuit) < 1e-10


def nearly_a_swap():
    return lib.SwapGate().to_matrix() @ lib.RXXGate(3e-5).to_matrix()


@pytest.mark.parametrize("epsilon", [None, 1e-8])
def test_a_matrix_that_qiskit_rounds_is_kept_under_modifiers(epsilon):
    block = holding(lib.UnitaryGate(nearly_a_swap())).to_gate()
    circuit = holding(block.inverse(annotated=True))
    result = optimized(circuit, epsilon=epsilon)
    distance = diamond_distance(Operator(circuit).data, Operator(result.circuit).data)
    assert distance <= (result.distance or 1e-10)


def test_a_matrix_that_is_not_quite_unitary_is_charged_for_it():
    circuit = holding(lib.UnitaryGate(random_unitary(2, seed=3).data * (1 + 4e-9)))
    assert optimized(circuit, epsilon=1e-7).distance > 8e-9
    with pytest.raises(alphatq.InputError, match="below what"):
        optimized(circuit, epsilon=1e-9)


class Misdefined(Gate):
    """Its definition is a little off its matrix."""

    def __init__(self):
        super().__init__("misdefined", 1, [])
        self.definition = holding(lib.RXGate(0.3001))

    def __array__(self, dtype=None, copy=None):
        return lib.RXGate(0.3).to_matrix()


def test_a_gate_means_its_matrix_where_its_definition_differs():
    circuit = holding(Misdefined())
    assert gap(optimized(circuit).circuit, circuit) < 1e-12
    assert alphatq.verify(circuit, holding(lib.RXGate(0.3001))).verdict == "different"


def test_a_controlled_gate_means_its_definition_where_its_base_differs():
    gate = ControlledGate(
        "mislabelled",
        4,
        [],
        num_ctrl_qubits=3,
        definition=holding(lib.RC3XGate()),
        base_gate=lib.XGate(),
    )
    assert gap(optimized(holding(gate, 1)).circuit, holding(gate, 1)) < 1e-12


def test_a_controlled_block_has_the_parameters_that_were_assigned():
    block, theta = QuantumCircuit(1), Parameter("θ")
    block.ry(theta, 0)
    circuit = holding(block.to_gate().control(2, annotated=False))
    circuit = circuit.assign_parameters({theta: 3 * theta}).assign_parameters([0.2])
    assert gap(optimized(circuit).circuit, circuit) < 1e-12


def evolution(time=0.7, **options):
    return lib.PauliEvolutionGate(
        SparsePauliOp(["XY", "ZI", "YY"], [0.5, 0.9, 0.2]), time, **options
    )


@pytest.mark.parametrize("epsilon", [None, 1e-3])
def test_a_product_formula_is_named_as_an_assumption(epsilon):
    result = optimized(holding(evolution()), epsilon=epsilon)
    (sentence,) = [each for each in result.assumptions if "product formula (LieTrotter)" in each]
    assert sentence in result.warnings
    assert f"// {sentence}\n" in result.text()
    verdict = alphatq.verify(holding(evolution()), result.circuit, epsilon=epsilon)
    assert (verdict.verdict, verdict.assumptions) == ("equivalent", (sentence,))
    assert sentence in verdict.reason


def test_a_formula_is_named_wherever_it_is_written_out():
    wrapped = holding(holding(evolution(Parameter("t"))).to_gate())
    assert "product formula" in optimized(wrapped).text()
    random = lib.PauliEvolutionGate(SparsePauliOp(["ZI", "IZ"]), 0.4, synthesis=QDrift(seed=1))
    assert "QDrift" in "".join(optimized(holding(random)).assumptions)
    transpiler_pass = alphatq.AlphaTQPass(epsilon=1e-2)
    transpiler_pass(holding(evolution()), properties := {})
    assert "product formula" in "".join(properties["alphatq_assumptions"])


def test_terms_that_commute_assume_nothing_at_any_size():
    terms = SparsePauliOp(["X" * 12, "Z" * 12, "Y" * 12], [0.1, 0.2, 0.3])
    assert optimized(holding(lib.PauliEvolutionGate(terms, 1.0).control(2))).assumptions == []


@pytest.mark.parametrize("epsilon", [None, 1e-6])
def test_verify_never_tells_circuits_apart_by_a_formula(epsilon):
    halves = holding(evolution(0.3))
    halves.append(evolution(0.4), [0, 1])
    verdict = alphatq.verify(halves, holding(evolution(0.7)), epsilon=epsilon)
    assert (verdict.verdict, verdict.assumptions) == ("equivalent", ())
    assert alphatq.verify(halves, holding(evolution(0.8)), epsilon=epsilon).verdict == "different"

    terms = SparsePauliOp(["X" * 12, "Z" + "I" * 11])
    wide = holding(lib.PauliEvolutionGate(terms, 0.5))
    wide.append(lib.PauliEvolutionGate(terms, -0.5), range(12))
    assert alphatq.verify(wide, QuantumCircuit(12), epsilon=epsilon).verdict == "undecided"


def routed_toffolis(measure):
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 3, 1)
    circuit.swap(1, 2)
    circuit.ccx(2, 0, 3)
    if measure:
        circuit.measure_all()
    options = {"coupling_map": CouplingMap.from_line(6), "initial_layout": [5, 1, 0, 3]}
    return circuit, transpile(
        circuit, basis_gates=CLIFFORD_T, optimization_level=1, seed_transpiler=0, **options
    )


@pytest.mark.parametrize("epsilon", [None, 1e-6])
@pytest.mark.parametrize("measure", [False, True])
def test_verify_applies_a_layout(measure, epsilon):
    circuit, routed = routed_toffolis(measure)
    assert alphatq.verify(circuit, routed, epsilon=epsilon).method == "proved"
    assert alphatq.verify(routed, circuit, epsilon=epsilon)
    wrong = holding(lib.XGate(), 3).compose(circuit.remove_final_measurements(inplace=False))
    if measure:
        wrong.measure_all()
    assert alphatq.verify(wrong, routed, epsilon=epsilon).verdict == "different"


@pytest.mark.filterwarnings("error")
def test_a_routed_circuit_equals_its_result_and_its_results_text():
    _, routed = routed_toffolis(measure=False)
    result = alphatq.optimize(routed, gadgets="jones", effort=50)
    assert alphatq.verify(routed, result.circuit)
    assert "physical qubits" in alphatq.verify(routed, result.text()).reason


@pytest.mark.parametrize("basis", [["ccx", "cx", "h", "x"], ["ccx"]])
def test_the_plugin_and_the_pass_leave_a_basis_with_no_t_gate_to_qiskit(basis):
    circuit = QuantumCircuit(4)
    for target in (2, 3):
        circuit.ccx(0, 1, target)
    ours = transpile(circuit, basis_gates=basis, optimization_method="alphatq")
    assert ours.count_ops() == transpile(circuit, basis_gates=basis).count_ops()
    assert alphatq.AlphaTQPass(basis_gates=basis)(circuit) == circuit


@pytest.mark.parametrize(
    "step",
    [
        lambda c: (c.rx(-7e14, 0), c.rx(0.2, 0)),
        lambda c: (c.u(0, 3e15, 0.4, 0), c.p(1e-3, 0)),
        lambda c: (c.rzz(1e18, 0, 1), c.rzz(0.1, 0, 1)),
        lambda c: (c.cp(5e12, 0, 1), c.t(0), c.t(1)),
    ],
)
def test_a_huge_angle_swallows_no_small_one(step):
    circuit = QuantumCircuit(2)
    step(circuit)
    wanted = circuit.copy_empty_like()
    for item in circuit.data:  # Qiskit's own `u` would add its angles first
        if item.name == "u":
            wanted.p(item.params[2], 0)
            wanted.p(item.params[1], 0)
        else:
            wanted.append(item)
    assert gap(optimized(circuit).circuit, wanted) < 1e-12


def test_a_huge_multiple_of_a_parameter_swallows_no_small_one():
    circuit, theta = QuantumCircuit(1), Parameter("θ")
    circuit.rz(2.0**55 * theta, 0)
    circuit.rz(0.3 * theta, 0)
    result = optimized(circuit).circuit
    assert gap(result.assign_parameters([1.0]), circuit.assign_parameters([1.0])) < 1e-12
