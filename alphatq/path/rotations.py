"""The steps that work on rotations: fewer before the search, and words for the rest after it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from alphatq import rewriting, verification
from alphatq.circuits import Circuit, Gate
from alphatq.circuits.circuit import NON_CLIFFORDS, Word
from alphatq.circuits.counts import countable
from alphatq.circuits.derivation import Derivation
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
    circuit: Circuit, first: Derivation | None, price: Price, unitary: bool, tell: Tell
) -> Derivation:
    first = first or Derivation()
    return replace(first, then=fewer_rotations(first.result(circuit), price, unitary, tell))


def with_fewer_rotations(
    circuit: Circuit, rewritings: list[Rewriting], options: Options, tell: Tell
) -> list[Rewriting]:
    """With an `epsilon`, each is changed. With none, the cheapest change may be one more."""
    if circuit.assumed.epsilon is None and not _may_gain(circuit):
        return rewritings
    changed = []
    for each in rewritings:
        derivation = _continued(circuit, each.derivation, options.price, options.unitary, tell)
        if circuit.assumed.epsilon or (derivation.then and derivation.then.links):
            changed.append(each._replace(circuit=derivation.result(circuit), derivation=derivation))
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
        derivation = _continued(circuit, None, Price.within(model, circuit), True, _silently)
        if circuit.assumed.epsilon or (derivation.then and derivation.then.links):
            reference = verification.proved_rewriting(circuit, derivation)
    return reference, lowered(fold_circuit(reference, model), reference, True)


def derivations_to_try(circuit: Circuit) -> Iterator[Derivation]:
    """Those that an output of `optimize` may have come by."""
    epsilon, logic = circuit.assumed.epsilon, [None, *rewriting.derivations_to_try(circuit)]
    if epsilon is None:
        yield from filter(None, logic)
        if not _may_gain(circuit):
            return
    modes = [(CostModel.NONE, True), *((model, False) for model in CostModel)]
    for model, unitary in [*modes, (CostModel.FACTORY, True)]:
        for first in logic if epsilon or not unitary else ():
            with suppress(InputError):
                price = Price.within(model, circuit)
                yield _continued(circuit, first, price, unitary, _silently)


def _words_to_try(circuit: Circuit, output: Circuit) -> Sequence[Word]:
    try:
        return located(words_for(circuit), output.gates)
    except InputError:
        return ()


def compare(first: Circuit, second: Circuit, epsilon: float | None) -> Verdict:
    """`verify`, with hints of how one may have been made from the other."""
    if epsilon is None:
        return verification.verify(first, second, rewritings=derivations_to_try)
    return verification.verify_within(first, second, epsilon, derivations_to_try, _words_to_try)
