"""What an engine is given, and what its task returns."""

import random
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from alphatq.search.guided.guide import Guide
from alphatq.search.guided.terrain import Terrain
from alphatq.search.policy import Policy
from alphatq.search.population import Population
from alphatq.search.problem import Problem
from alphatq.tensors import Decomposition


class Agent(Protocol):
    """An outside engine, such as a trained network."""

    @property
    def max_dimension(self) -> int: ...

    def propose(self, tensor: Decomposition, seed: int) -> Decomposition | None: ...


class Workers(Protocol):
    """Cores on other machines."""

    @property
    def count(self) -> int: ...

    def submit(self, task: Callable[[], Any]) -> Future[Any]: ...


@dataclass(frozen=True)
class Engines:
    """What a search is handed beside its own engines."""

    agent: Agent | None = None
    guide: Guide | None = None
    """Without one, the Toffoli walks are all unguided."""
    policy: Policy | None = None
    """Without one, the logic walk draws its steps by fixed shares."""
    workers: Workers | None = None
    """Without them, the tasks run on this machine's threads."""
    populations: dict[Decomposition, Population] | None = None
    """For each summand, what a search goes on from. It leaves its own there."""


@dataclass
class TaskResult:
    found: list[Decomposition] = field(default_factory=list)
    """The scheduler checks each against the tensor before it counts as a gain."""
    work: int = 0
    stalls: int = 0
    """What the first of `found` inherits as a walker."""
    terrain: Terrain | None = None
    """The terrain of a guided walk, for going on with it."""


@dataclass(frozen=True)
class TaskContext:
    rng: random.Random
    """The task's own stream."""
    stop: np.ndarray
    engines: Engines

    def seed(self) -> int:
        return self.rng.getrandbits(63)


Task = Callable[[], TaskResult]
Engine = Callable[[Problem, TaskContext], Task]
