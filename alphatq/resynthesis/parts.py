"""Hands the search a stretch's logic as one graph or several, and puts its results together.

A part is a run of products. Like a window, it has a basis of what they use as its inputs, and a
basis of what is used of them as its outputs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.lemmas import Lemma, Parity, SmallGraph
from alphatq.resynthesis import tuning
from alphatq.resynthesis.logic import ONE, Logic, ProductTable, simulate, sum_of
from alphatq.search.graphs import MOST_INPUTS, Graph, Lineage, input_tables
from alphatq.tensors import gf2
from alphatq.verification import fits_truth_tables


class GraphPart(NamedTuple):
    graph: Graph
    leaves: list[Parity]
    nodes: list[int]


def small_graph(graph: Graph) -> SmallGraph:
    return SmallGraph(graph.gates, (*graph.outputs, graph.sign))


def needs_trails(graph: Graph) -> bool:
    """Whether truth tables may be unable to prove what it becomes, if that is much heavier."""
    summands = tuning.HEAVIEST_WALKED * graph.weight
    return graph.inputs > MOST_INPUTS and not fits_truth_tables(graph.inputs, summands)


def _sum_at(meanings: Sequence[Parity], mask: int) -> Parity:
    return sum_of([meanings[place] for place in gf2.bits(mask)])


def _part(factors: ProductTable, nodes: list[int], used: set[int], sign: int) -> GraphPart:
    """`used` and `sign` are masks over the part's own products."""
    places = {node: place for place, node in enumerate(nodes)}
    outside: dict[int, int] = {}
    split = []
    for function in (factor for node in nodes for factor in factors[node]):
        inner = outer = 0
        for node in sorted(function - ONE, key=abs):
            if node in places:
                inner |= 1 << places[node]
            else:
                outer |= 1 << outside.setdefault(node, len(outside))
        split.append((0 in function, outer, inner))
    basis, names = gf2.lightest_basis(outer for _, outer, _ in split), list(outside)
    span, shift = gf2.Span(basis), 1 + len(basis)
    masks = [one | span.coordinates(outer) << 1 | inner << shift for one, outer, inner in split]
    outputs = gf2.lightest_basis(used)
    graph = Graph(
        inputs=len(basis),
        gates=tuple(zip(masks[::2], masks[1::2], strict=True)),
        outputs=tuple(mask << shift for mask in outputs),
        sign=0 if sign in gf2.Span(outputs) else sign << shift,
    )
    return GraphPart(graph, [frozenset(names[i] for i in gf2.bits(mask)) for mask in basis], nodes)


def _levels(factors: ProductTable) -> list[tuple[list[int], list[int]]]:
    """The nodes that stand for sums, and the products, by the most such nodes on a path to them.
    No part may hold both ends of such a path, as the walk would not see it."""
    if all(other != ONE for _, other in factors.values()):
        return [([], list(factors))]
    depths: dict[int, int] = {}
    levels: list[tuple[list[int], list[int]]] = [([], [])]
    for node, (u, v) in factors.items():
        depths[node] = depth = max((depths.get(other, 0) for other in u | v), default=0) + (
            v == ONE
        )
        if depth == len(levels):
            levels.append(([], []))
        levels[depth][v != ONE].append(node)
    return levels


class Parts:
    def __init__(self, logic: Logic) -> None:
        """The logic must be pruned."""
        self._logic, levels = logic, _levels(logic.factors)
        size = tuning.PART if len(logic.factors) > tuning.LARGEST_WHOLE else tuning.LARGEST_WHOLE
        runs: list[list[int]] = []
        self._sums: dict[int, list[int]] = defaultdict(list)
        """The nodes that stand for sums, by the part that they come before."""
        for sums, products in levels:
            self._sums[len(runs)] += sums
            runs += [products[start : start + size] for start in range(0, len(products), size)]
        self._places = {n: (k, place) for k, run in enumerate(runs) for place, n in enumerate(run)}
        outside = [logic.factors[node][0] for sums, _ in levels for node in sums] + logic.results
        used: list[set[int]] = [set() for _ in runs]
        users = [(k, f) for k, run in enumerate(runs) for node in run for f in logic.factors[node]]
        for user, function in (*users, *((-1, result) for result in outside)):
            for k, mask in self._by_part(function).items():
                if k != user:
                    used[k].add(mask)
        signs = self._by_part(logic.sign)
        self.parts = [_part(logic.factors, run, used[k], signs[k]) for k, run in enumerate(runs)]

    def _by_part(self, function: Parity) -> dict[int, int]:
        masks: dict[int, int] = defaultdict(int)
        for node in function:
            if node in self._places:
                k, place = self._places[node]
                masks[k] |= 1 << place
        return masks

    def assembled(self, found: Sequence[Lineage], last_node: int) -> "Assembly":
        """The logic with these graphs for its parts. New nodes are numbered past `last_node`."""
        factors: ProductTable = {}
        spans: list[gf2.Span] = []
        results: list[list[Parity]] = []
        steps: list[_Route] = []

        def image(function: Parity) -> Parity:
            masks = self._by_part(function).items()
            inside = (_sum_at(results[k], spans[k].coordinates(mask)) for k, mask in masks)
            return sum_of([[node for node in function if node not in self._places], *inside])

        def add_sums() -> None:
            for node in self._sums.get(len(results), ()):
                factors[node] = image(self._logic.factors[node][0]), ONE

        for part, lineage in zip(self.parts, found, strict=True):
            add_sums()
            leaves, graph, nodes = list(map(image, part.leaves)), lineage.graph, part.nodes
            if graph != part.graph:
                steps.append(step := _Route(part._replace(leaves=leaves), lineage, last_node + 1))
                nodes, last_node = step.nodes()
            meanings = [ONE, *leaves, *(frozenset((node,)) for node in nodes)]
            for node, (a, b) in zip(nodes, graph.gates, strict=True):
                factors[node] = _sum_at(meanings, a), _sum_at(meanings, b)
            spans.append(gf2.Span(m >> graph.first_gate for m in small_graph(part.graph).outputs))
            results.append([_sum_at(meanings, mask) for mask in small_graph(graph).outputs])
        add_sums()
        return Assembly(self._logic.mapped(factors, image).pruned(), last_node, steps)


