"""What is broken on purpose is caught, and `verify` tells distances."""

import math
import random
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import alphatq
from alphatq.circuits import Gate
from alphatq.circuits.assumptions import within
from alphatq.circuits.derivation import Derivation, ProofStep, Replacement
from alphatq.circuits.price import Price
from alphatq.errors import VerificationError
from alphatq.formats.text import render
from alphatq.phases.pauli_phases import pauli_phase
from alphatq.pipeline.outputs import certify
from alphatq.pipeline.proposals import compare
from alphatq.rotations import fewer_rotations
from alphatq.tensors import CostModel
from alphatq.verification import proved_rewriting
from tests.rotations.circuits import fourier, ising, of, optimized, true_distance
from tests.support import HEADER

_WRONG = {"t": "tdg", "tdg": "t", "h": "s"}


@pytest.fixture(scope="module")
def found():
    return optimized(ising(3, 1), 1e-6, unitary=True)


def test_one_wrong_gate_in_a_word_is_caught(found):
    approximations, gates = found.circuit.approximations, found.circuit.gates
    for k in (0, len(approximations[0].names) // 2):
        place, names = approximations[0].gap + k, list(approximations[0].names)
        names[k] = _WRONG.get(names[k], "h")
        wrong = [*gates[:place], gates[place]._replace(name=names[k]), *gates[place + 1 :]]
        for claimed in (
            approximations,
            (approximations[0]._replace(names=tuple(names)), *approximations[1:]),
        ):
            with pytest.raises(VerificationError):
                certify(
                    found.reference, replace(found.circuit, gates=wrong, approximations=claimed)
                )
        assert compare(ising(3, 1), of(3, wrong), 1e-6).verdict == "different"


def test_a_bound_that_is_too_low_or_above_the_epsilon_is_caught(found):
    for distance in (0.98 * found.circuit.distance, 1.1e-6):
        with pytest.raises(VerificationError, match="above its bound"):
            certify(found.reference, replace(found.circuit, distance=distance))


Z, X = Gate("rz", (0,), (0.3,)), Gate("rx", (0,), (0.5,))


@pytest.mark.parametrize(
    "between",
    [X, Gate("h", (0,)), Gate("x", (0,)), Gate("reset", (0,)), Gate("pragma", (), payload="p")],
    ids=lambda gate: gate.name,
)
def test_a_phase_that_moves_past_what_blocks_it_is_caught(between):
    moves = [Replacement([Z], []), Replacement([between]), Replacement([], [Z])]
    with pytest.raises(VerificationError):
        proved_rewriting(of(1, [Z, between]), Derivation((ProofStep("moves", moves),)))


@pytest.mark.parametrize(
    ("rule", "new"),
    [("moves", pauli_phase((0,), "Z", 0.3 + 1e-11)), ("near", Z._replace(params=(0.31,)))],
)
def test_nothing_is_lost_without_an_epsilon(rule, new):
    step = ProofStep(rule, [Replacement([Z], [new])], -0.15 * (rule == "moves"))
    with pytest.raises(VerificationError):
        proved_rewriting(of(1, [Z]), Derivation((step,)))


@pytest.mark.parametrize("circuit", [ising(4, 3), fourier(6)], ids=["towers", "gradient"])
def test_any_change_to_a_sum_is_refused_or_shows_in_its_distance(circuit):
    circuit, rng = within(circuit, 1e-6), random.Random(0)
    derivation = fewer_rotations(circuit, Price(CostModel.JONES), None)
    *first, sums, _ = derivation.steps

    def distance(replacements):
        steps = (*first, sums._replace(replacements=replacements))
        try:
            return proved_rewriting(
                circuit, Derivation(then=replace(derivation, steps=steps))
            ).distance
        except VerificationError:
            return math.inf

    assert distance(sums.replacements) < 1e-9
    places = [
        (k, i) for k, each in enumerate(sums.replacements) for i in range(len(each.new or ()))
    ]
    for k, i in [*places[:2], *rng.sample(places, 60), places[-1]]:
        changed, new = list(sums.replacements), list(sums.replacements[k].new)
        new[i : i + 1] = (
            [new[i]._replace(params=(new[i].params[0] + 0.01,))] if new[i].params else []
        )
        changed[k] = changed[k]._replace(new=new)
        assert distance(changed) > 0.009, sums.replacements[k].new[i]


def text(gates, qubits=2):
    return f"{HEADER}qreg q[{qubits}]; creg c[1]; {gates}"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("cx q[0],q[1]; rz(0.3) q[1];", "cx q[0],q[1]; p(0.301) q[1];"),
        ("rx(0.3) q[0]; measure q[0]->c[0];", "rx(0.301) q[0]; measure q[0]->c[0];"),
        (
            "measure q[0]->c[0]; if(c==1) ry(1) q[1];",
            "measure q[0]->c[0]; if(c==1) ry(1.001) q[1];",
        ),
        ("reset q[0]; rx(2) q[0];", "reset q[0]; rx(2.001) q[0];"),
    ],
)
def test_two_small_circuits_a_thousandth_apart(first, second):
    near = alphatq.verify(text(first), text(second), epsilon=1.01e-3)
    assert near.method == "proved" and near.distance == pytest.approx(1e-3, 1e-4)
    far = alphatq.verify(text(first), text(second), epsilon=0.9e-3)
    assert far.verdict == "different" and far.witness


