"""Decides whether some outputs of an XOR-AND graph are always 0: by truth tables, or the solver."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from alphatq.circuits.lemmas import SmallGraph
from alphatq.tensors import gf2
from alphatq.tensors.kernels import kernel
from alphatq.tensors.sat import TooHardError, never
from alphatq.verification.boolean.functions import BooleanFunctions, variable_tables

CONFLICTS = 400_000
_FEW_CONFLICTS = 3000
"""For the solver's short try before a table that takes a while."""
_MOST_BITS_IN_INTS, _QUICK_BITS, _MOST_BITS = 2**31, 2**37, 2**42
"""The rows of a table times the graph's summands. The kernel takes about 2⁴⁰ in a second."""
_CHUNK_VARIABLES = 12
"""The kernel takes so many variables at a time, which keeps its tables in the cache."""


def _summands(graph: SmallGraph) -> int:
    products = sum(a.bit_count() + b.bit_count() + 1 for a, b in graph.gates)
    return products + sum(mask.bit_count() for mask in graph.outputs)


def fits_truth_tables(variables: int, summands: int) -> bool:
    """Whether a graph whose masks have so many nodes in all is settled within seconds."""
    return variables <= 40 and summands << variables <= _MOST_BITS


def _by_ints(variables: int, graph: SmallGraph) -> int | None:
    tables = [(1 << 2**variables) - 1, *variable_tables(variables)]
    for a, b in graph.gates:
        tables.append(gf2.combine(tables, a) & gf2.combine(tables, b))
    for mask in graph.outputs:
        if table := gf2.combine(tables, mask):
            return table.bit_length() - 1
    return None


@kernel
def _first_row(
    tables: np.ndarray, variables: int, gates: int, starts: np.ndarray, nodes: np.ndarray, part: int
) -> int:
    """A row in which an output is 1, or -1, among 64 chunks. Mask `m` is the sum of
    `nodes[starts[m]:starts[m + 1]]`. The first tables are those of the lowest variables."""
    words, total = tables.shape[1], np.zeros(tables.shape[1], np.uint64)
    for chunk in range(64 * part, min(64 * part + 64, 1 << variables - _CHUNK_VARIABLES)):
        for high in range(variables - _CHUNK_VARIABLES):
            for w in range(words):
                tables[1 + _CHUNK_VARIABLES + high, w] = -(chunk >> high & 1)
        for mask in range(len(starts) - 1):
            for w in range(words):
                total[w] = 0
            for node in nodes[starts[mask] : starts[mask + 1]]:
                for w in range(words):
                    total[w] ^= tables[node, w]
            if mask >= 2 * gates:
                for row in range(64 * words if total.any() else 0):
                    if total[row >> 6] >> np.uint64(row & 63) & np.uint64(1):
                        return chunk << _CHUNK_VARIABLES | row
                continue
            gate = 1 + variables + mask // 2
            for w in range(words):
                tables[gate, w] = total[w] & tables[gate, w] if mask % 2 else total[w]
    return -1


def _by_chunks(variables: int, graph: SmallGraph, should_stop: Callable[[], bool]) -> int | None:
    masks = [*(mask for gate in graph.gates for mask in gate), *graph.outputs]
    starts = np.cumsum([0, *(mask.bit_count() for mask in masks)])
    nodes = np.array([node for mask in masks for node in gf2.bits(mask)], np.uint32)
    rows, gates = 2**_CHUNK_VARIABLES, len(graph.gates)
    low = [(1 << rows) - 1, *variable_tables(_CHUNK_VARIABLES)]
    tables = gf2.to_words(low + [0] * (variables - _CHUNK_VARIABLES + gates), rows)
    for part in range(max(2**variables // rows // 64, 1)):
        if should_stop():
            raise TooHardError
        if (row := _first_row(tables, variables, gates, starts, nodes, part)) >= 0:
            return row
    return None


def _by_solver(
    variables: int, graph: SmallGraph, conflicts: int, should_stop: Callable[[], bool]
) -> int | None:
    functions = BooleanFunctions(conflicts, should_stop)
    nodes = [1, *(functions.variable() for _ in range(variables))]
    for a, b in graph.gates:
        nodes.append(functions.both(gf2.combine(nodes, a), gf2.combine(nodes, b)))
    for mask in graph.outputs:
        if (ones := functions.solution(gf2.combine(nodes, mask))) is not None:
            return ones >> 1
    return None


def quick_counterexample(
    variables: int, graph: SmallGraph, should_stop: Callable[[], bool] = never
) -> int | None:
    """The first try of `counterexample`, which takes a fraction of a second."""
    bits = max(_summands(graph), 1) << variables
    if variables <= _CHUNK_VARIABLES or bits <= _MOST_BITS_IN_INTS:
        return _by_ints(variables, graph)
    if bits <= _QUICK_BITS:
        return _by_chunks(variables, graph, should_stop)
    return _by_solver(variables, graph, _FEW_CONFLICTS, should_stop)


def counterexample(
    variables: int,
    graph: SmallGraph,
    conflicts: int = CONFLICTS,
    should_stop: Callable[[], bool] = never,
) -> int | None:
    """Values of the variables, as the bits of an int, at which an output is 1. None if there are
    none. Raises TooHardError."""
    with suppress(TooHardError):
        return quick_counterexample(variables, graph, should_stop)
    if fits_truth_tables(variables, _summands(graph)):
        return _by_chunks(variables, graph, should_stop)
    return _by_solver(variables, graph, conflicts, should_stop)


def side_by_side(variables: int, first: SmallGraph, second: SmallGraph) -> SmallGraph:
    """One graph whose outputs are the differences of theirs."""
    low = (2 << variables) - 1

    def moved(masks: Sequence[int]) -> list[int]:
        return [mask & low | (mask & ~low) << len(first.gates) for mask in masks]

    gates = (*first.gates, *((a, b) for a, b in map(moved, second.gates)))
    pairs = zip(first.outputs, moved(second.outputs), strict=True)
    return SmallGraph(gates, tuple(a ^ b for a, b in pairs))
