"""Compares two graphs as the verifier will, so that it can prove whatever passes here."""

from collections.abc import Callable

from alphatq.circuits.lemmas import SmallGraph
from alphatq.resynthesis import tuning
from alphatq.resynthesis.parts import small_graph
from alphatq.search.graphs import Graph
from alphatq.verification import counterexample, quick_counterexample, side_by_side


def _miter(first: Graph, second: Graph) -> SmallGraph:
    return side_by_side(first.inputs, small_graph(first), small_graph(second))


def difference(first: Graph, second: Graph, is_late: Callable[[], bool]) -> int | None:
    """An input on which they differ, or None if there is none. Raises TooHardError."""
    return counterexample(first.inputs, _miter(first, second), tuning.CONFLICTS, is_late)


def quick_difference(first: Graph, second: Graph) -> int | None:
    """The same, within a fraction of a second."""
    return quick_counterexample(first.inputs, _miter(first, second))
