"""The true distance is within the stated bound, and that within the `epsilon`."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, random_unitary

from alphatq.circuits import Gate
from alphatq.circuits.counts import count
from alphatq.formats.qiskit.reader import from_qiskit
from alphatq.formats.text import parse
from alphatq.phases.pauli_phases import expand_pauli_phases
from alphatq.rotations.bloch import Aligner
from alphatq.rotations.interaction import in_few_rotations
from alphatq.rotations.phasing_plans import GRADIENT, binary_digits
from alphatq.rotations.ross_selinger import spelt, tidied, within
from alphatq.verification.sequences import approximation_error
from tests.rotations.circuits import (
    fourier,
    ising,
    of,
    optimized,
    random_rotations,
    true_distance,
    zz,
)
from tests.support import HEADER, channel, seeds, unitary


def check(circuit, epsilon, branches=1, **mode):
    found = optimized(circuit, epsilon, **mode)
    summary, result = found.summary, found.output.circuit
    assert (summary.verified, count(result).rotations) == ("proved", 0)
    for seed in range(branches):
        distance = true_distance(circuit, result, random.Random(seed))
        assert distance - 1e-13 <= summary.distance <= epsilon
    return summary


@pytest.mark.parametrize("digits", range(2, 11))
def test_random_circuits(digits):
    circuit = random_rotations(digits, 10 - digits if digits < 8 else 2, 8)
    check(circuit, 10.0**-digits, unitary=True)


@pytest.mark.parametrize("angle", [0.3, -2.0, 1e-4, math.pi / 4 + 1e-4, 700.1])
def test_the_bound_of_one_rotation_is_its_true_distance(angle):
    circuit = of(1, [Gate("ry", (0,), (angle,))])
    found = optimized(circuit, 1e-3, unitary=True)
    distance = true_distance(circuit, found.circuit, None)
    assert 0.98 * found.summary.distance <= distance <= found.summary.distance
    assert abs(unitary(found.circuit).data - unitary(circuit).data).max() < 1e-3


def test_an_angle_that_was_read_as_on_the_grid_is_in_the_bound():
    circuit = parse(HEADER + "qreg q[1];" + "rz(0.785398163397) q[0];" * 8)
    assert optimized(circuit, 1e-10).summary.distance >= 8 * (math.pi / 4 - 0.785398163397)


@pytest.mark.parametrize(
    ("circuit", "epsilon", "gadgets"),
    [(ising(4, 3), 1e-2, "jones"), (ising(3, 2), 1e-10, "none"), (fourier(5), 1e-5, "factory")],
    ids=["catalysts", "tight", "gradient"],
)
def test_sums_hold_in_every_branch_and_save_t_gates(circuit, epsilon, gadgets):
    summary = check(circuit, epsilon, branches=3, gadgets=gadgets)
    assert summary.after.qubits > circuit.num_qubits
    assert summary.after.cost < 0.7 * optimized(circuit, epsilon, unitary=True).summary.after.cost


def test_equal_angles_take_an_and_each_and_a_rotation_for_each_bit_of_their_sum():
    paulis = [("x", 0, 1), ("z", 0, 1), ("x", 2, 3), ("z", 2, 3), *(("z", q, 4) for q in (5, 6, 7))]
    gates = []
    for k, (letter, a, b) in enumerate(paulis):
        frame = [Gate("h", (a,)), Gate("h", (b,))] * (letter == "x")
        gates += [*frame, *zz(a, b, (-1) ** k * 0.3 + k * 1e-15 + k * math.pi / 2), *frame]
    summary = optimized(of(8, gates), 1e-6, "factory").summary
    assert (summary.after.ccz, summary.synthesized) == (7 - 3, 3)


def test_a_wide_layer_of_unlike_angles_shares_one_gradient():
    rng = random.Random(0)
    circuit = of(60, [Gate("rz", (q,), (rng.uniform(0, 3),)) for q in range(60)])
    assert optimized(circuit, 1e-2, "jones").summary.synthesized < 15


@given(st.floats(-10, 10), st.integers(2, 14))
def test_binary_digits_come_within_the_error(angle, digits):
    found = binary_digits(angle, 10.0**-digits)
    total = sum((-1) ** minus * GRADIENT * 2**column for column, minus in found)
    assert abs(math.remainder(angle - total, math.pi / 4)) <= 10.0**-digits + 2e-15
    assert len(found) <= 1.67 * digits + 1


@given(st.lists(st.sampled_from(["h", "h", "t", "tdg", "s", "sdg", "x", "z"]), max_size=30))
def test_a_tidied_word_is_the_same_gate(names):
    old, new = (unitary(of(1, [Gate(n, (0,)) for n in word])) for word in (names, tidied(names)))
    assert old.equiv(new)


@pytest.mark.parametrize("rotation", ["rx", "ry", "rz", "u1"])
def test_a_word_has_the_phase_and_the_distance_that_the_verifier_gives(rotation):
    angle = -3 * math.pi / 2 - 0.2
    names = spelt(rotation, angle, within(0.2, 1e-4).names)
    phase, distance = approximation_error(rotation, angle, names)
    word = replace(of(1, [Gate(name, (0,)) for name in names]), phase=phase)
    wanted = unitary(of(1, [Gate(rotation, (0,), (angle,))]))
    assert 2 * np.linalg.norm(unitary(word).data - wanted.data, 2) == pytest.approx(distance)
    assert distance <= 1e-4


QUARTER = math.pi / 2
STRENGTHS = {
    (0, 0, 0): 0,
    (0.3, 0, 0): 1,
    (QUARTER, 0, 0): 0,
    (0.3, -0.3, 0): 2,
    (0.3, 0.3, 0.3): 3,
    (0.3, -0.3, 0.3): 3,
    (0.5, 0.3, 0.3): 3,
    (0.1, 0.5, 0.3): 3,
    (QUARTER, QUARTER, 0.3): 1,
    (QUARTER, QUARTER, QUARTER): 0,
    (QUARTER, 0.2, 0): 1,
}


@settings(max_examples=80)
@given(st.sampled_from(list(STRENGTHS)), seeds, st.booleans())
def test_two_qubit_gates_take_the_rotations_of_their_interaction(strengths, seed, is_turned):
    circuit = QuantumCircuit(2)
    for q in (0, 1) * is_turned:
        circuit.unitary(random_unitary(2, seed + 2 + q), [q])
    for gate, angle in zip((circuit.rxx, circuit.ryy, circuit.rzz), strengths, strict=True):
        gate(angle, 0, 1)
    for q in (0, 1):
        circuit.unitary(random_unitary(2, seed + q), [q])
    now, later = map(
        expand_pauli_phases, in_few_rotations(Operator(circuit).data, Aligner(50, 1e-9))
    )
    assert unitary(of(2, now + later)).equiv(Operator(circuit), atol=1e-7)
    assert count(of(2, now)).rotations <= STRENGTHS[strengths] + 6 * is_turned
    assert count(of(2, now)).two_qubit <= 3


def test_another_compilers_angles_are_undone():
    circuit = QuantumCircuit(4)
    for a in (0, 2, 1) * 2:
        for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
            gate(0.4, a, a + 1)
    scattered = from_qiskit(transpile(circuit, basis_gates=["u3", "cx"], optimization_level=3))
    assert count(scattered).rotations > 18
    assert check(scattered, 1e-4, unitary=True).synthesized == 18


def test_rotations_under_conditions_and_in_loops_count_as_often_as_they_run():
    circuit = parse(
        "OPENQASM 3; include 'stdgates.inc'; qubit[2] q; bit c; rx(0.7) q[0]; c = measure q[0];"
        "if (c) { U(0.1, 0.2, 0.3) q[1]; rz(1e-9) q[1]; h q[0]; c = measure q[0]; ry(0.4) q[1]; }"
        "if (!c) rz(0.9) q[1];"
    )
    looped = QuantumCircuit(2, 1)
    with looped.for_loop(range(40)):
        looped.rx(0.3, 1)
    (loop,) = from_qiskit(looped).gates
    circuit = replace(
        circuit, gates=[*circuit.gates, loop], variables=from_qiskit(looped).variables
    )
    found = optimized(circuit, 1e-5)
    assert count(found.circuit).rotations == 0
    wanted = channel(circuit, 2, 1)
    difference = (wanted - channel(found.circuit, 2, 1)) / np.einsum("bii->", wanted).real
    assert 0 < abs(np.linalg.eigvalsh(difference)).sum() <= found.summary.distance <= 1e-5
