"""Where to cut a circuit: at its fences, and wherever a tensor would grow too large."""

import random
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import is_wall
from alphatq.compilation.steps import Step

_LOOKAHEAD = 400
"""A step moves ahead of a fence on other qubits only if it is at most this many steps behind."""
_STRONG, _BOTH_CONTROLS = 1 << 20, 0b011 - 1
"""The weight of a strong tie, above any sum of others, and the rotation of a CCZ that makes one."""
_MERGE_TRIALS, _MERGE_BUDGET = 1000, 100_000
"""The paper's number of trials, and fewer where they would look at more seams than this."""


def _units(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """The steps one at a time, except that neighbours under one condition come together."""
    for condition, run in groupby(steps, lambda step: isinstance(step, Gate) and step.condition):
        members = list(run)
        yield from [members] if condition else zip(members)


def fences_last(steps: Sequence[Step]) -> list[Step]:
    """Moves steps ahead of fences on other qubits, to make long stretches with no fence.

    The fences keep their order, and so do the steps on any one qubit.
    """
    if not any(isinstance(step, Gate) and step.is_fence for step in steps):
        return list(steps)
    earliest: dict[int, int] = {}  # the first stretch that a further step on the qubit may join
    last: dict[int, int] = {}  # the stretch of the qubit's last step
    floors, keys, closed, walled = list[int](), list[tuple[int, bool]](), -1, 0
    for unit in _units(steps):
        step, position = unit[0], len(keys)
        qubits = step.qubits if len(unit) == 1 else [q for each in unit for q in each.qubits]
        floor = max(walled, floors[position - _LOOKAHEAD] if position >= _LOOKAHEAD else 0)
        fence = isinstance(step, Gate) and step.is_fence
        if isinstance(step, Gate) and fence and is_wall(step):
            stretch = closed = closed + 1  # no earlier step is in a later stretch than this
            walled = closed + 1
        elif fence:
            stretch = closed = max([closed, floor - 1, 0, *(last.get(q, 0) for q in qubits)])
        else:
            stretch = max([floor, *(earliest.get(q, 0) for q in qubits)])
        for q in qubits:
            last[q], earliest[q] = stretch, stretch + fence
        keys += [(stretch, fence)] * len(unit)
        floors += [closed + 1] * len(unit)
    return [steps[i] for i in sorted(range(len(steps)), key=keys.__getitem__)]


def ties(merges: Sequence[tuple[int, int, int]], length: int) -> np.ndarray:
    """For a cut before each step, the weight of the merged pairs of rotations that it would part.

    A merge on both controls is a strong tie: it marks a Toffoli and the one that undoes it,
    which simplify only while they are in one tensor.
    """
    change = np.zeros(length + 1, np.int64)
    for earlier, later, index in merges:
        change[earlier + 1] += _STRONG if index == _BOTH_CONTROLS else 1
        change[later + 1] -= _STRONG if index == _BOTH_CONTROLS else 1
    return np.cumsum(change)[:length]


def loose_cut(marks: Sequence[int], wanted: int, most: int, tied: np.ndarray) -> int:
    """A cut after at most `wanted` of the marked positions, where the fewest ties cross.

    To part fewer strong ties it may come later, up to after `most` of them, or at the very end.
    """
    ends = [*marks[1 : most + 1], len(tied)][:most]
    first, wanted = (max(wanted, 1) - 1) // 4, min(max(wanted, 1), len(ends))
    weights = np.append(tied[: ends[-1] + 1], 0)
    near = np.arange(marks[first] + 1, ends[wanted - 1] + 1)[::-1]
    far = np.arange(near[0], ends[-1] + 1)
    best, later = near[weights[near].argmin()], far[(weights[far] // _STRONG).argmin()]
    return int(later if weights[later] // _STRONG < weights[best] // _STRONG else best)


def merged_cuts(
    steps: Sequence[Step], hadamards: Sequence[int], limit: int, tied: np.ndarray, seed: int
) -> list[int]:
    """The paper's split: cut at each internal Hadamard, then merge random neighbours while their
    qubits and Hadamards fit the limit. Of many trials, the one with the fewest parts wins."""
    bounds = sorted({0, *hadamards, len(steps)})
    bit = {q: 1 << i for i, q in enumerate({q for step in steps for q in step.qubits})}
    supports = [
        sum({bit[q] for step in steps[a:b] for q in step.qubits}) for a, b in pairwise(bounds)
    ]
    before = np.searchsorted(hadamards, bounds, "left").tolist()
    upto = np.searchsorted(hadamards, bounds, "right").tolist()
    rng, atoms = random.Random(seed), len(supports)

    def trial() -> list[int]:
        # A pair that does not fit never will, so one pass in random order is the whole greedy run.
        start, end, support = list(range(atoms)), list(range(atoms)), supports.copy()
        kept = []
        for seam in rng.sample(range(1, atoms), atoms - 1):
            left, right = start[seam - 1], end[seam]
            union = support[left] | support[seam]
            if union.bit_count() + before[right + 1] - upto[left] > limit:
                kept.append(bounds[seam])
            else:
                start[right], end[left], support[left] = left, right, union
        return sorted(kept)

    trials = [trial() for _ in range(max(1, min(_MERGE_TRIALS, _MERGE_BUDGET // atoms)))]
    return min(trials, key=lambda cuts: (len(cuts), int(tied[cuts].sum())))


def cuts_for(hadamards: Sequence[int], most: int, tied: np.ndarray) -> list[int]:
    """Cuts that leave at most so many Hadamards in a part, and part the fewest strong ties.

    A Hadamard at a cut needs no ancilla.
    """
    places = [0, *sorted(set(hadamards) - {0}), len(tied)]
    before = np.searchsorted(hadamards, places, "left").tolist()
    upto = np.searchsorted(hadamards, places, "right").tolist()
    open_ties = np.append(tied, tied[-1]) // _STRONG
    lows, losses, came_from, first = np.minimum.reduceat(open_ties, places), [0], [0], 0
    for k, place in enumerate(places[1:], 1):
        while before[k] - upto[first] > most:
            first += 1
        # Ties nest, so those that a part opens and leaves open are the rise from its lowest point.
        lowest = np.minimum.accumulate(lows[first:k][::-1])[::-1]
        totals = np.array(losses[first:]) + 1 + 2 * np.maximum(open_ties[place] - lowest, 0)
        came_from.append(first + int(totals.argmin()))
        losses.append(int(totals.min()))
    cuts, k = [], came_from[-1]
    while k:
        cuts.append(places[k])
        k = came_from[k]
    return cuts[::-1]
