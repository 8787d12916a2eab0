"""Where the engines meet: it checks and credits results, and decides what each works on."""

import random
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from alphatq.experiments import curves
from alphatq.experiments.archive import Finder, WrongDecomposition
from alphatq.experiments.assistance import SearchRequest
from alphatq.experiments.metrics import Metrics
from alphatq.experiments.run_directory import Run
from alphatq.tensors import Decomposition

_SOLVED_PRIORITY = 0.1
"""How often a tensor is played once its lower bound is met, against 1 before."""


class Coordinator(ABC):
    """The run's one writer. Its host passes it results, and calls `teach` and `publish`."""

    def __init__(self, run: Run) -> None:
        self._run, self._model = run, run.experiment.gadgets
        self._born = time.monotonic() - run.progress.seconds
        self._rng = random.Random(f"{run.experiment.seed} {run.progress.seconds}")
        self._metrics = Metrics(run)
        self._unsearched = deque(
            tensor
            for tensor, entry in enumerate(run.archive.entries)
            if entry.cost_by(Finder.SEARCH) is None and not run.experiment.agent_only
        )

    def report_losses(self, step: int, losses: Mapping[str, float]) -> None:
        """Takes the results of a learner step."""
        self._run.progress.step = step
        for name, value in losses.items():
            self._metrics.add(name if "/" in name else f"loss/{name}", value)

    @abstractmethod
    def report_games(self, outcomes: Iterable[Any], simulations: int) -> None:
        """Takes what an actor has played since its last report."""

    @property
    def seeding(self) -> bool:
        """Whether some tensor has yet to be given to the search for the first time."""
        return bool(self._unsearched)

    def next_task(self) -> SearchRequest | None:
        """Work for the search: each tensor once, then games to polish and results to improve."""
        entries, bounds = self._run.archive.entries, self._run.lower_bounds
        if self._unsearched:
            tensor = self._unsearched.popleft()
            return self._task(tensor, self._run.blocks[tensor].start, Finder.SEARCH)
        unsettled = [i for i, entry in enumerate(entries) if entry.record.cost > bounds[i]]
        if self._run.experiment.agent_only or not unsettled:
            return None
        return self._improvement_of(self._rng.choice(unsettled))

    def _improvement_of(self, tensor: int) -> SearchRequest:
        entry = self._run.archive.entries[tensor]
        if entry.record.engine in (Finder.AGENT, Finder.BOTH):
            return self._task(tensor, entry.best, Finder.BOTH)
        task = self._task(tensor, entry.best, Finder.SEARCH)
        return replace(task, origin=self._run.blocks[tensor].start)

    def report_search(self, task: SearchRequest, found: Decomposition) -> None:
        """Takes the result of a task."""
        try:
            self._run.archive.offer(task.tensor, found, task.credit, self._age())
        except WrongDecomposition:
            self._run.progress.rejected += 1

    def teach(self, count: int = 16) -> None:  # noqa: B027
        """Adds demonstrations to the replay, if the game has any."""

    def priorities(self) -> list[float]:
        """For `Actor.focus`."""
        return [_SOLVED_PRIORITY if solved else 1.0 for solved in self._solved()]

    @property
    def all_solved(self) -> bool:
        """Whether a run with no other end should end."""
        return False

    def publish(self, finished: bool = False) -> dict[str, float]:
        """Writes the counters and a point of each curve, and gives the curves' values."""
        if finished:
            self._metrics.add(curves.FINISHED, 1)
        self._run.progress.seconds = round(self._age(), 2)
        self._run.save_progress()
        return self._metrics.publish()

    def _age(self) -> float:
        return time.monotonic() - self._born

    def _solved(self) -> list[bool]:
        entries = zip(self._run.archive.entries, self._run.lower_bounds, strict=True)
        return [entry.record.cost == bound for entry, bound in entries]

    def _task(self, tensor: int, start: Decomposition, credit: Finder) -> SearchRequest:
        seconds = self._run.experiment.search.seconds
        return SearchRequest(tensor, start, credit, self._model, seconds, self._rng.getrandbits(31))
