"""The steps that work on rotations: fewer before the search, and words for the rest after it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from alphatq import rewriting, verification
from alphatq.circuits import Circuit, Gate
from alphatq.circuits.circuit import NON_CLIFFORDS, Word
from alphatq.circuits.counts import countable
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.multi_controlled import WIDE_ROTATIONS, holds_wide, spelt_out
from alphatq.circuits.price import Price
from alphatq.circuits.single_rotations import rotations_among
from alphatq.compilation import fold_circuit
from alphatq.errors import InputError
from alphatq.path.candidates import Rewriting
from alphatq.path.options import Options
from alphatq.rotations import fewer_rotations, with_words
from alphatq.rotations.locating import located
from alphatq.rotations.synthesis import words_for
from alphatq.tensors import CostModel
from alphatq.verification import Verdict

Tell = Callable[[str], None]


def _silently(_: str) -> None:
    pass


def _has_fence_between_phases(gates: Sequence[Gate]) -> bool:
    phases = [k for k, gate in enumerate(gates) if gate.name in NON_CLIFFORDS]
    between = gates[phases[0] : phases[-1]] if phases else ()
    return any(gate.name == "measure" or gate.condition or gate.bodies for gate in between)


def _may_gain(circuit: Circuit) -> bool:
    """Whether it has a fence that the compiler's own folding stops at, and this one may not."""
    gates = countable(circuit).gates
    return any(rotations_among(gates)) or _has_fence_between_phases(gates)


def _continued(
    circuit: Circuit, first: Derivation | None, price: Price, room: int | None, tell: Tell
) -> Derivation:
    first = first or Derivation()
    return replace(first, then=fewer_rotations(first.result(circuit), price, room, tell))


def with_fewer_rotations(
    circuit: Circuit, rewritings: list[Rewriting], options: Options, tell: Tell
) -> list[Rewriting]:
    """With an `epsilon`, each is changed. With none, the cheapest change may be one more."""
    if circuit.assumed.epsilon is None and not _may_gain(circuit):
        return rewritings
    changed, price = [], replace(options.price, two_qubit=0.0)  # `verify` must find the same passes
    for each in rewritings:
        room = options.ancillas_for_rewriting(each.ancillas)
        ways = [_continued(circuit, each.derivation, price, room, tell)]
        if options.two_qubit_cost and ways[0].all_ancillas > each.ancillas:  # adders take CNOTs
            ways.append(_continued(circuit, each.derivation, price, 0, tell))
        for way in ways:
            if circuit.assumed.epsilon or (way.then and way.then.links):
                changed.append(each._replace(circuit=way.result(circuit), derivation=way))
    if circuit.assumed.epsilon or not changed:
        return changed or rewritings
    best = min(
        [*rewritings, *changed],
        key=lambda each: options.price.of_circuit(fold_circuit(each.circuit, options.model)),
    )
    return rewritings + [best] * any(best is each for each in changed)


def lowered(circuit: Circuit, reference: Circuit, unitary: bool, tell: Tell = _silently) -> Circuit:
    """With an `epsilon`, its rotations become words, within what its proved reference has left."""
    if circuit.assumed.epsilon is None:
        return circuit
    return with_words(replace(circuit, distance=reference.distance), unitary, tell)


def folded_in_place(circuit: Circuit, model: CostModel) -> tuple[Circuit, Circuit]:
    """A proved reference, and a result that joins no qubits that were not joined."""
    reference = circuit
    if circuit.assumed.epsilon or _may_gain(circuit):
        derivation = _continued(circuit, None, Price.within(model, circuit), 0, _silently)
        if circuit.assumed.epsilon or (derivation.then and derivation.then.links):
            reference = verification.proved_rewriting(circuit, derivation)
    return reference, lowered(fold_circuit(reference, model), reference, True)


def _derivations_within(
    circuit: Circuit, room: int | None, each_alone: bool
) -> Iterator[Derivation]:
    epsilon = circuit.assumed.epsilon
    logic = [None, *rewriting.derivations_to_try(circuit, room, each_alone)]
    if epsilon is None:
        yield from filter(None, logic)
        if not _may_gain(circuit):
            return
    modes = [(CostModel.NONE, True), *((model, False) for model in CostModel)]
    for model, unitary in [*modes, (CostModel.FACTORY, True)]:
        for first in logic if epsilon or not unitary else ():
            with suppress(InputError):
                price = Price.within(model, circuit)
                left = room and max(room - (first.ancillas if first else 0), 0)
                yield _continued(circuit, first, price, 0 if unitary else left, _silently)


def derivations_to_try(
    circuit: Circuit, ancillas: int | None = None, each_alone: bool = False
) -> Iterator[Derivation]:
    """Those that an output of `optimize` may have come by, with this limit on its ancillas."""
    for room in [None] if ancillas is None else dict.fromkeys([ancillas, max(ancillas - 1, 0)]):
        yield from _derivations_within(circuit, room, each_alone)


def _words_to_try(circuit: Circuit, output: Circuit) -> Sequence[Word]:
    try:
        return located(words_for(circuit), output.gates)
    except InputError:
        return ()


def _compare(first: Circuit, second: Circuit, epsilon: float | None, each_alone: bool) -> Verdict:
    stated = first.stated_ancillas if second.stated_ancillas is None else second.stated_ancillas
    guesses = partial(derivations_to_try, ancillas=stated, each_alone=each_alone)
    if epsilon is None:
        return verification.verify(first, second, rewritings=guesses)
    return verification.verify_within(first, second, epsilon, guesses, _words_to_try)


def compare(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict:
    """`verify`, with hints of how one may have been made from the other.

    Outputs of earlier releases have each wide gate lowered by itself, so that is tried next.
    """
    found = _compare(first, second, epsilon, each_alone=False)
    is_settled = found.method == "proved" or found.verdict == "different"
    if is_settled or holds_wide(first.gates) == holds_wide(second.gates):
        return found
    first, second = (spelt_out(each, kinds=WIDE_ROTATIONS) for each in (first, second))
    again = _compare(first, second, epsilon, each_alone=True)
    return again if again and (again.method == "proved" or not found) else found
