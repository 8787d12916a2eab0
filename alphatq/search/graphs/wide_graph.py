"""A graph of any size in arrays, from which kernels cut windows and put them back.

A gate keeps its node while it lives, in no particular order. A *user* is a gate, or the number of
nodes plus an output's number, and has the masks `2·user` and `2·user + 1`. The last is the sign.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.vectors import load, repeated, store, vector_rows
from alphatq.tensors import bitpack, gf2
from alphatq.tensors.bitpack import first_bit, flip, get, next_bit
from alphatq.tensors.kernels import kernel, subkernel

SPARE_NODES = 192


class WideGraph(NamedTuple):
    masks: np.ndarray
    users: np.ndarray
    """For each node, the users that have it."""
    node_hashes: np.ndarray
    """A random vector for each node, and 0 for the constant. Their sums stand for masks in every
    question of rank."""
    mask_hashes: np.ndarray
    is_gate: np.ndarray
    """For each node, whether it is a living gate."""
    first_gate: int


@subkernel
def register(wide: WideGraph, user: int) -> None:
    """Enters a user in its operands' rows of `users`, or takes it out again. Hashes its masks."""
    for mask in range(2 * user, 2 * user + 2):
        total, node = repeated(0), first_bit(wide.masks, mask)
        while node >= 0:
            total ^= load(wide.node_hashes, node, 0)
            if mask == 2 * user or not get(wide.masks, 2 * user, node):
                flip(wide.users, node, user)
            node = next_bit(wide.masks, mask, node)
        store(wide.mask_hashes, mask, 0, total)


@subkernel
def remove_unused(wide: WideGraph) -> None:
    is_done = False
    while not is_done:
        is_done = True
        for gate in range(len(wide.is_gate) - 1, 0, -1):
            if wide.is_gate[gate] and first_bit(wide.users, gate) < 0:
                register(wide, gate)
                bitpack.clear(wide.masks, 2 * gate)
                bitpack.clear(wide.masks, 2 * gate + 1)
                wide.is_gate[gate] = is_done = False


@kernel
def _register_all(wide: WideGraph) -> None:
    for user in range(len(wide.masks) // 2):
        register(wide, user)


@kernel
def _pack(wide: WideGraph, order: np.ndarray, packed: np.ndarray) -> None:
    """Lists the gates in a topological order, and writes all masks in that numbering."""
    nodes = len(wide.is_gate)
    number, waiting, count = np.arange(nodes), np.zeros(nodes, np.int64), 0
    for gate in range(nodes):
        user = first_bit(wide.users, gate) if wide.is_gate[gate] else -1
        while 0 <= user < nodes:
            waiting[user] += 1
            user = next_bit(wide.users, gate, user)
    for gate in range(nodes):
        if wide.is_gate[gate] and not waiting[gate]:
            order[count] = gate
            count += 1
    for place in range(len(order)):
        gate = order[place]
        number[gate], user = wide.first_gate + place, first_bit(wide.users, gate)
        while 0 <= user < nodes:
            waiting[user] -= 1
            if not waiting[user]:
                order[count] = user
                count += 1
            user = next_bit(wide.users, gate, user)
    for row in range(len(packed)):
        output = row - 2 * len(order)
        mask = 2 * order[row // 2] + row % 2 if output < 0 else 2 * (nodes + output)
        node = first_bit(wide.masks, mask)
        while node >= 0:
            flip(packed, row, number[node])
            node = next_bit(wide.masks, mask, node)


def widened(graph: Graph, rng: np.random.Generator) -> WideGraph:
    nodes = graph.first_gate + len(graph.gates) + SPARE_NODES
    users, ends = nodes + len(graph.outputs) + 1, (*graph.outputs, graph.sign)
    masks = [0] * 2 * graph.first_gate + [mask for gate in graph.gates for mask in gate]
    masks += [0] * 2 * SPARE_NODES + [mask for end in ends for mask in (end, 0)]
    is_gate, hashes = np.zeros(nodes, np.bool_), vector_rows(nodes)
    is_gate[graph.first_gate : -SPARE_NODES] = True
    hashes[1:] = rng.integers(0, 2**64, hashes[1:].shape, np.uint64)
    wide = WideGraph(
        masks=gf2.to_words(masks, users),
        users=gf2.to_words([0] * nodes, users),
        node_hashes=hashes,
        mask_hashes=vector_rows(2 * users),
        is_gate=is_gate,
        first_gate=graph.first_gate,
    )
    _register_all(wide)
    return wide


def narrowed(wide: WideGraph, like: Graph) -> tuple[Graph, list[int]]:
    """The graph, and the node that each of its gates had."""
    order = np.zeros(wide.is_gate.sum(), np.int64)
    packed = np.zeros((2 * len(order) + len(like.outputs) + 1, wide.masks.shape[1]), np.uint64)
    _pack(wide, order, packed)
    return like.with_masks(gf2.from_words(packed)), order.tolist()
