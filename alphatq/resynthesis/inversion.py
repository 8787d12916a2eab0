"""How a stretch that works in place erases its inputs and its products.

After the forward graph, the qubits span the inputs and the products. Start from the span of the
outputs, and add each element that is a quadratic function of what is there. If that reaches all,
the elements can be erased last first, by X measurements and conditioned CZs. Where it stalls, a
product of the inverse's own graph is computed too.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from alphatq.circuits.lemmas import SmallGraph
from alphatq.resynthesis import tuning
from alphatq.resynthesis.relations import MaskPair, Patterns, Relation, RelationSearch, grouped
from alphatq.search.graphs import Graph
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError
from alphatq.verification import counterexample


class Inversion(NamedTuple):
    further: dict[int, MaskPair]
    """The factors of the products that are computed beyond the graph's, by their nodes."""
    relations: list[Relation]
    """Each uses only the outputs and the elements after it."""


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
    def _patterns(self) -> Patterns:
        return Patterns(self.graph, self._rows)

    @cached_property
    def _reference_tables(self) -> list[MaskPair]:
        """The factors of the reference's products, which are those of its inverse too."""
        nodes = self._reference.simulate(self._patterns.inputs, self._patterns.ones)
        tables = [gf2.combine(nodes, mask) for mask in self._reference.outputs]
        return list(zip(tables[::2], tables[1::2], strict=True))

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
            yield from RelationSearch(self._patterns, self._few_bits).relations(products)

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
    def _quadratic_search(self) -> tuple[RelationSearch, Iterator[tuple[MaskPair, int] | None]]:
        dimension = min(len(self._patterns.nodes) + 8, tuning.MOST_QUADRATIC_DIMENSION)
        bits = dimension**2 // 2 + self._few_bits
        return RelationSearch(self._patterns, bits), self._all_monomials()

    def _candidates(self, pairs: list[MaskPair], factors: list[int]) -> Iterator[Relation]:
        """Those with the fewest products come first."""
        yield from RelationSearch(self._patterns, self._few_bits).relations(
            self._with_tables(pairs)
        )
        yield from self._with_one_factor(factors)
        search, monomials = self._quadratic_search
        yield from search.relations(iter(lambda: next(monomials, None), None))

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
                self._take(relation._replace(products=grouped(relation.products)))
            elif len(self.graph.gates) >= most_gates or not self._compute_another(pairs):
                return False


def _without_idle_products(own: Graph, closure: _Closure) -> Inversion:
    """A further product that no later relation uses was computed in vain."""
    first, needed, kept = own.first_gate + len(own.gates), 0, []
    further: dict[int, MaskPair] = {}
    for element, products in reversed(closure.relations):
        node = element.bit_length() - 1
        if node >= first and products == (closure.graph.gates[node - own.first_gate],):
            if not needed >> node & 1:
                continue
            further[node] = products[0]
        kept.append(Relation(element, products))
        needed |= element
        for a, b in products:
            needed |= a | b
    return Inversion(dict(sorted(further.items())), kept)


def _refutation(graph: Graph, relations: list[Relation], is_late: Callable[[], bool]) -> int | None:
    """An input on which a relation fails, though it held in every pattern."""
    gates, claims = list(graph.gates), []
    own = {Relation(1 << node, (gate,)) for node, gate in enumerate(gates, graph.first_gate)}
    for element, products in (relation for relation in relations if relation not in own):
        claims.append(element ^ (1 << len(products)) - 1 << graph.first_gate + len(gates))
        gates += products
    if not claims:
        return None
    pruned = Graph(graph.inputs, tuple(gates), tuple(claims)).pruned()
    question = SmallGraph(pruned.gates, pruned.outputs)
    return counterexample(graph.inputs, question, tuning.CONFLICTS, is_late)


def inversion_of(
    graph: Graph, reference: Graph, spare: int, is_late: Callable[[], bool]
) -> Inversion | None:
    """Every relation is proved. None if no way was found with `spare` further products at most.

    The `reference` has the same inputs. Its outputs are the factors of the stretch's own Toffolis.
    """
    rows: list[int] = []
    while len(rows) <= tuning.MOST_COUNTEREXAMPLES:
        closure = _Closure(graph, reference, rows, is_late)
        if not closure.complete(len(graph.gates) + spare + tuning.IDLE_PRODUCTS):
            return None
        if len((found := _without_idle_products(graph, closure)).further) > spare:
            return None
        try:
            row = _refutation(closure.graph, found.relations, is_late)
        except TooHardError:
            return None
        if row is None:
            return found
        rows.append(row)
    return None
