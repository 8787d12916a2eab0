"""Compares two bare circuits. The optimiser proposes proofs, and the verifier checks them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from alphatq.circuits.circuit import Approximation, Circuit
from alphatq.circuits.derivation import Derivation, Proof
from alphatq.circuits.gate_table import CCZ_GATES, MULTI_CONTROLLED_ROTATIONS
from alphatq.circuits.multi_controlled import decompose_multi_controlled, holds_multi_controlled
from alphatq.circuits.price import Price
from alphatq.circuits.projections import has_projections
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.errors import InputError
from alphatq.logic import rewrite_logic, with_a_spare
from alphatq.options import Options
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.optimization import derivations_by_walking
from alphatq.pipeline.rotations import continued_on_rotations, may_gain_by_rotations
from alphatq.rotations import approximations_for, located
from alphatq.verification import Interface, Verdict, verify, verify_by_proof, verify_within

_GUESSING_SECONDS = 30
"""The most that is spent on rewriting the logic anew."""


def _logic_derivations(
    circuit: Circuit, ancillas: int | None = None, each_alone: bool = False
) -> Iterator[Derivation]:
    """The rewritings of logic that an output may have come by, with so many ancillas."""
    deadline = Deadline(_GUESSING_SECONDS)
    yield from filter(None, [with_a_spare(circuit)])
    modes = [(model, False) for model in CostModel]
    for model, unitary in [*modes, (CostModel.NONE, True), (CostModel.FACTORY, True)]:
        if deadline.expired():
            return
        if derivation := rewrite_logic(circuit, model, unitary, deadline, ancillas, each_alone):
            yield derivation


def _derivations_within(
    circuit: Circuit, room: int | None, each_alone: bool, fallback: bool
) -> Iterator[Derivation]:
    epsilon = circuit.assumed.epsilon
    logic = [None, *_logic_derivations(circuit, room, each_alone)]
    if epsilon is None:
        yield from filter(None, logic)
        if not may_gain_by_rotations(circuit):
            return
    modes = [(CostModel.NONE, True), *((model, False) for model in CostModel)]
    for model, unitary in [*modes, (CostModel.FACTORY, True)]:
        for first in logic if epsilon or not unitary else ():
            with suppress(InputError):
                price = Price.within(model, circuit, fallback)
                left = room and max(room - (first.ancillas if first else 0), 0)
                yield continued_on_rotations(circuit, first, price, 0 if unitary else left)


def _derivations_to_try(
    circuit: Circuit, ancillas: int | None = None, each_alone: bool = False, fallback: bool = False
) -> Iterator[Derivation]:
    """The derivations that an output may have come by, with this limit on its ancillas."""
    ancillas = ancillas and ancillas - fallback
    for room in [None] if ancillas is None else dict.fromkeys([ancillas, max(ancillas - 1, 0)]):
        yield from _derivations_within(circuit, room, each_alone, fallback)


def _walked_derivations(circuit: Circuit, output: Circuit) -> Iterator[Derivation]:
    """Those of `optimize` with no time, effort or seed, in the modes that suit the output."""
    has_toffolis = any(gate.name in CCZ_GATES for gate in output.gates)
    is_unitary = output.num_qubits == circuit.num_qubits and output.kickmix is None
    models = (
        [CostModel.FACTORY] if has_toffolis or output.kickmix else [CostModel.NONE, CostModel.JONES]
    )
    for model in models[:1] if is_unitary else models:
        with suppress(InputError):
            ancillas = None if is_unitary else output.stated_ancillas
            options = Options(gadgets=model, unitary=is_unitary, ancillas=ancillas)
            yield from derivations_by_walking(circuit, options)


def _approximations_to_try(circuit: Circuit, output: Circuit) -> Sequence[Approximation]:
    try:
        return located(approximations_for(circuit), output.gates)
    except InputError:
        return ()


def _compare(first: Circuit, second: Circuit, epsilon: float | None, each_alone: bool) -> Verdict:
    stated = first.stated_ancillas if second.stated_ancillas is None else second.stated_ancillas
    fallback = epsilon is not None and any(has_projections(c.gates) for c in (first, second))
    guesses = partial(
        _derivations_to_try, ancillas=stated, each_alone=each_alone, fallback=fallback
    )
    if epsilon is None:
        return verify(first, second, rewritings=guesses)
    return verify_within(first, second, epsilon, guesses, _approximations_to_try)


def _is_settled(verdict: Verdict) -> bool:
    return verdict.method == "proved" or verdict.verdict == "different"


def _by_rewriting(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict:
    """Earlier releases lowered each multi-controlled gate by itself, so that is tried second."""
    found = _compare(first, second, epsilon, each_alone=False)
    if _is_settled(found) or holds_multi_controlled(first.gates) == holds_multi_controlled(
        second.gates
    ):
        return found
    first, second = (
        decompose_multi_controlled(each, kinds=MULTI_CONTROLLED_ROTATIONS)
        for each in (first, second)
    )
    again = _compare(first, second, epsilon, each_alone=True)
    return again if again and (again.method == "proved" or not found) else found


def _by_walking(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict | None:
    start, end = sorted((first, second), key=lambda each: (each.num_qubits, not each.netlist))
    zeros = Interface.between(start, end).zeros
    assumed = start.assumed._replace(zeros=zeros, epsilon=epsilon and end.stated_epsilon)
    start = replace(start, assumed=assumed)
    for derivation in _walked_derivations(start, end):
        middle = derived(start, derivation)
        if end.kickmix or (middle.num_qubits <= end.num_qubits and middle.num_bits <= end.num_bits):
            approximations = tuple(_approximations_to_try(middle, end)) if assumed.epsilon else ()
            found = verify_by_proof(start, end, Proof(derivation, approximations, assumed), epsilon)
            if found.method == "proved":
                return replace(found, global_phase=None)
    return None


def compare(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict:
    """`verify`, with hints of how one may have been made from the other."""
    found = _by_rewriting(first, second, epsilon)
    return found if _is_settled(found) else _by_walking(first, second, epsilon) or found
