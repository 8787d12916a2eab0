"""Cuts a large graph into regions, whose windows can be walked side by side, and merges the gains.

A region is a run of gates in a topological order. Like a window, it has a basis of what they use as
its inputs, and a basis of what is used of them as its outputs. So its walk needs no other region.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.walk_tasks import WalkTask
from alphatq.search.graphs.walkers import Trail, Walked
from alphatq.search.graphs.wide_graph import SPARE_NODES
from alphatq.tensors import gf2


class Region(NamedTuple):
    graph: Graph
    leaves: list[int]
    """For each of its inputs, the mask that it has in the whole graph."""
    nodes: list[int]
    """For each of its gates, and then for each spare node of a walk, the whole graph's node."""


def _depth_first(graph: Graph, rng: random.Random) -> list[int]:
    """The gates, each after its operands. A run of them is a few cones, and differs by the draw."""
    first, order = graph.first_gate, dict[int, None]()

    def gates_in(mask: int) -> list[int]:
        gates = [first + place for place in gf2.bits(mask >> first) if first + place not in order]
        return rng.sample(gates, len(gates))

    waiting = gates_in(reduce(or_, graph.outputs, graph.sign))
    while waiting:
        a, b = graph.gates[waiting[-1] - first]
        if operands := gates_in(a | b):
            waiting += operands
        else:
            order[waiting.pop()] = None
    return list(order)


class Cutting:
    def __init__(self, graph: Graph, count: int, rng: random.Random) -> None:
        """The graph must be pruned."""
        self._graph, order = graph, _depth_first(graph, rng)
        runs = [
            order[k * len(order) // count : (k + 1) * len(order) // count] for k in range(count)
        ]
        self._places = {n: (k, place) for k, run in enumerate(runs) for place, n in enumerate(run)}
        used: list[set[int]] = [set() for _ in runs]
        users = [(k, mask) for k, run in enumerate(runs) for mask in self._factors(run)]
        for user, mask in (*users, *((-1, output) for output in graph.outputs)):
            for k, part in self._by_region(mask).items():
                if k != user:
                    used[k].add(part)
        signs = self._by_region(graph.sign)
        self.regions = [self._region(k, run, used[k], signs[k]) for k, run in enumerate(runs)]

    def _factors(self, run: Iterable[int]) -> list[int]:
        return [mask for node in run for mask in self._graph.gates[node - self._graph.first_gate]]

    def _by_region(self, mask: int) -> dict[int, int]:
        """The mask's gates, as a mask over the gates of each region."""
        parts: dict[int, int] = defaultdict(int)
        for gate in gf2.bits(mask >> self._graph.first_gate):
            k, place = self._places[self._graph.first_gate + gate]
            parts[k] |= 1 << place
        return parts

    def _region(self, k: int, run: list[int], used: set[int], sign: int) -> Region:
        factors, outside = self._factors(run), ~sum(1 << node for node in (0, *run))
        leaves, outputs = gf2.lightest_basis(m & outside for m in factors), gf2.lightest_basis(used)
        span, shift = gf2.Span(leaves), 1 + len(leaves)
        masks = [
            mask & 1 | span.coordinates(mask & outside) << 1 | self._by_region(mask)[k] << shift
            for mask in factors
        ]
        graph = Graph(
            inputs=len(leaves),
            gates=tuple(zip(masks[::2], masks[1::2], strict=True)),
            outputs=tuple(mask << shift for mask in outputs),
            sign=0 if sign in gf2.Span(outputs) else sign << shift,
        )
        spare = self._graph.first_gate + len(self._graph.gates) + k * SPARE_NODES
        return Region(graph, leaves, [*run, *range(spare, spare + SPARE_NODES)])

    def merged(self, walks: Sequence[Walked | None]) -> Walked:
        """From what `walk_in` gave for each region. With None, that region stays as it is.

        The last region's windows come first in the trail, as they name the old nodes of the others.
        """
        whole, gates, nodes = self._graph, list[tuple[int, int]](), list[int]()
        spans: list[gf2.Span] = []
        results: list[list[int]] = []

        def image(mask: int) -> int:
            total = mask & (1 << whole.first_gate) - 1
            for k, part in self._by_region(mask).items():
                total ^= gf2.combine(results[k], spans[k].coordinates(part))
            return total

        for region, walked in zip(self.regions, walks, strict=True):
            old, new = region.graph, walked.last if walked else region.graph
            first = whole.first_gate + len(gates)
            meanings = [1, *map(image, region.leaves)]
            meanings += [1 << node for node in range(first, first + len(new.gates))]
            gates += [(gf2.combine(meanings, a), gf2.combine(meanings, b)) for a, b in new.gates]
            nodes += (
                walked.trail.nodes if walked and walked.trail else region.nodes[: len(old.gates)]
            )
            spans.append(gf2.Span(mask >> old.first_gate for mask in (*old.outputs, old.sign)))
            results.append([gf2.combine(meanings, mask) for mask in (*new.outputs, new.sign)])
        outputs = tuple(map(image, whole.outputs))
        graph = replace(whole, gates=tuple(gates), outputs=outputs, sign=image(whole.sign))
        needed, done = graph.needed(), [walked for walked in walks if walked]
        changes = [change for each in reversed(done) if each.trail for change in each.trail.changes]
        trail = Trail(
            changes, [n for i, n in enumerate(nodes, graph.first_gate) if needed >> i & 1]
        )
        return Walked(graph := graph.pruned(), graph, sum(walked.work for walked in done), trail)


def walk_in(region: Region, task: WalkTask, stop: np.ndarray) -> Walked:
    """Takes a walk by windows on the region, and gives its trail in the whole graph's nodes."""
    walked, first = task(stop), region.graph.first_gate
    assert walked.trail is not None
    masks = [1, *region.leaves, *(1 << node for node in region.nodes)]

    def renamed(gates: list[int]) -> list[int]:
        return [region.nodes[gate - first] for gate in gates]

    changes = []
    for change in walked.trail.changes:
        leaves = [gf2.combine(masks, leaf) for leaf in gf2.from_words(change.packed_leaves)]
        packed = gf2.to_words(leaves, max(leaves, default=1).bit_length())
        old, new = renamed(change.old_gates), renamed(change.new_gates)
        changes.append(change._replace(packed_leaves=packed, old_gates=old, new_gates=new))
    return walked._replace(trail=Trail(changes, renamed(walked.trail.nodes)))
