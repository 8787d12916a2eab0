"""Chooses the gates of a window: many gates on few leaves, of which none depends on the window.

Leaves are counted by rank. They are the span of the window's masks, modulo its own gates.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.elimination import eliminate
from alphatq.search.graphs.vectors import WORDS, load, store
from alphatq.search.graphs.wide_graph import WideGraph
from alphatq.tensors import bitpack
from alphatq.tensors.bitpack import ONE, flip, get, lowest_bit
from alphatq.tensors.kernels import as_int, kernel, subkernel
from alphatq.tensors.random_words import random_fraction

_ABOVE, _BELOW, _ADJACENT, _INSIDE = range(4)
_HASH = WORDS - 1
"""Pivots never reach this word, so it tells whether a vector lies in the span."""


class WindowShape(NamedTuple):
    leaves: int
    gates: int
    sibling_penalty: float
    """In leaves, for a gate that neither uses the window nor is used by it."""


@subkernel
def _added_leaves(vectors: np.ndarray, row: int) -> int:
    """The rank of a gate and its two masks beyond the span so far, less 1 for the gate."""
    a, b, c = vectors[row, _HASH], vectors[row + 1, _HASH], vectors[row + 2, _HASH]
    return (a != 0) + (b != 0 and b != a) + (c != 0 and c != a and c != b and c != a ^ b) - 1


@subkernel
def _keeps_convex(wide: WideGraph, sets: np.ndarray, gate: int) -> bool:
    """Whether no path between the window and this gate passes a gate outside."""
    for w in range(sets.shape[1]):
        operands = wide.masks[2 * gate, w] | wide.masks[2 * gate + 1, w]
        between = operands & sets[_ABOVE, w] | wide.users[gate, w] & sets[_BELOW, w]
        if between & ~sets[_INSIDE, w]:
            return False
    return True


@subkernel
def _reach(wide: WideGraph, sets: np.ndarray, side: int, start: int, stack: np.ndarray) -> None:
    """Adds to one side of the window all that lies on that side of a gate."""
    stack[0], depth = start, 1
    while depth:
        depth -= 1
        gate = stack[depth]
        for w in range(sets.shape[1]):
            if side == _ABOVE:
                found = wide.users[gate, w]
            else:
                found = wide.masks[2 * gate, w] | wide.masks[2 * gate + 1, w]
            if gate == start:
                sets[_ADJACENT, w] |= found
            found &= ~sets[side, w]
            sets[side, w] |= found
            while found:
                node = 64 * w + lowest_bit(found)
                found &= found - ONE
                if node < len(wide.is_gate) and wide.is_gate[node]:
                    stack[depth] = node
                    depth += 1


@kernel
def grow_window(
    wide: WideGraph, seed: int, shape: WindowShape, rng: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """From a gate, absorbs whichever adds the fewest leaves. Returns the gates, in their order of
    nodes. `vectors` has room for three for each node."""
    gates: np.ndarray = np.flatnonzero(wide.is_gate)
    sets = np.zeros((_INSIDE + 1, wide.masks.shape[1]), np.uint64)
    pivots, stack = np.zeros((1, WORDS), np.uint64), np.zeros(len(wide.is_gate), np.int64)
    chosen = leaves = size = 0
    for i, gate in enumerate(gates):
        store(vectors, 3 * i + 1, 0, load(wide.mask_hashes, 2 * gate, 0))
        store(vectors, 3 * i + 2, 0, load(wide.mask_hashes, 2 * gate + 1, 0))
        store(vectors, 3 * i + 3, 0, load(wide.node_hashes, gate, 0))
        if gate == seed:
            chosen = i
    while chosen >= 0 and size < shape.gates:
        leaves += _added_leaves(vectors, 3 * chosen + 1)
        size += 1
        flip(sets, _INSIDE, gates[chosen])
        for side in range(_ABOVE, _BELOW + 1):
            _reach(wide, sets, side, gates[chosen], stack)
        for row in range(3 * chosen + 1, 3 * chosen + 4):
            store(vectors, 0, 0, load(vectors, row, 0))
            eliminate(vectors, as_int(0), 3 * len(gates) + 1, pivots, as_int(0))
        chosen, least = -1, np.inf
        for i, gate in enumerate(gates):
            added = _added_leaves(vectors, 3 * i + 1)
            if added >= least or leaves + added > shape.leaves or get(sets, _INSIDE, gate):
                continue
            is_adjacent = get(sets, _ADJACENT, gate)
            if is_adjacent or added < 2:
                score = added + random_fraction(rng) + (0 if is_adjacent else shape.sibling_penalty)
                if score < least and _keeps_convex(wide, sets, gate):
                    chosen, least = i, score
    window, node = np.zeros(size, np.int64), -1
    for i in range(size):
        window[i] = node = bitpack.next_bit(sets, _INSIDE, node)
    return window
