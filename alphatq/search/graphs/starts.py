"""Graphs made from truth tables alone."""

import random
from collections.abc import Sequence
from dataclasses import replace

from alphatq.search.graphs.graph import Graph, input_tables
from alphatq.tensors import gf2

_FEW_TERMS = 30_000
"""Past so many monomials, only the divisions that usually win are built."""


def algebraic_normal_form(table: int, inputs: int) -> int:
    """Bit `m` is the coefficient of the product of the inputs that `m` selects."""
    for i, column in enumerate(input_tables(inputs)):
        table ^= (table & ~column) << 2**i
    return table


class _Monomials:
    """Makes each monomial from the one that lacks its last input, so that they form a tree."""

    def __init__(self, order: Sequence[int]) -> None:
        self.gates: list[tuple[int, int]] = []
        self._first_gate = 1 + len(order)
        self._masks = {0: 1} | {1 << i: 2 << variable for i, variable in enumerate(order)}

    def product(self, a: int, b: int) -> int:
        self.gates.append((a, b))
        return 1 << self._first_gate + len(self.gates) - 1

    def mask(self, monomial: int) -> int:
        if monomial not in self._masks:
            last = 1 << monomial.bit_length() - 1
            self._masks[monomial] = self.product(self.mask(monomial ^ last), self.mask(last))
        return self._masks[monomial]

    def sum(self, polynomial: int) -> int:
        return sum(map(self.mask, gf2.bits(polynomial)))


def divided_polynomial(
    graph: Graph, polynomials: Sequence[int], order: Sequence[int], low: int
) -> Graph:
    """The graph's function, from the normal forms of its outputs and its sign.

    Each is a sum over the monomials of the high inputs, times polynomials in the `low` others.
    The outputs' coefficients of one monomial take as many products as they have rank. A larger
    `low` needs fewer such products, and more ancillas for its own monomials.
    """
    monomials, sums = _Monomials(order), [0] * len(polynomials)
    highs = sorted(range(2 ** (graph.inputs - low)), key=lambda high: list(gf2.bits(high)))
    for high in highs:
        parts = [polynomial >> (high << low) & (1 << 2**low) - 1 for polynomial in polynomials]
        if not any(parts):
            continue
        if not high:
            basis = gf2.independent(parts)
            terms = [monomials.sum(part) for part in basis]
        else:
            basis = gf2.independent([1, *sorted(parts, key=int.bit_count)])
            factor = monomials.mask(high << low)
            terms = [factor, *(monomials.product(factor, monomials.sum(b)) for b in basis[1:])]
        span = gf2.Span(basis)
        for k, part in enumerate(parts):
            sums[k] ^= gf2.combine(terms, span.coordinates(part))
    gates, outputs = tuple(monomials.gates), tuple(sums[:-1])
    return replace(graph, gates=gates, outputs=outputs, sign=sums[-1]).pruned()


def _tables_in_order(graph: Graph, order: Sequence[int]) -> list[int]:
    """Those of the outputs and the sign, where bit `i` of a row is the input `order[i]`."""
    columns = dict(zip(order, input_tables(graph.inputs), strict=True))
    nodes = graph.simulate([columns[i] for i in range(graph.inputs)], (1 << 2**graph.inputs) - 1)
    return [gf2.combine(nodes, mask) for mask in (*graph.outputs, graph.sign)]


def table_starts(graph: Graph, order: Sequence[int] | None = None) -> list[Graph]:
    """A divided polynomial for each number of low inputs, with the inputs in this order."""
    n, order = graph.inputs, order or range(graph.inputs)
    polynomials = [algebraic_normal_form(table, n) for table in _tables_in_order(graph, order)]
    terms = sum(polynomial.bit_count() for polynomial in polynomials)
    lows = range(n + 1) if terms <= _FEW_TERMS else range(n // 2 + 1, n // 2 + 3)
    return [divided_polynomial(graph, polynomials, order, low) for low in lows]


def davio_diagram(graph: Graph, order: Sequence[int]) -> Graph:
    """Expands each function as `f = f0 + x·(f0 + f1)` in its last input, unless it is a sum of
    nodes that are there already. That finds the carries of arithmetic."""
    n, columns = graph.inputs, input_tables(graph.inputs)
    span, gates = gf2.Span([(1 << 2**n) - 1, *columns]), list[tuple[int, int]]()
    masks = [1, *(2 << variable for variable in order)]

    def mask_of(table: int, i: int) -> int:
        if table not in span:
            low = table & ~columns[i]
            low |= low << 2**i
            product = table ^ low
            mask_of(low, i - 1)
            if product not in span:
                gates.append((masks[1 + i], mask_of(product | product >> 2**i, i - 1)))
                masks.append(1 << n + len(gates))
                span.add(product)
        return gf2.combine(masks, span.coordinates(table))

    *outputs, sign = (mask_of(table, n - 1) for table in _tables_in_order(graph, order))
    return replace(graph, gates=tuple(gates), outputs=tuple(outputs), sign=sign).pruned()


def start_from_tables(graph: Graph, is_diagram: bool, rng: random.Random, tries: int) -> Graph:
    """The best of one kind, for the inputs in their own order, reversed, and in random ones."""
    own = list(range(graph.inputs))
    orders = [own, own[::-1], *(rng.sample(own, len(own)) for _ in range(tries))]
    orders = rng.sample(orders, tries)
    if is_diagram:
        starts = [davio_diagram(graph, order) for order in orders]
    else:
        starts = [start for order in orders for start in table_starts(graph, order)]
    return min(starts, key=lambda start: start.toffolis)
