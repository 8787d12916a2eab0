"""Compares two graphs as the verifier will, so that it can prove whatever passes here."""

from collections.abc import Callable

from alphatq.resynthesis import tuning
from alphatq.resynthesis.parts import small_graph
from alphatq.search.graphs import Graph
from alphatq.tensors.sat import never
from alphatq.verification import counterexample, side_by_side


def difference(
    first: Graph,
    second: Graph,
    conflicts: int = tuning.CONFLICTS_FOR_A_STRIDE,
    is_late: Callable[[], bool] = never,
) -> int | None:
    """An input on which they differ, or None if there is none. Raises TooHardError."""
    both = side_by_side(first.inputs, small_graph(first), small_graph(second))
    return counterexample(first.inputs, both, conflicts, is_late)
