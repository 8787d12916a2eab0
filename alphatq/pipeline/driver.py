"""Runs the passes."""

from collections.abc import Sequence
from typing import Any

from alphatq.pipeline.context import Context


def run_passes(
    alternatives: Sequence[Any], context: Context, first: str | None = None, last: str | None = None
) -> list[Any]:
    """Runs the context's passes in their order, from the one named `first` to `last`."""
    names = [each.name for each in context.passes]
    start = 0 if first is None else names.index(first)
    stop = len(names) if last is None else names.index(last) + 1
    result = list(alternatives)
    for each in context.passes[start:stop]:
        result = context.results[each.name] = each.run(result, context)
    return result
