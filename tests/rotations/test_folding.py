"""With no `epsilon`, phases merge past all that they commute with, and results stay exact."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits import Condition, Gate
from alphatq.circuits.counts import count
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.single_rotations import in_single_rotations
from alphatq.formats.text import parse
from alphatq.rotations.merging import folded
from alphatq.verification import proved_rewriting
from tests.rotations.circuits import of, optimized, random_rotations, zz
from tests.support import HEADER, same_channel, seeds, unitary


def proved_fold(circuit, keep_gadgets=False):
    step = folded(in_single_rotations(circuit).gates, keep_gadgets)
    return proved_rewriting(circuit, Derivation(then=Derivation((step,) if step else ())))


@settings(max_examples=60)
@given(seeds, st.integers(2, 4), st.booleans())
def test_folding_keeps_the_matrix_and_its_phase(seed, qubits, keep_gadgets):
    circuit = random_rotations(seed, qubits, 25)
    result = proved_fold(circuit, keep_gadgets)
    assert abs(unitary(result).data - unitary(circuit).data).max() < 1e-11
    before, after = count(circuit), count(result)
    assert after.rotations <= before.rotations
    assert after.cost + after.rotations <= before.cost + before.rotations


@settings(max_examples=30)
@given(seeds)
def test_folding_keeps_the_channel_of_measurements_and_conditions(seed):
    circuit = random_rotations(seed, 3, 20, fences=0.3)
    assert same_channel(circuit, proved_fold(circuit))


ROTATION = Gate("rz", (0,), (0.3,))
IF = Condition((0,), 1)


@pytest.mark.parametrize(
    ("between", "left"),
    [
        ([Gate("measure", (0,), bits=(0,))], 1),
        ([Gate("cz", (0, 1), condition=IF), Gate("cx", (0, 1), condition=IF)], 1),
        ([*zz(0, 1, 0.7), Gate("rx", (1,), (0.2,))], 3),
        ([Gate("x", (0,))], 0),
        ([Gate("rx", (0,), (0.2,)), Gate("rx", (0,), (-0.2,))], 1),
        ([Gate("x", (0,), condition=IF)], 2),
        ([Gate("cx", (1, 0), condition=IF)], 2),
        ([Gate("h", (0,)), Gate("measure", (0,), bits=(0,)), Gate("h", (0,))], 2),
        ([Gate("reset", (0,))], 2),
        ([Gate("barrier", (0,))], 2),
    ],
)
def test_only_what_fails_to_commute_blocks(between, left):
    assert count(proved_fold(of(2, [ROTATION, *between, ROTATION], 1))).rotations == left


@pytest.mark.parametrize(
    ("text", "t_gates", "rotations"),
    [
        ("ccx q[1],q[3],q[0]; rz(1.1) q[3]; rx(0.2) q[0]; ccx q[1],q[3],q[0];", 0, 2),
        ("tdg q[1]; cx q[1],q[0]; p(0.9) q[1]; cx q[1],q[0]; t q[1]; t q[1];", 0, 1),
        ("ccx q[0],q[1],q[2]; measure q[0]->c[0]; if(c==1) x q[2]; ccx q[0],q[1],q[2];", 0, 0),
        ("rz(0.1) q[0]; rz(0.2) q[0]; rz(-0.3) q[0]; rz(pi/8) q[1]; p(pi/8) q[1];", 1, 0),
        ("rz(1e-15) q[0]; rz(1e-15) q[0]; rz(0.4) q[1]; rz(-0.4000000001) q[1];", 0, 2),
    ],
)
def test_counts(text, t_gates, rotations):
    text = f"{HEADER}qreg q[4]; creg c[1]; {text}"
    result = alphatq.optimize(text, effort=100)
    assert (result.after.cost, result.after.rotations) == (t_gates, rotations)
    assert result.verified == alphatq.verify(text, result.text()).method == "proved"
    assert result.distance is None


def test_unbound_parameters_merge_with_each_other_and_with_t_gates():
    a, b, circuit = Parameter("a"), Parameter("b"), QuantumCircuit(2)
    circuit.rzz(a, 0, 1)
    circuit.p(b / 3, 0)
    circuit.t(0)
    circuit.x(0)
    circuit.p(2 * a + b, 0)
    circuit.rzz(a, 0, 1)
    circuit.rx(b, 1)
    result = alphatq.optimize(circuit, unitary=True)
    assert (result.after.t, result.after.rotations, result.verified) == (0, 2, "proved")
    values = {a: 0.37, b: -2.9}
    assert Operator(result.circuit.assign_parameters(values)) == Operator(
        circuit.assign_parameters(values)
    )
    assert alphatq.verify(circuit, result.text()).method == "proved"


def test_an_angle_that_changes_during_the_run_stays_where_it_is():
    circuit = parse(
        "OPENQASM 3; include 'stdgates.inc'; qubit[2] q; bit c; h q[1]; c = measure q[1];"
        "rz(0.3 * int(c)) q[0]; h q[1]; c = measure q[1]; rz(0.3 * int(c)) q[0];"
    )
    assert count(proved_fold(circuit)).rotations == 2


def test_the_summary_estimates_what_is_left_and_names_the_option():
    gates = [Gate(name, (0,), (0.1 * k,)) for k in range(1, 11) for name in ("rx", "rz")]
    summary = optimized(replace(of(1, gates), phase=math.pi), unitary=True).summary
    assert "about 880 more T gates: --epsilon" in summary.text()
    assert not summary.optimal and summary.distance is None


def test_a_tiny_phase_that_one_sum_rounds_away_does_not_stop_the_proof():
    there = "u1(4e-16) q; u1(0.2) q; rx(0.6) q; ry(0.2) q; u1(0.2) q;"
    back = "u1(-0.2) q; ry(-0.2) q; rx(-0.6) q; u1(-0.2) q; u1(-4e-16) q;"
    result = alphatq.optimize(f"qreg q[1]; {there} {back}", effort=10)
    assert (result.after.rotations, result.warnings) == (0, [])
