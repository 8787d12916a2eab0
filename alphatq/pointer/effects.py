"""What it would do to a position to add one entry to a gate, exactly, for every entry at once.

The results are in `effects`, int64[N, 3, EFFECTS], by variable and factor. Each is the difference
between playing the gate with that entry, and playing it as it is.
"""

from typing import NamedTuple

import numpy as np

from alphatq.pointer.gates import FIBRE, SLICE, T
from alphatq.pointer.slices import NEEDS_PAIRING, rank_change, rank_change_within
from alphatq.tensors import bitpack
from alphatq.tensors.bitpack import ONE, ZERO
from alphatq.tensors.kernels import as_int, inlined_subkernel, subkernel

CUBIC_REMOVED, CUBIC_FLIPPED, LOWER_REMOVED, LOWER_FLIPPED = range(4)
"""The monomials that the entry removes, and those that it removes or adds: of degree 3, or less."""
FIBRES, RANKS_FALL, RANKS_RISE, OWN_RANK = range(4, 8)
"""The change in the pairs of variables that share a cubic monomial; the ranks that other slices
lose and gain; and the change in the rank of the variable's own slice."""
EFFECTS = 8


class OpenGate(NamedTuple):
    """A gate that is being built on a position."""

    fibres: np.ndarray
    traces: np.ndarray
    rank: int
    columns: np.ndarray
    support: np.ndarray
    """Its variables."""
    nearby: np.ndarray
    """Those, and the others that may be added to it. Effects are counted for these alone."""
    points: np.ndarray
    """For each selection, that sum of its factors."""
    point_traces: np.ndarray
    """Row `8·i + m` is the trace of selection `m` in slice `i`."""


@inlined_subkernel
def _bit_in(word: int, variable: int) -> np.uint64:
    return ONE << np.uint64(variable & 63) if variable >> 6 == word else ZERO


@inlined_subkernel
def _left_of(gate: OpenGate, j: int, k: int, selection: int, word: int) -> np.uint64:
    """A word of fibre `(j, k)` once that selection is added, without the variables `j` and `k`."""
    left = gate.fibres[j * len(gate.columns) + k, word] ^ gate.points[selection, word]
    return left & ~(_bit_in(word, j) | _bit_in(word, k))


@inlined_subkernel
def _weight_left(gate: OpenGate, j: int, k: int, selection: int) -> int:
    weight = 0
    for word in range(gate.fibres.shape[1]):
        weight += bitpack.popcount(_left_of(gate, j, k, selection, word))
    return weight


@subkernel
def count_matches(gate: OpenGate) -> tuple[int, int]:
    """The entries of the gate's tensor, and those of them that the position has too."""
    columns, entries, matches = gate.columns, 0, 0
    for j in gate.support:
        for k in gate.support:
            selection = FIBRE[gate.rank, columns[j], columns[k]]
            entries += bitpack.weight(gate.points, selection)
            matches += bitpack.overlap(gate.points, selection, gate.fibres, j * len(columns) + k)
    return entries, matches


@subkernel
def count_monomials(gate: OpenGate, effects: np.ndarray, shared: np.ndarray) -> None:
    """Entry `i` of factor `f` flips `T(i, j, k)` if the gate's fibre `(j, k)` selects `f`.

    `shared` is scratch, of int64[3, EFFECTS], for what holds of nearly every variable.
    """
    size, columns = len(gate.columns), gate.columns
    shared[:] = 0
    for place in range(len(gate.support)):
        for k in gate.support[place:]:
            j = gate.support[place]
            selection = FIBRE[gate.rank, columns[j], columns[k]]
            if not selection:
                continue
            removed = LOWER_REMOVED if j == k else CUBIC_REMOVED
            weight = _weight_left(gate, j, k, selection)
            fills, empties = as_int(j != k and weight == 0), as_int(j != k and weight == 1)
            for f in range(gate.rank):
                if not selection >> f & 1:
                    continue
                shared[f, removed + 1] += 1
                shared[f, FIBRES] += fills
                effects[j, f, removed + 1] -= 1
                effects[k, f, removed + 1] -= as_int(j != k)
                effects[j, f, FIBRES] -= fills
                effects[k, f, FIBRES] -= fills
                for word in range(gate.fibres.shape[1]):
                    left = _left_of(gate, j, k, selection, word)
                    while left:
                        i = 64 * word + bitpack.lowest_bit(left)
                        effects[i, f, removed] += 1
                        effects[i, f, FIBRES] -= empties
                        left &= left - ONE
    for i in gate.nearby:
        for f in range(gate.rank):
            for effect in (CUBIC_FLIPPED, LOWER_FLIPPED, FIBRES):
                effects[i, f, effect] += shared[f, effect]
        if gate.rank == T:
            effects[i, 0, LOWER_FLIPPED] += 1
            effects[i, 0, LOWER_REMOVED] += bitpack.get(gate.fibres, i * size + i, i)


