"""Shares an error among rotations, by the true errors of several sequences for each."""

import math
from collections.abc import Callable, Mapping, Sequence

from alphatq.rotations.ross_selinger import Option, on_the_grid, within
from alphatq.rotations.tuning import FURTHER_SEQUENCES, MOST_SEQUENCES

_AIM = 1.6
"""A sequence's true error averages about 0.6 of what was asked for."""
_SPREAD = 0.45, 3.5
"""Further sequences are asked for between these multiples of an even share."""
_GOLDEN = (5**0.5 - 1) / 2


def _first_sequences(
    weights: Mapping[float, int], error: float, tell: Callable[[str], None]
) -> dict[float, list[Option]]:
    """One for each angle, the commonest first, which together are within the error."""
    options, left = dict[float, list[Option]](), sum(weights.values())
    for angle, weight in sorted(weights.items(), key=lambda pair: (-pair[1], pair[0])):
        tell(f"synthesising angle {len(options) + 1:,} of {len(weights):,}")
        share, left = error / max(left, 1), left - weight
        aim = min(_AIM * share, (error - left * share / 2) / weight) if weight else share
        options[angle] = [on_the_grid(angle)]
        if options[angle][0].error > aim:
            options[angle].append(within(angle, aim))
        error -= weight * options[angle][-1].error
    return options


def _lower_hull(options: list[Option]) -> list[Option]:
    """From the most exact on, with ever fewer T gates saved for the error."""
    hull: list[Option] = []
    for option in sorted(options):
        if hull and option.t_gates >= hull[-1].t_gates:
            continue
        while len(hull) > 1 and _yield(hull[-2], hull[-1]) <= _yield(hull[-1], option):
            hull.pop()
        hull.append(option)
    return hull


def _yield(finer: Option, coarser: Option) -> float:
    return (finer.t_gates - coarser.t_gates) / (coarser.error - finer.error)


def shared_out(
    rotations: Sequence[tuple[float, int]], error: float, tell: Callable[[str], None]
) -> list[Option]:
    """A sequence for each reduced angle, which counts so many times. Equal angles may get two."""
    places: dict[float, list[int]] = {}
    for place, (angle, _) in enumerate(rotations):
        places.setdefault(angle, []).append(place)
    weights = {angle: sum(rotations[k][1] for k in own) for angle, own in places.items()}
    options, total = _first_sequences(weights, error, tell), max(sum(weights.values()), 1)
    roots = math.fsum(map(math.sqrt, weights.values())) or 1.0
    tell("sharing out the error")
    for angle, weight in weights.items():
        tries = min(
            round(FURTHER_SEQUENCES * math.sqrt(weight) / roots), MOST_SEQUENCES, 2 + 2 * weight
        )
        for k in range(tries * (len(options[angle]) > 1)):
            scale = _SPREAD[0] * (_SPREAD[1] / _SPREAD[0]) ** ((0.4 + k * _GOLDEN) % 1)
            options[angle].append(within(angle, scale * error / total, 1 - k % 2))
    hulls = {angle: _lower_hull(own) for angle, own in options.items()}
    chosen = [hulls[angle][0] for angle, _ in rotations]
    error -= math.fsum(weights[angle] * hull[0].error for angle, hull in hulls.items())
    steps = sorted(
        (-_yield(hull[k - 1], hull[k]), angle, k)
        for angle, hull in hulls.items()
        for k in range(1, len(hull))
    )
    for _, angle, k in steps:
        for place in places[angle]:
            more = rotations[place][1] * (hulls[angle][k].error - chosen[place].error)
            if more <= error:
                chosen[place], error = hulls[angle][k], error - more
    return chosen
