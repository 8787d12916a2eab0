"""Lower bounds on the ANDs of a graph, which tell the walk when to stop."""

import random

from alphatq.search.graphs.graph import Graph, input_tables
from alphatq.search.graphs.starts import algebraic_normal_form
from alphatq.tensors import gf2

_MOST_TABULATED = 16
_MOST_RANKED = 1000
"""The elimination on more inputs and outputs would take longer than their walk."""


def _degree(polynomial: int, inputs: int) -> int:
    by_degree = [(1 << 2**inputs) - 1]  # for each `d`, the monomials with at least `d` inputs
    for table in input_tables(inputs):
        by_degree = [
            same | fewer & table
            for same, fewer in zip([*by_degree, 0], [0, *by_degree], strict=True)
        ]
    return sum(bool(polynomial & monomials) for monomials in by_degree[1:])


def _rank_beyond_inputs(graph: Graph) -> int:
    """Patterns can only understate it."""
    rng, count = random.Random(0), graph.inputs + len(graph.outputs) + 64
    nodes = graph.simulate([rng.getrandbits(count) for _ in range(graph.inputs)], (1 << count) - 1)
    span = gf2.Span(nodes[: graph.first_gate])
    return sum(span.add(gf2.combine(nodes, mask)) for mask in graph.outputs)


def toffoli_bound(graph: Graph) -> int:
    """Each AND adds at most 1 to the rank of the outputs, and to their degree (Schnorr, 1988)."""
    if graph.unspecified or graph.inputs + len(graph.outputs) > _MOST_RANKED:
        return 0
    bound = _rank_beyond_inputs(graph)
    if graph.inputs <= _MOST_TABULATED:
        tables = graph.truth_tables()
        *degrees, sign = (
            _degree(algebraic_normal_form(t, graph.inputs), graph.inputs) for t in tables
        )
        bound = max(bound, max(degrees, default=0) - 1, sign - 2)
    return bound