@subkernel
def count_own_fibres(gate: OpenGate, effects: np.ndarray) -> None:
    """Adds the fibres `(i, j)`, between the entry's variable and those of the gate."""
    columns = gate.columns
    for j in gate.support:
        for i in gate.nearby:
            if i == j:
                continue
            old = FIBRE[gate.rank, columns[i], columns[j]]
            was_held = as_int(_weight_left(gate, j, i, old) > 0)
            for f in range(gate.rank):
                new = FIBRE[gate.rank, columns[i] | 1 << f, columns[j]]
                if new != old:
                    effects[i, f, FIBRES] += as_int(_weight_left(gate, j, i, new) > 0) - was_held


@subkernel
def trace_points(gate: OpenGate) -> None:
    size, sums = len(gate.columns), gate.point_traces
    for word in range(sums.shape[1]):
        for i in gate.nearby:
            a = b = c = ZERO
            for j in gate.support:
                trace, column = gate.traces[i * size + j, word], gate.columns[j]
                a ^= trace if column & 1 else ZERO
                b ^= trace if column & 2 else ZERO
                c ^= trace if column & 4 else ZERO
            for selection, total in enumerate((ZERO, a, b, a ^ b, c, a ^ c, b ^ c, a ^ b ^ c)):
                sums[8 * i + selection, word] = total


@inlined_subkernel
def slice_change(gate: OpenGate, index: int, column: int, i: int, entry: int) -> int:
    """How the gate changes the rank of a slice that has this column, with `entry` added to column
    `i` in its vectors."""
    if not column:
        return 0
    u, v = SLICE[gate.rank, column, 0], SLICE[gate.rank, column, 1]
    width, row = gate.fibres.shape[1], index * len(gate.columns) + i
    in_u, in_v = ~ZERO if u & entry else ZERO, ~ZERO if v & entry else ZERO
    of_u = gate.point_traces[8 * index + u, width] ^ (gate.traces[row, width] & in_u)
    of_v = gate.point_traces[8 * index + v, width] ^ (gate.traces[row, width] & in_v)
    change = rank_change(gate.rank, of_u, of_v)
    if change != NEEDS_PAIRING:
        return change
    product = ZERO
    for word in range(width):
        preimage = gate.point_traces[8 * index + v, word] ^ (gate.traces[row, word] & in_v)
        product ^= preimage & (gate.points[u, word] ^ (_bit_in(word, i) & in_u))
    return rank_change_within(gate.rank, of_u, of_v, bitpack.popcount(product) & 1)


@subkernel
def count_ranks(gate: OpenGate, effects: np.ndarray) -> tuple[int, int]:
    """Gives the change of all ranks under the gate as it is, and the slices that it lowers."""
    columns, total, lowered = gate.columns, 0, 0
    for index in gate.support:
        column = as_int(columns[index])
        now = slice_change(gate, index, column, index, column & 0)
        total, lowered = total + now, lowered + as_int(now < 0)
        vectors = SLICE[gate.rank, column, 0] | SLICE[gate.rank, column, 1]
        for f in range(gate.rank):
            effects[index, f, OWN_RANK] -= now
            if vectors >> f & 1:
                for i in gate.nearby:
                    if i != index:
                        change = slice_change(gate, index, column, i, 1 << f) - now
                        effects[i, f, RANKS_FALL] += max(-change, 0)
                        effects[i, f, RANKS_RISE] += max(change, 0)
    for i in gate.nearby:
        for f in range(gate.rank):
            effects[i, f, OWN_RANK] += slice_change(gate, i, columns[i] | 1 << f, i, 1 << f)
    return total, lowered
