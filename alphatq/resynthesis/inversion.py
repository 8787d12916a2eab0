"""How a stretch that works in place erases its inputs and its products.

After the forward graph, the qubits span the inputs and the products. Start from the span of the
outputs, and add each element that is a quadratic function of what is there. If that reaches all,
the elements can be erased last first, by X measurements and conditioned CZs. Where it stalls, a
product of the inverse's own graph is computed too.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from alphatq.circuits.lemmas import SmallGraph
from alphatq.logic import random_patterns
from alphatq.resynthesis import tuning
from alphatq.search.graphs import Graph
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError
from alphatq.verification import counterexample

MaskPair = tuple[int, int]


class Relation(NamedTuple):
    """A mask that is the sum of some products of masks."""

    element: int
    products: tuple[MaskPair, ...]


class Inversion(NamedTuple):
    graph: Graph
    """With any further products."""
    relations: list[Relation]
    """Each uses only the outputs and the elements before it."""


class _RefutedError(Exception):
    """A relation held in every pattern, but not on this input."""

    def __init__(self, row: int) -> None:
        self.row = row


class _Patterns:
    """The nodes' values on many inputs. A *digest* adds up slices of a table, which keeps all its
    linear relations, and rare inputs too, in few bits."""

    def __init__(self, graph: Graph, rows: Sequence[int]) -> None:
        rng, count = random.Random(0), tuning.PATTERNS
        self.inputs = [random_patterns(rng, count) for _ in range(graph.inputs)]
        for row in rows:
            place = rng.randrange(count)
            for i, table in enumerate(self.inputs):
                self.inputs[i] = table & ~(1 << place) | (row >> i & 1) << place
        self.ones = (1 << count) - 1
        self.nodes = graph.simulate(self.inputs, self.ones)

    def table(self, mask: int) -> int:
        return gf2.combine(self.nodes, mask)

    @staticmethod
    def digest(table: int, bits: int) -> int:
        size = tuning.PATTERNS
        while size >= 2 * bits:
            size //= 2
            table = table >> size ^ table & (1 << size) - 1
        return table


class _RelationSearch:
    """Elimination on the digests of the nodes, and of products that are offered one by one."""

    def __init__(self, patterns: _Patterns, bits: int) -> None:
        self._patterns, self._bits, self._span = patterns, bits, gf2.Span()
        self._terms: list[MaskPair | int] = []
        self._nodes = 0

    def _add(self, term: MaskPair | int, table: int) -> Iterator[Relation]:
        self._terms.append(term)
        if not self._span.add(self._patterns.digest(table, self._bits)):
            terms = [self._terms[i] for i in gf2.bits(self._span.relations.pop())]
            self._terms.pop()
            self._span.forget_last()
            element = sum(term for term in terms if isinstance(term, int))
            yield Relation(element, tuple(term for term in terms if not isinstance(term, int)))

    def relations(self, products: Iterable[tuple[MaskPair, int]]) -> Iterator[Relation]:
        """Each product comes with its table."""
        while self._nodes < len(self._patterns.nodes):
            self._nodes += 1
            yield from self._add(1 << self._nodes - 1, self._patterns.nodes[self._nodes - 1])
        for pair, table in products:
            yield from self._add(pair, table)


def _grouped(products: Sequence[MaskPair]) -> tuple[MaskPair, ...]:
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


class _Closure:
    def __init__(
        self, graph: Graph, reference: Graph, rows: Sequence[int], is_late: Callable[[], bool]
    ) -> None:
        self.graph, self._reference, self._rows, self._is_late = graph, reference, rows, is_late
        self.relations: list[Relation] = []
        self._known: list[int] = []
        self._span = gf2.Span()
        self._residues = {
            node: list(gate) for node, gate in enumerate(graph.gates, graph.first_gate)
        }
        """For each product that is still to be looked at, its factors modulo what is known."""
        for mask in (1, *graph.outputs):
            self._know(mask)

    def _know(self, mask: int) -> bool:
        if mask in self._span:
            return False
        self._span.add(mask)
        self._known.append(mask)
        return True

    def _take(self, relation: Relation) -> None:
        if self._know(relation.element):
            self.relations.append(relation)

    def _take_own_products(self) -> None:
        """A product whose factors are known is its own relation."""
        is_growing = True
        while is_growing:
            size = len(self._known)
            for node, residues in list(self._residues.items())[:: 1 if size % 2 else -1]:
                residues[:] = map(self._span.remainder, residues)
                if not any(residues):
                    del self._residues[node]
                    self._take(
                        Relation(1 << node, (self.graph.gates[node - self.graph.first_gate],))
                    )
            is_growing = len(self._known) > size

    @cached_property
    def _patterns(self) -> _Patterns:
        return _Patterns(self.graph, self._rows)

    @cached_property
    def _reference_tables(self) -> list[MaskPair]:
        """The factors of the reference's products, which are those of its inverse too."""
        nodes = self._reference.simulate(self._patterns.inputs, self._patterns.ones)
        return [(gf2.combine(nodes, a), gf2.combine(nodes, b)) for a, b in self._reference.gates]

    def _known_factors(self) -> list[tuple[int | None, int | None]]:
        """For the reference's products, last first, each factor's mask if it is known."""
        bits, digest = self._few_bits, self._patterns.digest
        span = gf2.Span(digest(self._patterns.table(mask), bits) for mask in self._known)

        def mask_of(table: int) -> int | None:
            if (vector := digest(table, bits)) not in span:
                return None
            return gf2.combine(self._known, span.coordinates(vector))

        return [(mask_of(a), mask_of(b)) for a, b in reversed(self._reference_tables)]

    @property
    def _few_bits(self) -> int:
        return 4 * len(self._patterns.nodes) + 256

    def _with_tables(self, pairs: Iterable[MaskPair]) -> Iterator[tuple[MaskPair, int]]:
        table = self._patterns.table
        return (((a, b), table(a) & table(b)) for a, b in pairs)

    def _with_one_factor(self, factors: Iterable[int]) -> Iterator[Relation]:
        tables = [(mask, self._patterns.table(mask)) for mask in self._known[1:]]
        for a in dict.fromkeys(factors):
            if self._is_late():
                return
            own = self._patterns.table(a)
            products = (((a, b), own & table) for b, table in tables)
            yield from _RelationSearch(self._patterns, self._few_bits).relations(products)

    def _all_monomials(self) -> Iterator[tuple[MaskPair, int] | None]:
        """None whenever those of all that is known so far have been given."""
        tables: list[int] = []
        while len(tables) < tuning.MOST_QUADRATIC_DIMENSION and not self._is_late():
            if len(tables) == len(self._known):
                yield None
                continue
            mask = self._known[len(tables)]
            tables.append(self._patterns.table(mask))
            for i in range(1, len(tables) - 1):
                yield (self._known[i], mask), tables[i] & tables[-1]

    @cached_property
    def _quadratic_search(self) -> tuple[_RelationSearch, Iterator[tuple[MaskPair, int] | None]]:
        dimension = min(len(self._patterns.nodes) + 8, tuning.MOST_QUADRATIC_DIMENSION)
        bits = dimension**2 // 2 + self._few_bits
        return _RelationSearch(self._patterns, bits), self._all_monomials()

    def _candidates(self, pairs: list[MaskPair], factors: list[int]) -> Iterator[Relation]:
        """Those with the fewest products come first."""
        yield from _RelationSearch(self._patterns, self._few_bits).relations(
            self._with_tables(pairs)
        )
        yield from self._with_one_factor(factors)
        search, monomials = self._quadratic_search
        yield from search.relations(iter(lambda: next(monomials, None), None))

    def _prove(self, relation: Relation) -> None:
        graph = self.graph
        first = graph.first_gate + len(graph.gates)
        claim = relation.element ^ (1 << len(relation.products)) - 1 << first
        pruned = Graph(graph.inputs, (*graph.gates, *relation.products), (claim,)).pruned()
        question = SmallGraph(pruned.gates, pruned.outputs)
        row = counterexample(graph.inputs, question, tuning.CONFLICTS, self._is_late)
        if row is not None:
            raise _RefutedError(row)

    def _compute_another(self, pairs: list[MaskPair]) -> bool:
        span = gf2.Span(self._patterns.digest(t, self._few_bits) for t in self._patterns.nodes)
        for pair, table in self._with_tables(pairs):
            if self._patterns.digest(table, self._few_bits) not in span:
                self._take(Relation(1 << len(self._patterns.nodes), (pair,)))
                self.graph = replace(self.graph, gates=(*self.graph.gates, pair))
                self._patterns.nodes.append(table)
                return True
        return False

    def complete(self, most_gates: int) -> bool:
        while True:
            self._take_own_products()
            if len(self._known) == self.graph.first_gate + len(self.graph.gates):
                return True
            if self._is_late() or len(self.graph.gates) > tuning.MOST_RELATED_GATES:
                return False
            found = self._known_factors()
            pairs = [(a, b) for a, b in found if a is not None and b is not None]
            own = (f for a, b in self.graph.gates for f in (a, b, a ^ b) if f in self._span)
            factors = [*(f for pair in found for f in pair if f is not None), *own]
            new = (r for r in self._candidates(pairs, factors) if r.element not in self._span)
            if relation := next(new, None):
                self._prove(relation := relation._replace(products=_grouped(relation.products)))
                self._take(relation)
            elif len(self.graph.gates) >= most_gates or not self._compute_another(pairs):
                return False


def inversion_of(
    graph: Graph, reference: Graph, most_gates: int, is_late: Callable[[], bool]
) -> Inversion | None:
    """Every relation is proved. The `reference` has the same inputs and outputs, and lends its
    products as hints. None if no way was found with so many gates in all."""
    rows: list[int] = []
    while len(rows) <= tuning.MOST_COUNTEREXAMPLES:
        closure = _Closure(graph, reference, rows, is_late)
        try:
            return (
                Inversion(closure.graph, closure.relations)
                if closure.complete(most_gates)
                else None
            )
        except _RefutedError as refuted:
            rows.append(refuted.row)
        except TooHardError:
            break
    return None
