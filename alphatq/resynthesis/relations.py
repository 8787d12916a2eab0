"""Proposes sums of nodes that are quadratic functions of others, by elimination on patterns."""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from alphatq.logic import random_patterns
from alphatq.resynthesis import tuning
from alphatq.search.graphs import Graph
from alphatq.tensors import gf2

MaskPair = tuple[int, int]
_NEIGHBORS = 256
"""The patterns that are put beside a counterexample. Most of its inputs stay as they are."""


class Relation(NamedTuple):
    """A mask that is the sum of some products of masks."""

    element: int
    products: tuple[MaskPair, ...]


@cache
def _ones(bits: int) -> int:
    return (1 << bits) - 1


class Patterns:
    """The nodes' values on many inputs. A *digest* adds up slices of a table, which keeps all its
    linear relations, and rare inputs too, in few bits."""

    def __init__(self, graph: Graph, counterexamples: Sequence[int]) -> None:
        rng, rare = random.Random(0), len(counterexamples)
        count = min(tuning.FEWEST_PATTERNS << rare // 2, tuning.MOST_PATTERNS)
        self._count = count = min(count, max(32 << graph.inputs, 4 * _NEIGHBORS * 2**rare))
        self.ones = _ones(count)
        self.inputs = [random_patterns(rng, count - rare * _NEIGHBORS) for _ in range(graph.inputs)]
        for row in counterexamples:
            for i, table in enumerate(self.inputs):
                a, b, c = (rng.getrandbits(_NEIGHBORS) for _ in range(3))
                same = (1 << _NEIGHBORS) - 1 if row >> i & 1 else 0
                self.inputs[i] = table << _NEIGHBORS | same ^ a & b & c & ~1
        self.nodes = graph.simulate(self.inputs, self.ones)
        self._digests: dict[tuple[int, int], int] = {}

    def table(self, mask: int) -> int:
        return gf2.combine(self.nodes, mask)

    def digest(self, table: int, bits: int) -> int:
        """It has at least so many bits, if the table has."""
        size = self._count
        while size >= 2 * bits:
            size //= 2
            table = table >> size ^ table & _ones(size)
        return table

    def node_digest(self, node: int, bits: int) -> int:
        if (node, bits) not in self._digests:
            self._digests[node, bits] = self.digest(self.nodes[node], bits)
        return self._digests[node, bits]


class RelationSearch:
    """Elimination on the digests of the nodes, and of products that are offered one by one."""

    def __init__(self, patterns: Patterns, bits: int) -> None:
        self._patterns, self._bits, self._span = patterns, bits, gf2.Span()
        self._terms: list[MaskPair | int] = []
        self._nodes = 0

    def _add(self, term: MaskPair | int, digest: int) -> Iterator[Relation]:
        self._terms.append(term)
        if not self._span.add(digest):
            terms = [self._terms[i] for i in gf2.bits(self._span.relations.pop())]
            self._terms.pop()
            self._span.forget_last()
            element = sum(term for term in terms if isinstance(term, int))
            yield Relation(element, tuple(term for term in terms if not isinstance(term, int)))

    def relations(self, products: Iterable[tuple[MaskPair, int]]) -> Iterator[Relation]:
        """Each product comes with its table."""
        while self._nodes < len(self._patterns.nodes):
            node, self._nodes = self._nodes, self._nodes + 1
            yield from self._add(1 << node, self._patterns.node_digest(node, self._bits))
        for pair, table in products:
            yield from self._add(pair, self._patterns.digest(table, self._bits))


def grouped(products: Sequence[MaskPair]) -> tuple[MaskPair, ...]:
    """The same sum, with common factors taken out."""
    left, result = list(products), []
    while left:
        factors = [factor for pair in left for factor in pair]
        common, other = max(dict.fromkeys(factors), key=factors.count), 0
        for a, b in (pair for pair in left if common in pair):
            other ^= a ^ b ^ common
        result.append((common, other))
        left = [pair for pair in left if common not in pair]
    return tuple(result)
