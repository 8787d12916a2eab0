"""An episode as an item of the replay: what the guide saw, and what it should have put out."""

from collections.abc import Sequence

import numpy as np

from alphatq.agent.replay import GAMES, Items
from alphatq.search.guided import energy
from alphatq.search.guided.episode import Burst
from alphatq.search.guided.guide import clipped
from alphatq.search.guided.view import OVERALL_FEATURES, VARIABLE_FEATURES
from alphatq.search.tuning import BURSTS

_VARIABLES = 64
"""In a larger tensor, this many random variables stand for all. The guide takes their mean."""

LAYOUT: dict[str, dict[str, tuple[tuple[int, ...], str]]] = {
    GAMES: {
        "variables": ((BURSTS, _VARIABLES, VARIABLE_FEATURES), "float16"),
        "is_variable": ((_VARIABLES,), "bool"),
        "overall": ((BURSTS, OVERALL_FEATURES), "float32"),
        "targets": ((BURSTS, energy.SIZE), "float32"),
        "is_burst": ((BURSTS,), "bool"),
    }
}


def record(bursts: Sequence[Burst], shift: np.ndarray, rng: np.random.Generator) -> Items:
    """One item, whose targets are the guide's own outputs plus `shift`."""
    item = {name: np.zeros((1, *shape), kind) for name, (shape, kind) in LAYOUT[GAMES].items()}
    chosen = rng.permutation(len(bursts[0].view.variables))[:_VARIABLES]
    item["is_variable"][0, : len(chosen)] = item["is_burst"][0, : len(bursts)] = True
    for k, burst in enumerate(bursts):
        item["variables"][0, k, : len(chosen)] = burst.view.variables[chosen]
        item["overall"][0, k] = burst.view.overall
        item["targets"][0, k] = clipped(burst.outputs) + shift
    return item
