"""The algebraic search's work for an experiment, as tasks that any process can do."""

from dataclasses import dataclass

from alphatq.experiments.archive import Finder
from alphatq.search import Budget, Engines, search
from alphatq.search.guided.guide import shipped_guide
from alphatq.tensors import CostModel, Decomposition


@dataclass(frozen=True)
class SearchRequest:
    """Improve on `start`, a decomposition of one tensor in its block's variables."""

    tensor: int
    start: Decomposition
    credit: Finder
    """Who has found it, if the search does better than `start`."""
    model: CostModel
    seconds: float
    seed: int
    origin: Decomposition | None = None
    """The input's own decomposition, if `start` is a later one and the search may use both."""


def solve(task: SearchRequest, jobs: int | None = None) -> Decomposition:
    """The best that the search finds in the task's time, on `jobs` cores or else all."""
    budget = Budget(seconds=task.seconds, seed=task.seed, jobs=jobs)
    first, *known = (task.start,) if task.origin is None else (task.origin, task.start)
    (found,) = search([first], task.model, budget, Engines(guide=shipped_guide()), known=known)
    return found.decomposition


def completed(played: Decomposition, tensor: Decomposition) -> Decomposition:
    """A game's gates, and one more for each monomial that it left of the tensor."""
    return played + Decomposition.from_dense((played + tensor).dense())
