"""Shares an error among rotations, by the true errors of several sequences for each."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from alphatq.rotations.fallback import cheaper_within
from alphatq.rotations.ross_selinger import Option, on_the_grid, within
from alphatq.rotations.tuning import FURTHER_SEQUENCES, MOST_SEQUENCES

_AIM = 1.6
"""A sequence's true error averages about 0.6 of what was asked for."""
_SPREAD = 0.45, 3.5
"""Further sequences are asked for between these multiples of an even share."""
_GOLDEN = (5**0.5 - 1) / 2


class Wanted(NamedTuple):
    """A rotation about Z."""

    angle: float
    """From 0 to π/4."""
    may_fall_back: bool = False

    def within(self, error: float, offset: int = 0) -> Option:
        if self.may_fall_back:
            return cheaper_within(self.angle, error)
        return within(self.angle, error, offset)


def _first_sequences(
    weights: Mapping[Wanted, int], error: float, tell: Callable[[str], None]
) -> dict[Wanted, list[Option]]:
    """One for each angle, the commonest first, which together are within the error."""
    options, left = dict[Wanted, list[Option]](), sum(weights.values())
    for wanted, weight in sorted(weights.items(), key=lambda pair: (-pair[1], pair[0])):
        tell(f"synthesising angle {len(options) + 1:,} of {len(weights):,}")
        share, left = error / max(left, 1), left - weight
        aim = min(_AIM * share, (error - left * share / 2) / weight) if weight else share
        options[wanted] = [on_the_grid(wanted.angle)]
        if options[wanted][0].error > aim:
            options[wanted].append(wanted.within(aim))
        error -= weight * options[wanted][-1].error
    return options


def _lower_hull(options: list[Option]) -> list[Option]:
    """From the most exact on, with ever fewer T gates saved for the error."""
    hull: list[Option] = []
    for option in sorted(options, key=lambda option: option[:3]):
        if hull and option.t_gates >= hull[-1].t_gates:
            continue
        while len(hull) > 1 and _yield(hull[-2], hull[-1]) <= _yield(hull[-1], option):
            hull.pop()
        hull.append(option)
    return hull


def _yield(finer: Option, coarser: Option) -> float:
    return (finer.t_gates - coarser.t_gates) / (coarser.error - finer.error)


def shared_out(
    rotations: Sequence[tuple[Wanted, int]], error: float, tell: Callable[[str], None]
) -> list[Option]:
    """A sequence for each reduced angle, which counts so many times. Equal angles may get two."""
    places: dict[Wanted, list[int]] = {}
    for place, (wanted, _) in enumerate(rotations):
        places.setdefault(wanted, []).append(place)
    weights = {wanted: sum(rotations[k][1] for k in own) for wanted, own in places.items()}
    options, total = _first_sequences(weights, error, tell), max(sum(weights.values()), 1)
    roots = math.fsum(map(math.sqrt, weights.values())) or 1.0
    tell("sharing out the error")
    for wanted, weight in weights.items():
        tries = min(
            round(FURTHER_SEQUENCES * math.sqrt(weight) / roots), MOST_SEQUENCES, 2 + 2 * weight
        )
        for k in range(tries * (len(options[wanted]) > 1)):
            scale = _SPREAD[0] * (_SPREAD[1] / _SPREAD[0]) ** ((0.4 + k * _GOLDEN) % 1)
            options[wanted].append(wanted.within(scale * error / total, 1 - k % 2))
    hulls = {wanted: _lower_hull(own) for wanted, own in options.items()}
    chosen = [hulls[wanted][0] for wanted, _ in rotations]
    error -= math.fsum(weights[wanted] * hull[0].error for wanted, hull in hulls.items())
    steps = sorted(
        (-_yield(hull[k - 1], hull[k]), wanted, k)
        for wanted, hull in hulls.items()
        for k in range(1, len(hull))
    )
    for _, wanted, k in steps:
        for place in places[wanted]:
            more = rotations[place][1] * (hulls[wanted][k].error - chosen[place].error)
            if more <= error:
                chosen[place], error = hulls[wanted][k], error - more
    return chosen
