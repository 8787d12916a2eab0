"""Controlled blocks, phases and rotations: what they cost, and that their proofs can fail."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import alphatq
from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Assumptions
from alphatq.circuits.derivation import Derivation, ProofStep, Replacement
from alphatq.compilation import Program
from alphatq.errors import VerificationError
from alphatq.formats.text import parse
from alphatq.logic.controls import halved
from alphatq.logic.passes import rewrite_logic
from alphatq.options import Options
from alphatq.pipeline import prepare
from alphatq.search import Engines
from alphatq.tensors import CostModel
from alphatq.verification import proved_rewriting
from tests.support import seeds, unitary


def controlled(gate, controls, operands=1, spare=0, before=""):
    qubits = ", ".join(f"q[{q}]" for q in range(controls + operands))
    return (
        'OPENQASM 3.0; include "stdgates.inc";\n'
        "gate block a, b { cx a, b; h b; x b; h b; cx b, a; h a; x a; h a; x a; }\n"
        f"qubit[{controls + operands + spare}] q; {before} ctrl({controls}) @ {gate} {qubits};\n"
    )


def after(text, **options):
    result = alphatq.optimize(text, effort=100, jobs=1, **options)
    assert result.verified == "proved"
    return result.after


@pytest.mark.parametrize(
    ("gate", "ands", "t_gates", "rotations"),
    [
        ("p(1.1)", 6, 0, 1),
        ("s", 6, 0, 0),
        ("tdg", 6, 1, 0),
        ("ry(0.4)", 5, 0, 2),
        ("rx(0.4)", 5, 0, 2),
    ],
)
def test_six_controls_are_multiplied_once(gate, ands, t_gates, rotations):
    counts = after(controlled(gate, 6), gadgets="factory")
    assert (counts.ccz, counts.t, counts.rotations) == (ands, t_gates, rotations)


def test_a_phase_takes_a_ladder_and_one_rotation_within_an_error():
    assert after(controlled("p(-2.2)", 11), gadgets="jones", epsilon=1e-3).t <= 4 * 11 + 40


def test_a_block_pays_for_its_controls_once_though_they_were_changed_before():
    before = "qubit[3] r; for int i in [1:5] { h r; cx r[0], q[0]; cx r[1], q[2]; cx r[2], q[3]; }"
    one, seven = (
        after(controlled("block", k, 2, before=before if k > 1 else ""), gadgets="factory")
        for k in (1, 7)
    )
    assert seven.cost <= one.cost + 2 * 6


def test_what_a_block_computes_and_uncomputes_takes_no_control():
    block = QuantumCircuit(5)
    for qubits in [(0, 1, 2), (2, 3, 4)]:
        block.ccx(*qubits)
    block.z(4)
    for qubits in [(2, 3, 4), (0, 1, 2)]:
        block.ccx(*qubits)
    circuit = QuantumCircuit(6)
    circuit.append(block.to_gate().control(1, annotated=True), range(6))
    assert alphatq.optimize(circuit, gadgets="factory", effort=10).before.ccz == 4


@pytest.mark.parametrize(("gate", "spare"), [("s", 2), ("t", 3)])
def test_a_phase_on_the_grid_needs_no_rotation_on_borrowed_qubits(gate, spare):
    assert after(controlled(gate, 4, spare=spare), unitary=True).rotations == 0


def test_a_rotation_on_borrowed_qubits_takes_two_rotations_and_shares_its_ladders():
    counts = after(controlled("rz(0.9)", 6, spare=4), unitary=True)
    assert (counts.rotations, counts.t <= 8 * 6) == (2, True)


@settings(max_examples=60)
@given(seeds, st.sampled_from([0, 1, 2, 4]), st.booleans())
def test_wide_gates_keep_their_matrix_in_any_room(seed, room, has_zero):
    rng, gates = random.Random(seed), []
    for _ in range(rng.randint(1, 4)):
        qubits = (0, 1, *rng.sample(range(2, 6), rng.randint(2, 4)))
        angle = rng.choice([0.3, math.pi / 2, -math.pi / 4, math.pi / 8, 3 * math.pi / 4])
        wide = Gate(rng.choice(["mcp", "mcry", "mcrz"]), qubits, (angle,))
        gates += [rng.choice([wide, wide, flip(qubits[:-1], qubits[-1])]), Gate("h", qubits[-1:])]
    assumed = Assumptions(frozenset([5] if has_zero else []))
    circuit = Circuit((Register("q", 6),), (), gates, assumed=assumed)
    result = proved_rewriting(circuit, rewrite_logic(circuit, CostModel.NONE, False, ancillas=room))
    assert result.num_qubits <= 6 + room
    columns = 32 if has_zero else 64
    assert np.allclose(unitary(result).data[:64, :columns], unitary(circuit).data[:, :columns])


ROTATION, PHASE = Gate("mcrz", (0, 1, 2, 3), (0.3,)), Gate("mcp", (0, 1, 2), (0.3,))
MARK = flip((0, 1, 2), 4)


@pytest.mark.parametrize(
    ("rule", "old", "right", "wrong"),
    [
        ("halves", ROTATION, halved(ROTATION), halved(ROTATION)[:-1]),
        ("halves", ROTATION, halved(ROTATION), [*halved(ROTATION), Gate("x", (0,))]),
        ("halves", PHASE, halved(PHASE), halved(PHASE._replace(params=(0.31,)))),
        (
            "logic",
            PHASE,
            [MARK, Gate("u1", (4,), (0.3,)), MARK],
            [flip((0, 1), 4), Gate("u1", (4,), (0.3,)), flip((0, 1), 4)],
        ),
        (
            "logic",
            PHASE,
            [MARK, Gate("u1", (4,), (0.3,)), MARK],
            [MARK, Gate("u1", (4,), (0.4,)), MARK],
        ),
    ],
)
def test_a_wrong_step_is_not_proved(rule, old, right, wrong):
    circuit = Circuit((Register("q", 4),), (), [old])

    def proved(new):
        return proved_rewriting(
            circuit, Derivation((ProofStep(rule, [Replacement([old], new)]),), 1)
        )

    assert proved(right).gates == right
    with pytest.raises(VerificationError):
        proved(wrong)


def test_a_wide_rotation_is_stored_in_a_later_version_of_the_program():
    circuit = parse(controlled("p(0.3)", 3))
    program = prepare(circuit, Options(gadgets=CostModel.FACTORY, effort=10), Engines())
    stored = program.to_json()
    assert (stored["version"], Program.from_json(stored).derivation.steps[0].rule) == (5, "logic")
    assert replace(circuit, gates=Circuit.from_json(circuit.to_json()).gates) == circuit
