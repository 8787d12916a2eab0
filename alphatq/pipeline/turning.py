"""Chooses how a loop is turned or partly unrolled, so that gates at its ends merge."""

from collections.abc import Callable
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.loops import LONGEST_BODY, Segment, Turning
from alphatq.circuits.price import Price
from alphatq.compilation import fold_circuit
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.rotations import continued_on_rotations

_LONGEST_TRIED, _CUTS, _FACTORS = 4000, 8, (1, 2, 4, 8)
_WORTH_IT = 0.97
"""A longer body, or any change, must leave no more than this of the price."""


def folded_price(circuit: Circuit, price: Price) -> float:
    exact = replace(circuit, assumed=circuit.assumed._replace(epsilon=None))
    merged = derived(exact, continued_on_rotations(exact, None, price, 0))
    return replace(price, volume=False).of_circuit(fold_circuit(merged, price.model))


def _cheapest(
    turnings: list[Turning], body: Segment, times: int, price: Callable[[Segment], float]
) -> Turning:
    """The earlier ones are preferred. Each turn outside the new loop is charged as a plain one."""
    plain = price(body)
    best, least = Turning(), times * plain
    for cut, factor in turnings:
        turns = (times - bool(cut)) // factor
        if turns > 1 and factor * len(body) <= _LONGEST_TRIED:
            own = turns * price((body[cut:] + body[:cut]) * factor)
            if (own := own + (times - turns * factor) * plain) < _WORTH_IT * least:
                best, least = Turning(cut, factor), own
    return best


def _collapses(body: Segment, price: Callable[[Segment], float]) -> bool:
    """Whether many turns cost little more than few, as when all their rotations commute."""
    return 0 < price(body * 12) <= 1.5 * price(body * 4)


def _unrolling(body: Segment, times: int) -> Turning:
    return Turning(0, times if times * len(body) <= LONGEST_BODY else 5 * SMALL // len(body))


def best_turning(
    body: Segment,
    times: int,
    estimate: Callable[[Segment], float],
    price: Callable[[Segment], float],
) -> Turning:
    """The quick `estimate` picks among many, and the true `price` must agree."""
    if 2 * len(body) > _LONGEST_TRIED:
        return Turning()
    is_narrow = len({q for gate in body for q in gate.qubits}) <= 2
    if is_narrow and _collapses(body, price):
        return _unrolling(body, times)
    if estimate(body * 2) >= 2 * _WORTH_IT * estimate(body):
        return Turning()
    if _collapses(body, estimate):
        return _unrolling(body, times)
    cuts = sorted({len(body) * k // _CUTS for k in range(_CUTS)})
    finalists = {
        _cheapest([Turning(cut, factor) for cut in cuts], body, times, estimate)
        for factor in _FACTORS
    }
    return _cheapest(sorted(finalists, key=lambda each: each.factor), body, times, price)
