"""The optimiser is broken in one place at a time. No wrong circuit may then be called proved."""

import inspect
import random
import sys
import textwrap
from contextlib import contextmanager
from importlib import import_module
from operator import attrgetter

import pytest

from alphatq.circuits import Gate
from alphatq.circuits.assumptions import within
from alphatq.circuits.builders import flip, oracle_of
from alphatq.circuits.circuit import Condition
from alphatq.errors import InputError, VerificationError
from alphatq.options import Options
from alphatq.pipeline import optimize_circuit
from alphatq.search import Engines
from tests.logic.logic import act_alike, circuit_of, random_logic
from tests.resynthesis.checks import adder, comparator, oracle_gates
from tests.rotations.circuits import ising, of, random_rotations, true_distance
from tests.support import random_circuit, same_channel

MEASURE, IF_ONE = Gate("measure", (5,), bits=(0,)), Condition((0,), 1)


def clifford_t(seed):
    return random_circuit(seed, 4, 40), {"unitary": True}, same_channel


def with_gadgets(seed):
    circuit = random_circuit(seed, 4, 8, names=["ccx", "ccz", "h", "t"])
    return circuit, {"gadgets": "jones", "ancillas": 2}, act_alike


def logic(seed):
    circuit = random_logic(seed, qubits=5, phases=0.25, zeros=1)
    return circuit, {"gadgets": "factory", "ancillas": seed % 2}, act_alike


def rotations(seed):
    return random_rotations(seed, 3, 40), {"unitary": True}, same_channel


def measured_rotations(seed):
    return random_rotations(seed, 2, 40, fences=0.15), {"unitary": True}, same_channel


def controlled_rotation(seed):
    gates = [Gate("mcry", (0, 1, 2, 3), (0.3 + seed,))]
    return (
        circuit_of(4, gates),
        {"gadgets": "factory"},
        lambda circuit, result: act_alike(decomposed_by_qiskit(gates), result),
    )


def decomposed_by_qiskit(gates):
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.library import RYGate

    whole = QuantumCircuit(4)
    whole.append(RYGate(*gates[0].params).control(3, annotated=False), range(4))
    lowered = transpile(whole, basis_gates=["u", "cx"], qubits_initially_zero=False)
    index = {qubit: number for number, qubit in enumerate(lowered.qubits)}
    parts = [Gate(g.name, tuple(index[q] for q in g.qubits), tuple(g.params)) for g in lowered.data]
    return circuit_of(4, parts)


def conditioned(seed):
    gate = flip(range(2 + seed % 2), 3)._replace(condition=IF_ONE)
    ladder = [flip((0, 1), 3)]
    if seed % 2:
        ladder = 2 * [flip((2, 4), 3), flip((0, 1), 4)]
    wanted = of(6, [MEASURE, *(part._replace(condition=IF_ONE) for part in ladder)], 1)
    return of(6, [MEASURE, gate], 1), {}, lambda circuit, result: same_channel(wanted, result)


def is_close(circuit, result):
    return true_distance(circuit, result, random.Random(0)) <= result.distance + 1e-9


def approximated(seed):
    return within(random_rotations(seed, 2, 12), 1e-2), {"unitary": True}, is_close


def summed(seed):
    layers = [Gate("rz", (q,), (0.3 + seed / 10,)) for q in range(4)]
    circuit = ising(4, 2) if seed % 2 else of(4, [Gate("h", (0,)), *layers])
    return within(circuit, 1e-6), {"gadgets": "jones"}, is_close


def in_place(seed):
    return adder(4), {"gadgets": "factory", "ancillas": 4, "seed": seed}, act_alike


def oracle(seed, bits=3, **options):
    netlist = comparator(bits)
    rows = random.Random(0).sample(range(4**bits), 64)
    wanted = circuit_of(2 * bits + 1, oracle_gates(netlist, rows))
    options |= {"gadgets": "factory", "seed": seed}
    return oracle_of(netlist), options, lambda _, result: act_alike(wanted, result, inputs=rows)


def wide_oracle(seed):
    return oracle(seed, bits=9)


def narrow_oracle(seed):
    return oracle(seed, bits=14, ancillas=4)


