"""Takes out of a graph the inputs that are only summands of its outputs, like borrowed qubits."""

import random
from collections.abc import Callable
from dataclasses import replace

from alphatq.logic import XorAndGraph, random_patterns
from alphatq.resynthesis import tuning
from alphatq.resynthesis.parts import small_graph
from alphatq.resynthesis.solver import difference
from alphatq.search.graphs import Graph
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError

_PATTERNS, _ROUNDS = 1024, 8


def _linear_inputs(graph: Graph, patterns: list[int], ones: int) -> dict[int, list[bool]]:
    """The inputs whose negation always negates the same outputs, each with those outputs."""
    masks, found = small_graph(graph).outputs, {}

    def outputs(values: list[int]) -> list[int]:
        nodes = graph.simulate(values, ones)
        return [gf2.combine(nodes, mask) for mask in masks]

    usual = outputs(patterns)
    for i in range(graph.inputs):
        negated = outputs([*patterns[:i], patterns[i] ^ ones, *patterns[i + 1 :]])
        changes = [a ^ b for a, b in zip(usual, negated, strict=True)]
        if set(changes) <= {0, ones}:
            found[i] = [bool(change) for change in changes]
    return found


def _with_inputs_at_zero(graph: Graph, linear: dict[int, list[bool]]) -> Graph:
    builder = XorAndGraph()
    inputs = [builder.variable() for _ in range(graph.inputs)]
    images = [1, *(0 if i in linear else node for i, node in enumerate(inputs))]
    for a, b in graph.gates:
        images.append(builder.product(gf2.combine(images, a), gf2.combine(images, b)))
    *outputs, sign = (
        gf2.combine(images, mask) ^ sum(inputs[i] for i in linear if linear[i][k])
        for k, mask in enumerate(small_graph(graph).outputs)
    )
    gates = tuple(factors for factors in builder.factors[graph.first_gate :] if factors)
    return replace(graph, gates=gates, outputs=tuple(outputs), sign=sign).pruned()


def without_borrowed_inputs(graph: Graph, is_late: Callable[[], bool]) -> Graph:
    """Simulation proposes them, and truth tables or the solver confirm."""
    if graph.inputs * graph.weight > tuning.MOST_BORROWING_WORK:
        return graph
    rng, count = random.Random(0), _PATTERNS
    patterns = [random_patterns(rng, count) for _ in range(graph.inputs)]
    for _ in range(_ROUNDS):
        if not (linear := _linear_inputs(graph, patterns, (1 << count) - 1)):
            break
        reduced = _with_inputs_at_zero(graph, linear)
        try:
            row = difference(graph, reduced, is_late)
        except TooHardError:
            break
        if row is None:
            return reduced
        for cleared in (None, *linear):  # somewhere on the way to 0, one of them is not linear
            row &= ~(0 if cleared is None else 1 << cleared)
            patterns = [pattern << 1 | row >> i & 1 for i, pattern in enumerate(patterns)]
            count += 1
    return graph
