"""The verifier trusts nothing in a derivation."""

import json
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alphatq
from alphatq.circuits import Condition, Gate, Register
from alphatq.circuits.builders import flip
from alphatq.circuits.derivation import ONE, Derivation, ProofStep, Replacement
from alphatq.errors import VerificationError
from alphatq.formats.text import render
from alphatq.logic import relations
from alphatq.logic.passes import rewrite_logic
from alphatq.phases.pauli_phases import derived
from alphatq.tensors import CostModel
from alphatq.verification import proved_rewriting
from tests.logic.logic import MODES, act_alike, circuit_of, random_logic, without_zeros
from tests.support import seeds

TOFFOLI, H, T = flip([0, 1], 2), Gate("h", (2,)), Gate("t", (2,))
ERASE = [H, Gate("measure", (2,), bits=(0,)), Gate("x", (2,), condition=Condition((0,), 1))]
UNCOMPUTE = Gate("uncompute", (0, 1, 2))


def is_proved(circuit, derivation):
    try:
        proved_rewriting(circuit, derivation)
    except VerificationError:
        return False
    return True


@settings(max_examples=150)
@given(seeds, st.sampled_from(MODES))
def test_a_broken_link_is_proved_only_if_it_is_harmless(seed, mode):
    circuit, rng = (
        random_logic(seed, qubits=5, phases=0.15, others=0.1, zeros=1),
        random.Random(seed),
    )
    if not (derivation := rewrite_logic(circuit, *mode)) or not derivation.steps:
        return
    *steps, last = derivation.steps
    replacements = list(last.replacements)
    k = rng.choice([k for k, each in enumerate(replacements) if each.new is not None])
    new = list(replacements[k].new)
    place, qubit = rng.randint(0, len(new)), (rng.randrange(5),)
    new[place : place + 1] = rng.choice([[], [Gate("z", qubit), *new[place : place + 1]]])
    replacements[k] = replacements[k]._replace(new=new)
    broken = replace(derivation, steps=(*steps, last._replace(replacements=replacements)))
    assert not is_proved(circuit, broken) or act_alike(circuit, derived(circuit, broken))


@pytest.mark.parametrize(
    ("gates", "rule", "replacement", "cause"),
    [
        ([TOFFOLI], "logic", Replacement([TOFFOLI], []), "another value"),
        ([TOFFOLI], "logic", Replacement([TOFFOLI], [], (), [(0, [])]), "not the sum"),
        ([TOFFOLI], "logic", Replacement([TOFFOLI], [flip([], 2)], (), [(0, [ONE])]), "the sum"),
        ([TOFFOLI], "logic", Replacement([TOFFOLI], [UNCOMPUTE]), "should be 0"),
        ([TOFFOLI], "logic", Replacement([TOFFOLI], [TOFFOLI, T]), "phases differ"),
        ([TOFFOLI, H], "logic", Replacement([TOFFOLI, H], [H, TOFFOLI]), "given another value"),
        ([H], "logic", Replacement([H], []), "dropped"),
        ([], "logic", Replacement([], [flip([0, 0], 1), flip([0], 1)]), "twice"),
        ([], "logic", Replacement([], [H]), "added"),
        ([T, H], "logic", Replacement([H, T]), "not the circuit's"),
        ([T, H], "logic", Replacement([T]), "leaves out"),
        ([T], "matrix", Replacement([T], [H]), "another matrix"),
        ([TOFFOLI], "matrix", Replacement([TOFFOLI], [UNCOMPUTE]), "cannot show"),
        ([UNCOMPUTE], "matrix", Replacement([UNCOMPUTE], ERASE), "another matrix"),
        ([T, T], "matrix", Replacement([T, T], [Gate("u1", (2,), (1.5707963,))]), "no exact"),
    ],
)
def test_each_kind_of_lie(gates, rule, replacement, cause):
    with pytest.raises(VerificationError, match=cause):
        proved_rewriting(
            circuit_of(3, gates), Derivation((ProofStep(rule, [replacement]),), bits=1)
        )


def test_a_global_phase_the_users_bits_and_unassumed_zeros_are_kept():
    circuit = circuit_of(3, [TOFFOLI, Gate("cz", (2, 0)), TOFFOLI], zeros=[2])
    derivation = rewrite_logic(circuit, CostModel.FACTORY, False)
    assert is_proved(circuit, derivation)
    assert not is_proved(without_zeros(circuit), derivation)
    assert not is_proved(replace(circuit, cregs=(Register("c", 1),)), derivation)
    turned = ProofStep("logic", [Replacement(circuit.gates)], phase=0.1)
    assert not is_proved(circuit, Derivation((turned,)))


@settings(max_examples=20)
@given(seeds, st.sampled_from(MODES))
def test_a_stored_derivation_is_proved_again(seed, mode):
    circuit = random_logic(seed, phases=0.1, others=0.1, zeros=1)
    derivation = rewrite_logic(circuit, *mode) or Derivation()
    again = Derivation.from_json(json.loads(json.dumps(derivation.to_json())))
    assert proved_rewriting(circuit, again) == derived(circuit, derivation)


def test_a_step_that_believes_its_patterns_is_caught_and_the_input_is_kept(monkeypatch):
    monkeypatch.setattr(
        relations.RelationFinder, "sum_for_newest", lambda self: self._catch_up() and 0
    )
    negations = [Gate("x", (q,)) for q in range(0, 30, 2)]
    circuit = circuit_of(32, [*negations, flip(range(30), 30), *negations])
    result = alphatq.optimize(render(circuit), gadgets="factory", effort=0, zero="31")
    assert any("rewriting was not proved" in warning for warning in result.warnings)
    assert (result.verified, result.after.ccz >= 29) == ("proved", True)
