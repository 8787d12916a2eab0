"""Cuts a long circuit into parts, at places that depend only on the gates around them.

So the same subroutine gives the same part wherever it is used. The *level* is the number of work
qubits and bits in use. A part is a *hill* that rises from some level and returns to it, or the flat
between two.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, pairwise

import numpy as np

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import COLLAPSING, FLIPS
from alphatq.deadline import Deadline
from alphatq.logic import tuning
from alphatq.logic.fingerprints import Fingerprints


def _changes_by_qubits(
    gates: Sequence[Gate], zeros: Collection[int], deadline: Deadline
) -> np.ndarray:
    """Every condition is taken to hold, and every measurement to erase. It ends at the deadline."""
    values, changes = Fingerprints(zeros), np.zeros(len(gates), np.int32)
    for place, (name, qubits, _, _, condition, _) in enumerate(gates):
        if not place % tuning.GATES_BETWEEN_LOOKS and deadline.expired():
            return changes[:place]
        if name == "swap":
            values[qubits[0]], values[qubits[1]] = values[qubits[1]], values[qubits[0]]
        elif name in COLLAPSING or (name in FLIPS and not (condition and name == "x")):
            before = values[target := qubits[-1]]
            if name == "cx":
                values[target] = before ^ values[qubits[0]]
            elif name in FLIPS:
                values.flip(qubits)
            else:
                values[target] = 0
            if not (before and values[target]):
                changes[place] = bool(values[target]) - bool(before)
    return changes


def _add_changes_by_bits(gates: Sequence[Gate], changes: np.ndarray) -> None:
    """A bit is in use from when it is written until it is last read."""
    unread: dict[int, int] = {}  # where the use of each ends so far
    for place, gate in enumerate(islice(gates, len(changes))):
        if gate.condition is None and not gate.bits:
            continue
        assignment = bit_assignment(gate) if gate.payload is not None else None
        read = (
            chain(*assignment.value) if assignment else gate.condition[0] if gate.condition else ()
        )
        for bit in read:
            if bit in unread:
                changes[unread[bit]] += 1
                changes[place] -= 1
                unread[bit] = place
        for bit in gate.bits:
            unread[bit] = place


class _Landscape:
    def __init__(self, gates: Sequence[Gate], changes: np.ndarray) -> None:
        """Both arrays have an entry for each place between gates."""
        self._levels = np.concatenate([[0], np.cumsum(changes, dtype=np.int32)])
        is_toffoli = np.fromiter((len(gate.qubits) > 2 for gate in gates), bool, len(changes))
        self._toffolis = np.concatenate([[0], np.cumsum(is_toffoli, dtype=np.int32)])

    def _size(self, start: int, end: int) -> int:
        return int(self._toffolis[end] - self._toffolis[start])

    def _feet(self, start: int, end: int, level: int) -> np.ndarray:
        """Where the hills above this level begin and end, and both ends of the range."""
        is_low = self._levels[start : end + 1] <= level
        crossings = np.flatnonzero(is_low[:-1] != is_low[1:])
        return np.unique([start, *(start + crossings + is_low[crossings + 1]), end])

    def _fits(self, start: int, end: int, level: int) -> bool:
        feet = self._feet(start, end, level)
        is_hill = self._levels[feet[:-1] + 1] > level
        return not (np.diff(self._toffolis[feet])[is_hill] > tuning.LARGEST_PART).any()

    def _lowest_fitting(self, start: int, end: int) -> int:
        low, high = int(self._levels[start:end].min()), int(self._levels[start : end + 1].max())
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self._fits(start, end, middle) else (middle + 1, high)
        return low

    def _in_chunks(self, start: int, end: int) -> Iterator[int]:
        marks = np.arange(self._toffolis[start], self._toffolis[end], tuning.FLAT_PART)[1:]
        yield from np.searchsorted(self._toffolis, marks).tolist()
        yield end

    def cuts(self) -> Iterator[int]:
        """Those of the hills on the lowest level. One that is too large has its own higher up."""
        last, ground = len(self._levels) - 1, 0
        for start, end in pairwise(self._feet(0, last, ground).tolist()):
            level = ground
            if self._size(start, end) > tuning.LARGEST_PART and self._levels[start + 1] > ground:
                level = self._lowest_fitting(start, end)
            for foot, other in pairwise(self._feet(start, end, level).tolist()):
                yield from (
                    [other] if self._levels[foot + 1] > level else self._in_chunks(foot, other)
                )

    def joined(self, cuts: Iterator[int]) -> Iterator[int]:
        """Small parts in a row become one."""
        start = 0
        for last, cut in pairwise([0, *cuts]):
            if start < last and self._size(last, cut) >= tuning.SMALLEST_PART:
                yield (start := last)
            if self._size(start, cut) >= tuning.SMALLEST_PART:
                yield (start := cut)


def cut_into_parts(
    gates: Sequence[Gate], zeros: Collection[int], deadline: Deadline
) -> list[Sequence[Gate]]:
    """All the gates, in order. What the deadline leaves unseen is in the last part."""
    _add_changes_by_bits(gates, changes := _changes_by_qubits(gates, zeros, deadline))
    landscape = _Landscape(gates, changes)
    cuts = dict.fromkeys([0, *landscape.joined(landscape.cuts()), len(gates)])
    return [gates[start:end] for start, end in pairwise(cuts)]
