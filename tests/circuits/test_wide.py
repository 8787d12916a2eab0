"""Circuits with far more qubits than a tableau or a sum over paths could hold."""

import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.limits import LIMITS
from alphatq.compilation.compiler import fold_circuit
from alphatq.cost_model import CostModel
from alphatq.formats import parse, render
from alphatq.logic.controls import SpareFinder
from alphatq.logic.zeros import follow_zeros
from alphatq.phases import folding
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import without_equal_lone_qubits
from alphatq.verification.pathsum.basis_samples import compare_on_basis_states
from alphatq.verification.pathsum.miter import OutOfRoomError, prove
from alphatq.verification.verdict import InconclusiveError
from tests.support import random_circuit, seeds, unitary

WIDTH = LIMITS["qubits"]
SPREAD = [3, WIDTH - 1, 70_000, 500_000]


def spread(circuit):
    return Circuit((Register("q", WIDTH),), gates=[gate.on(SPREAD) for gate in circuit.gates])


def test_a_million_qubits_are_written_read_folded_and_proved():
    circuit = spread(random_circuit(0))
    assert parse(render(circuit)).num_qubits == 1_000_000
    folded = fold_circuit(circuit, CostModel.NONE)
    assert folded.gates != circuit.gates
    assert prove(circuit.gates, folded.gates, WIDTH, Interface(WIDTH, 0))
    wrong = prove(circuit.gates, [*folded.gates, Gate("t", (9,))], WIDTH, Interface(WIDTH, 0))
    assert (wrong.verdict, wrong.method) == ("different", "proved")


def test_basis_states_name_a_witness_on_the_circuits_own_qubits():
    toffoli, shared = Gate("ccx", tuple(SPREAD[:3])), Interface(WIDTH, 0)
    (state,) = compare_on_basis_states([toffoli], [], WIDTH, shared).witness.state
    assert (len(state), state[SPREAD[0]], state[SPREAD[1]]) == (WIDTH, "1", "1")
    with pytest.raises(InconclusiveError):
        compare_on_basis_states([toffoli] * 2, [], WIDTH, shared)


def test_a_proof_drops_equal_lone_qubits_and_gives_up_on_too_many_others():
    n, shared = 50_000, Interface(50_000, 0)
    layer = [Gate("h", (q,)) for q in range(n)]
    assert prove(layer, layer[::-1], n, shared)
    assert not prove(layer, layer[1:], n, shared)
    chain = [Gate("cx", (q, q + 1)) for q in range(n - 1)]
    with pytest.raises(OutOfRoomError, match="qubits at once"):
        prove(chain, chain[::-1], n, shared)


def test_a_qubit_is_lone_only_with_the_same_gates_and_no_partner_in_either_circuit():
    h, t = ([Gate(name, (q,)) for q in range(5)] for name in "ht")
    first = [*h, *t, Gate("reset", (2,))]
    second = [*h[1:], *t, h[0], Gate("cz", (3, 5))]
    kept = without_equal_lone_qubits(first, second)
    for before, after in zip((first, second), kept, strict=True):
        assert after == [gate for gate in before if gate.qubits not in ((1,), (4,))]


@given(seeds)
def test_folding_frame_by_frame_keeps_the_unitary(seed):
    circuit = random_circuit(seed, qubits=5, gates=30)
    gates = [*circuit.gates[:15], Gate("barrier", tuple(range(5))), *circuit.gates[15:]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folding, "MOST_QUBITS", 4)
        folded = fold_circuit(replace(circuit, gates=gates), CostModel.NONE)
    assert unitary(folded) == unitary(circuit)


@given(seeds, st.integers(0, 2))
def test_the_spares_are_the_lowest_zeros_and_the_lowest_unmeasured_qubits(seed, room):
    rng, n = random.Random(seed), 16
    zeros, measured = set(rng.sample(range(n), 12)), set()
    finder, ancillas = SpareFinder(n, frozenset(zeros), room), list(range(n, n + room))
    for _ in range(30):
        name, size = rng.choice([("measure", 1), ("reset", 1), ("h", 1), ("cx", 2), ("mcx", 4)])
        gate = Gate(name, tuple(rng.sample(range(n), size)))
        others = [q for q in range(n) if q not in gate.qubits]
        assert finder.beside(gate) == (
            [q for q in others if q in zeros][: size + 3] + ancillas,
            [q for q in others if q not in measured][: size + 3] + ancillas,
        )
        finder.step_over(gate)
        follow_zeros(zeros, [gate])
        measured.update(gate.qubits if name == "measure" else ())
