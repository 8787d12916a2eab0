"""Compares two bare circuits. The optimiser proposes proofs, and the verifier checks them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from alphatq.circuits.circuit import Approximation, Circuit
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.gate_table import MULTI_CONTROLLED_ROTATIONS
from alphatq.circuits.multi_controlled import decompose_multi_controlled, holds_multi_controlled
from alphatq.circuits.price import Price
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.errors import InputError
from alphatq.logic import rewrite_logic, with_a_spare
from alphatq.pipeline.rotations import continued_on_rotations, may_gain_by_rotations
from alphatq.rotations import approximations_for, located
from alphatq.verification import Verdict, verify, verify_within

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
    circuit: Circuit, room: int | None, each_alone: bool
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
                price = Price.within(model, circuit)
                left = room and max(room - (first.ancillas if first else 0), 0)
                yield continued_on_rotations(circuit, first, price, 0 if unitary else left)


def _derivations_to_try(
    circuit: Circuit, ancillas: int | None = None, each_alone: bool = False
) -> Iterator[Derivation]:
    """The derivations that an output may have come by, with this limit on its ancillas."""
    for room in [None] if ancillas is None else dict.fromkeys([ancillas, max(ancillas - 1, 0)]):
        yield from _derivations_within(circuit, room, each_alone)


def _approximations_to_try(circuit: Circuit, output: Circuit) -> Sequence[Approximation]:
    try:
        return located(approximations_for(circuit), output.gates)
    except InputError:
        return ()


def _compare(first: Circuit, second: Circuit, epsilon: float | None, each_alone: bool) -> Verdict:
    stated = first.stated_ancillas if second.stated_ancillas is None else second.stated_ancillas
    guesses = partial(_derivations_to_try, ancillas=stated, each_alone=each_alone)
    if epsilon is None:
        return verify(first, second, rewritings=guesses)
    return verify_within(first, second, epsilon, guesses, _approximations_to_try)


def compare(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict:
    """`verify`, with hints of how one may have been made from the other.

    Earlier releases lowered each multi-controlled gate by itself, so that is tried next.
    """
    found = _compare(first, second, epsilon, each_alone=False)
    is_settled = found.method == "proved" or found.verdict == "different"
    if is_settled or holds_multi_controlled(first.gates) == holds_multi_controlled(second.gates):
        return found
    first, second = (
        decompose_multi_controlled(each, kinds=MULTI_CONTROLLED_ROTATIONS)
        for each in (first, second)
    )
    again = _compare(first, second, epsilon, each_alone=True)
    return again if again and (again.method == "proved" or not found) else found
