"""Finds the stretches of a circuit that are the same gates over and over."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate

_STRIDE, _LEAST_TIMES = 1000, 8
"""A repeat is looked for at every so many gates, and must be twice that long."""
_LONGEST_PERIOD, _MOST_PERIODS, _SAMPLE = 50_000, 40, 16


class Repeat(NamedTuple):
    start: int
    period: int
    times: int


def _agreement(first: np.ndarray, second: np.ndarray) -> int:
    """How long they start alike. The time is in proportion to that."""
    length, most = 64, min(len(first), len(second))
    while True:
        length = min(4 * length, most)
        if len(differing := np.flatnonzero(first[:length] != second[:length])):
            return int(differing[0])
        if length == most:
            return most


def _through(numbers: np.ndarray, place: int) -> Repeat | None:
    """A long repeat that covers this place, with the shortest period."""
    ahead = numbers[place : place + _LONGEST_PERIOD + _SAMPLE]
    periods = np.flatnonzero(ahead[1:-_SAMPLE] == ahead[0]) + 1
    for k in range(1, min(_SAMPLE, len(ahead))):
        periods = periods[ahead[periods + k] == ahead[k]]
    for period in periods[:_MOST_PERIODS].tolist():
        after = _agreement(numbers[place:], numbers[place + period :])
        before = _agreement(numbers[:place][::-1], numbers[: place + period][::-1])
        times = (before + after) // period + 1
        if times >= _LEAST_TIMES and times * period >= 2 * _STRIDE:
            return Repeat(place - before, period, times)
    return None


def repeats_in(gates: Sequence[Gate]) -> Iterator[Repeat]:
    """In order, and with no overlap."""
    known: dict[Gate, int] = {}
    numbers = np.array([known.setdefault(gate, len(known)) for gate in gates])
    done = place = 0
    while place < len(numbers):
        if repeat := _through(numbers[done:], place - done):
            yield repeat._replace(start=done + repeat.start)
            done += repeat.start + repeat.period * repeat.times
        place = max(place + _STRIDE, done)