def test_ancillas_zeros_and_a_readout_that_hides_a_phase():
    through = text("cx q[0],q[2]; rz(0.3001) q[2]; cx q[0],q[2];", 3)
    assert alphatq.verify(text("rz(0.3) q[0];"), through, epsilon=2e-4)
    assert not alphatq.verify(text("crz(0.3) q[0],q[1];"), text("id q[0];"), epsilon=0.1)
    assert alphatq.verify(text("crz(0.3) q[0],q[1];"), text("id q[0];"), epsilon=1e-9, zero=0)
    measured = "measure q[0]->c[0];"
    assert alphatq.verify(text("rz(1) q[0];" + measured), text(measured), epsilon=1e-9)


def test_the_witness_is_as_far_apart_as_is_said():
    first, second = QuantumCircuit(2), QuantumCircuit(2)
    first.h(0)
    first.crx(0.5, 0, 1)
    second.ry(0.1, 1)
    second.h(0)
    verdict = alphatq.verify(first, second, epsilon=0.1)
    amplitudes = {
        int(key[::-1], 2): complex(*value) for key, value in verdict.witness.state.items()
    }
    state = Statevector([amplitudes.get(k, 0) for k in range(4)])
    apart = 2 * math.sqrt(1 - abs(state.evolve(first).inner(state.evolve(second))) ** 2)
    assert f"at least {apart:.4g}" in verdict.reason


@pytest.mark.parametrize("mode", [{"unitary": True}, {"gadgets": "jones"}], ids=str)
def test_our_own_wide_outputs_are_proved_from_their_text(mode):
    circuit = ising(12, 1)
    found = optimized(circuit, 1e-4, **mode)
    for epsilon in (1e-4, 1e-2):
        verdict = alphatq.verify(render(circuit), found.output.text, epsilon=epsilon)
        assert verdict.distance == pytest.approx(found.summary.distance, 0.011)
    assert not alphatq.verify(render(circuit), found.output.text, epsilon=1e-5)
    broken = found.output.text.replace("\nt ", "\ntdg ", 1)
    assert not alphatq.verify(render(circuit), broken, epsilon=1e-4)


def test_the_oracle_of_these_tests_sees_a_distance():
    turned = of(1, [Z._replace(params=(0.31,))])
    assert true_distance(of(1, [Z]), turned, None) == pytest.approx(0.01, 1e-4)
