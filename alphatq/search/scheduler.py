"""Decides which problem is worked on next: whichever has gone least long without a gain.

Work is counted, not timed, so the same results lead to the same decisions on any machine.
"""

import heapq
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np

_Problem = TypeVar("_Problem", bound=Hashable)


@dataclass(frozen=True)
class Job:
    run: Callable[[], Any]
    """May be called on any thread."""
    finish: Callable[[Any], str | None]
    """Takes what `run` returned. Gives the engine's name if that was a gain."""


class Scheduler(ABC, Generic[_Problem]):
    """The queue. A subclass knows one kind of problem, tensors or graphs, and its engines."""

    def __init__(self, seed: int) -> None:
        self.work = 0
        self.stop = np.zeros(1, np.int64)
        """Set to 1 to end all running tasks."""
        self._rng, self._ticket = random.Random(seed), count()
        self._queue: list[tuple[float, int, _Problem]] = []
        self._tickets: dict[_Problem, int] = {}

    @abstractmethod
    def costs(self) -> list[int]:
        """Those of the problems that it was given."""

    @abstractmethod
    def is_done(self) -> bool:
        """Whether every problem has met its bound, so that running jobs can be dropped."""

    @abstractmethod
    def _staleness(self, problem: _Problem) -> float:
        """Its work since the last gain, for its size. The least goes first."""

    @abstractmethod
    def _wanted(self, problem: _Problem) -> bool: ...

    @abstractmethod
    def _engine_job(self, problem: _Problem) -> Job | None: ...

    def _enqueue(self, problem: _Problem) -> None:
        self._tickets[problem] = ticket = next(self._ticket)
        heapq.heappush(self._queue, (self._staleness(problem), ticket, problem))

    def next_job(self) -> Job | None:
        """The next job, or None if none is worth starting until a running one has finished."""
        while self._queue:
            _, ticket, problem = heapq.heappop(self._queue)
            current = ticket == self._tickets[problem] and self._wanted(problem)
            if current and (job := self._engine_job(problem)):
                return job
        return None