FAULTS = [
    # The Clifford frame and phase folding
    ("phases.frames:Frame.clifford", "x[a], z[a] = z[a], x[a]", "pass", rotations),
    ("phases.frames:Frame.clifford", "x[a], z[a] = z[a], x[a]", "pass", clifford_t),
    ("phases.frames:Frame.clifford", "times(z[a], z[b])", "z[b]", rotations),
    ("phases.frames:Frame.clifford", '3 if name == "s" else 1', "1", rotations),
    ("phases.frames:Frame.blockers", "(pauli[3] & self.standing)", "0", rotations),
    ("phases.frames:times", "+ turns", "+ turns + 2", rotations),
    ("phases.folding:PhaseFolding.partner", "sign != pauli[2]", "False", rotations),
    ("phases.folding:PhaseFolding.partner", "sign != pauli[2]", "False", clifford_t),
    ("phases.pauli_phases:blockers", 'for letter in "XZ"', 'for letter in ""', measured_rotations),
    ("phases.pauli_phases:_parts", "AXES[gate.name]", '"Z"', rotations),
    ("phases.pauli_phases:expand_pauli_phase", "*inverted(frame)", "*frame", approximated),
    ("phases.angle_sums:AngleSum.plus", "+ other.number", "- other.number", rotations),
    # Boolean graphs and rewriting
    ("logic.xor_and:_normalized", "rest ^ a", "rest", logic),
    ("logic.xor_and:XorAndGraph.product", "if not pair[0]:", "if pair[0] < 8:", logic),
    ("logic.zeros:keeps_values", "in IDLE", 'in {*IDLE, "cx"}', logic),
    ("logic.dyadic:phase_on", "units % TURN,", "-units % TURN,", logic),
    ("logic.ands:_erasure", 'Gate("cz", (a, b),', 'Gate("z", (a,),', logic),
    ("logic.controls:halved", "(0.5, -0.5)", "(0.5, 0.5)", controlled_rotation),
    # The logic walk, and the ways to its graphs and back
    ("search.graphs.graph:Graph.with_masks", "tuple(masks[end:-1])", "(masks[end] | 6,)", oracle),
    (
        "search.graphs.graph:Graph.with_masks",
        "masks[1:end:2]",
        "[*masks[1:end:2][:-1], 2]",
        wide_oracle,
    ),
    (
        "search.graphs.walkers:_WindowSolver.solve",
        ".copy()",
        ".copy(); found[0, 0] ^= 1",
        wide_oracle,
    ),
    ("resynthesis.logic:_product_in_plane", "1: at_0 ^ at_x", "1: at_x", oracle),
    ("resynthesis.plans:_with_shared_summands", "masks[number] ^= moved", "pass", oracle),
    (
        "resynthesis.plans:plan_in_place",
        "((names.function(a),",
        "((names.function(a ^ 1),",
        in_place,
    ),
    ("resynthesis.synthesis:_GateWriter._correct", "if factors:", "if False:", oracle),
    ("resynthesis.synthesis:_GateWriter._compute", '"z", node', '"x", node', narrow_oracle),
    (
        "resynthesis.synthesis:_GateWriter._erase",
        "wiring.rewind(self._marks.pop(node))",
        "pass",
        wide_oracle,
    ),
    # Synthesis
    ("circuits.ladders:barenco_ladder", "2 * [*rungs[::-1]", "[*rungs[::-1]", conditioned),
    ("circuits.identities:in_clifford_t", '(a, "t")', '(a, "tdg")', conditioned),
    ("circuits.identities:parity_phase_gates", "if eighths % 4:", "if False:", clifford_t),
    ("compilation.gadgets:and_gates", 'Gate("sdg"', 'Gate("s"', with_gadgets),
    ("compilation.paulis:Paulis.conjugate", "self.negative ^= x[a] & z[a]", "pass", clifford_t),
    ("compilation.peephole:cancel_neighbors", "+ EIGHTHS.get", "- EIGHTHS.get", clifford_t),
    # Rotations
    ("rotations.adders:_full_adder", 'Gate("cx", (total, carry)), ', "", summed),
    ("rotations.adders:Bit.phase", "-angle if self.negated else angle", "-angle", summed),
    ("rotations.ross_selinger:cliffords_around", "rest < 0", "rest > 0", approximated),
    (
        "rotations.approximation:approximate_rotations",
        "distance * times",
        "0 * times",
        approximated,
    ),
]


def _clear_caches():
    for name, module in list(sys.modules.items()):
        if name.startswith(
            ("alphatq.phases", "alphatq.logic", "alphatq.rotations", "alphatq.comp")
        ):
            for value in vars(module).values():
                getattr(value, "cache_clear", lambda: None)()


@contextmanager
def broken(place, old, new):
    """Changes the function's own code, so that every caller meets the fault."""
    module, name = place.split(":")
    function = inspect.unwrap(attrgetter(name)(import_module(f"alphatq.{module}")))
    source, scope = textwrap.dedent(inspect.getsource(function)), dict(function.__globals__)
    assert old in source
    exec("from __future__ import annotations\n" + source.replace(old, new, 1), scope)
    honest, function.__code__ = function.__code__, inspect.unwrap(scope[function.__name__]).__code__
    _clear_caches()
    try:
        yield
    finally:
        function.__code__ = honest
        _clear_caches()


@pytest.mark.parametrize(("place", "old", "new", "family"), FAULTS)
def test_a_fault_is_caught_and_gives_no_wrong_circuit(place, old, new, family):
    caught = 0
    for seed in range(40):
        circuit, options, is_right = family(seed)
        try:
            with broken(place, old, new):
                found = optimize_circuit(circuit, Options(effort=20, jobs=1, **options), Engines())
        except (VerificationError, InputError):  # the latter if the error has grown too large
            caught += 1
        else:
            caught += any("withheld" in warning for warning in found.summary.warnings)
            assert is_right(circuit, found.circuit), seed
        if caught == 3:
            break
    assert caught, "the fault changed no result, so this test would show nothing"
