"""Cuts a window out of a wide graph as a small graph, and puts another in its place.

The small graph's inputs are a basis of what the window's masks have outside it. Its outputs are a
basis of what all other masks have inside it.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.elimination import eliminate
from alphatq.search.graphs.vectors import BITS, WORDS, load, store
from alphatq.search.graphs.wide_graph import WideGraph, register, remove_unused
from alphatq.tensors import bitpack
from alphatq.tensors.bitpack import first_bit, flip, get, next_bit
from alphatq.tensors.kernels import as_int, kernel, subkernel


class Cut(NamedTuple):
    gates: np.ndarray
    """The window's nodes, in a topological order."""
    leaves: np.ndarray
    """The wide mask of each input."""
    packed: np.ndarray
    """The small graph's masks."""
    outside: np.ndarray
    """The masks outside the window that use it."""
    coordinates: np.ndarray
    """For each of those, the outputs that add up to its part inside."""


@subkernel
def _has(wide: WideGraph, user: int, node: int) -> bool:
    return get(wide.users, node, user)


@kernel
def _sorted_topologically(wide: WideGraph, window: np.ndarray) -> np.ndarray:
    gates, done = window.copy(), 0
    while done < len(gates):
        for i in range(done, len(gates)):
            is_ready = True
            for other in range(done, len(gates)):
                is_ready &= not _has(wide, gates[i], gates[other])
            if is_ready:
                gates[done], gates[i] = gates[i], gates[done]
                done += 1
    return gates


@kernel
def _lightest_basis(vectors: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that make up a basis, and the coordinates of every row in it."""
    order = np.argsort(weights * len(weights) + np.arange(len(weights)))
    reduced, pivots = np.zeros_like(vectors), np.zeros((1, WORDS), np.uint64)
    coordinates, number = np.zeros_like(vectors), np.zeros(BITS, np.int64)
    basis, rank = np.zeros(len(order), np.int64), 0
    for i, row in enumerate(order):
        store(reduced, i, 0, load(vectors, row, 0))
    for i, row in enumerate(order):
        pivot = eliminate(reduced, i, len(order), pivots, as_int(0))
        if pivot >= 0:
            basis[rank], number[pivot] = row, rank
            flip(coordinates, row, rank)
            rank += 1
            continue
        pivot = first_bit(reduced, i)
        while pivot >= 0:
            flip(coordinates, row, number[pivot])
            pivot = next_bit(reduced, i, pivot)
    return basis[:rank], coordinates


@kernel
def _find_leaves(wide: WideGraph, gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leaves, and the window's masks in terms of the constant, the leaves and the gates."""
    count = 2 * len(gates)
    parts = np.zeros((count, wide.masks.shape[1]), np.uint64)
    hashes, weights = np.zeros((count, WORDS), np.uint64), np.zeros(count, np.int64)
    for row in range(count):
        mask = 2 * gates[row // 2] + row % 2
        bitpack.copy(parts, row, wide.masks, mask)
        total = load(wide.mask_hashes, mask, 0)
        for gate in gates:
            if get(parts, row, gate):
                flip(parts, row, gate)
                total ^= load(wide.node_hashes, gate, 0)
        parts[row, 0] &= ~bitpack.ONE
        store(hashes, row, 0, total)
        weights[row] = bitpack.weight(parts, row)
    basis, masks = _lightest_basis(hashes, weights)
    leaves = np.zeros((len(basis), parts.shape[1]), np.uint64)
    for i, row in enumerate(basis):
        bitpack.copy(leaves, i, parts, row)
    for row in range(count):
        mask = 2 * gates[row // 2] + row % 2
        masks[row, 0] = masks[row, 0] << bitpack.ONE | wide.masks[mask, 0] & bitpack.ONE
        for i, gate in enumerate(gates):
            if get(wide.masks, mask, gate):
                flip(masks, row, 1 + len(basis) + i)
    return leaves, masks


@kernel
def _find_users(wide: WideGraph, gates: np.ndarray) -> np.ndarray:
    """The masks of the users outside the window."""
    users = np.zeros((1, wide.users.shape[1]), np.uint64)
    for gate in gates:
        for w in range(users.shape[1]):
            users[0, w] |= wide.users[gate, w]
    for gate in gates:
        if get(users, 0, gate):
            flip(users, 0, gate)
    masks, user = np.zeros(2 * bitpack.weight(users, 0), np.int64), -1
    for i in range(0, len(masks), 2):
        user = next_bit(users, 0, user)
        masks[i], masks[i + 1] = 2 * user, 2 * user + 1
    return masks


@kernel
def cut_window(wide: WideGraph, window: np.ndarray) -> Cut:
    gates = _sorted_topologically(wide, window)
    leaves, masks = _find_leaves(wide, gates)
    outside, sign = _find_users(wide, gates), len(wide.masks) - 2
    parts, weights = np.zeros((len(outside), WORDS), np.uint64), np.zeros(len(outside), np.int64)
    for row, mask in enumerate(outside):
        for i, gate in enumerate(gates):
            if get(wide.masks, mask, gate):
                flip(parts, row, 1 + len(leaves) + i)
        weights[row] = BITS if mask == sign else bitpack.weight(parts, row)
    basis, coordinates = _lightest_basis(parts, weights)
    has_sign = outside[basis[-1]] == sign
    packed = np.zeros((len(masks) + len(basis) + (not has_sign), WORDS), np.uint64)
    for row in range(len(masks)):
        store(packed, row, 0, load(masks, row, 0))
    for i, row in enumerate(basis):
        store(packed, len(masks) + i, 0, load(parts, row, 0))
    return Cut(gates, leaves, packed, outside, coordinates)


@subkernel
def _add_wide(
    rows: np.ndarray, row: int, packed: np.ndarray, mask: int, cut: Cut, gates: np.ndarray
) -> None:
    """Adds a mask of a small graph, whose gates have these nodes, to a row of wide masks."""
    node = first_bit(packed, mask)
    while node >= 0:
        if node == 0:
            flip(rows, row, node)
        elif node <= len(cut.leaves):
            bitpack.add(rows, row, cut.leaves, node - 1)
        else:
            flip(rows, row, gates[node - 1 - len(cut.leaves)])
        node = next_bit(packed, mask, node)


@kernel
def replace_window(wide: WideGraph, cut: Cut, packed: np.ndarray, gates: np.ndarray) -> None:
    """Puts in a small graph with the same outputs, whose gates take these free nodes."""
    for i, gate in enumerate(gates):
        for side in range(2):
            _add_wide(wide.masks, 2 * gate + side, packed, 2 * i + side, cut, gates)
        wide.is_gate[gate] = True
        register(wide, gate)
    differences = np.zeros((len(packed) - 2 * len(gates), wide.masks.shape[1]), np.uint64)
    for k in range(len(differences)):
        _add_wide(differences, k, packed, 2 * len(gates) + k, cut, gates)
        _add_wide(differences, k, cut.packed, 2 * len(cut.gates) + k, cut, cut.gates)
    for first in range(0, len(cut.outside), 2):
        register(wide, cut.outside[first] // 2)
        for row in range(first, first + 2):
            k = first_bit(cut.coordinates, row)
            while k >= 0:
                bitpack.add(wide.masks, cut.outside[row], differences, k)
                k = next_bit(cut.coordinates, row, k)
        register(wide, cut.outside[first] // 2)
    remove_unused(wide)