class _Route:
    """From a part's own graph to one that the walk found: in one lemma, or window by window."""

    def __init__(self, part: GraphPart, lineage: Lineage, first_node: int) -> None:
        self._part, self._graph, self._first_node = part, lineage.graph, first_node
        self._trails = lineage.trails
        inputs, summands = part.graph.inputs, part.graph.weight + self._graph.weight
        changes = (change for trail in self._trails for change in trail.changes)
        lemmas = sum(
            tuning.LEMMAS_PER_STRIDE if len(change.packed_leaves) > MOST_INPUTS else 1
            for change in changes
        )
        is_quicker = summands << inputs < lemmas * tuning.TABLE_BITS_PER_LEMMA
        if inputs <= MOST_INPUTS or (is_quicker and fits_truth_tables(inputs, 2 * summands)):
            self._trails = ()

    def nodes(self) -> tuple[list[int], int]:
        """The nodes of the new graph's gates, and the last node that was taken on the way."""
        nodes, first = self._part.nodes, self._first_node
        if not self._trails:
            end = first + len(self._graph.gates)
            return list(range(first, end)), end - 1
        for trail in self._trails:
            names = dict(enumerate(nodes, self._graph.first_gate))
            for change in trail.changes:
                names.update((slot, first + i) for i, slot in enumerate(change.new_gates))
                first += len(change.new_gates)
            nodes = [names[slot] for slot in trail.nodes]
        return nodes, first - 1

    def lemmas(self) -> Iterator[Lemma]:
        (old, leaves, nodes), first = self._part, self._first_node
        if not self._trails:
            sums = tuple(tuple(sorted(leaf)) for leaf in leaves)
            yield Lemma(sums, tuple(nodes), small_graph(old), first, small_graph(self._graph))
        for trail in self._trails:
            names = dict(enumerate(nodes, old.first_gate))
            for change in trail.changes:
                sums = tuple(
                    tuple(sum_of([(names[i],) if i > old.inputs else leaves[i - 1] for i in leaf]))
                    for leaf in change.leaves()
                )
                before, after = (SmallGraph(*side) for side in change.sides())
                yield Lemma(sums, tuple(names[i] for i in change.old_gates), before, first, after)
                names.update((slot, first + i) for i, slot in enumerate(change.new_gates))
                first += len(change.new_gates)
            nodes = [names[slot] for slot in trail.nodes]


class Assembly(NamedTuple):
    logic: Logic
    last_node: int
    steps: Sequence[_Route] = ()

    def lemmas(self) -> list[Lemma]:
        return [lemma for step in self.steps for lemma in step.lemmas()]


class FreeTable:
    """As `Parts`, for a small table with unspecified outputs. It needs no lemma."""

    def __init__(self, logic: Logic) -> None:
        self._logic, self._outputs = logic, [q for q, _ in logic.unspecified]
        self._inputs = [~q for q in logic.values if q not in {*self._outputs, *logic.zeros}]
        n = len(self._inputs)
        bits = {node: 1 << i for i, node in enumerate((0, *self._inputs, *logic.factors))}
        table = simulate(
            logic.factors, dict(zip(self._inputs, input_tables(n), strict=True)), 2**2**n - 1
        )

        def mask(function: Parity) -> int:
            return sum(bits.get(node, 0) for node in function)

        gates = tuple((mask(u), mask(v)) for u, v in logic.factors.values())
        outputs = tuple(mask(logic.values[q]) for q in self._outputs)
        free = tuple(table(where) for _, where in logic.unspecified)
        self.parts = [GraphPart(Graph(n, gates, outputs, 0, free).pruned(), [], [])]

    @staticmethod
    def suits(logic: Logic) -> bool:
        inputs = len(logic.values) - len(logic.unspecified)
        is_small = inputs <= MOST_INPUTS and len(logic.factors) <= tuning.LARGEST_WHOLE
        return bool(logic.unspecified) and is_small

    def assembled(self, found: Sequence[Lineage], last_node: int) -> Assembly:
        graph, logic = found[0].graph, self._logic
        nodes = range(1, len(graph.gates) + 1)
        meanings = [frozenset((node,)) for node in (0, *self._inputs, *nodes)]
        sums = ((_sum_at(meanings, a), _sum_at(meanings, b)) for a, b in graph.gates)
        values = logic.values | {
            q: logic.start(q) ^ _sum_at(meanings, mask)
            for q, mask in zip(self._outputs, graph.outputs, strict=True)
        }
        factors = dict(zip(nodes, sums, strict=True))
        return Assembly(replace(logic, factors=factors, values=values, unspecified=()), last_node)
