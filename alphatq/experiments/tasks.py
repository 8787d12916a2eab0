"""The search's work for an experiment, as tasks that any process can do."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from alphatq.agent.replay import TRIES, Replay
from alphatq.circuits import Circuit
from alphatq.errors import InputError, VerificationError
from alphatq.experiments.trade import Rivals, Standing
from alphatq.options import Options
from alphatq.pipeline import Hooks, Solution, finish_program, solutions
from alphatq.policy.records import items_of
from alphatq.search import Budget, Engines, Found, Population, search
from alphatq.search.graphs import Graph, GraphProblem, Lineage, Walked, WalkMemory, WalkTask
from alphatq.search.guided.guide import Guide
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.stopwatch import Stopwatch

_POLL_SECONDS = 0.02


class SearchWork(Protocol):
    """It holds all that it needs, and changes nothing of the run."""

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> Any:
        """Works on so many cores, and returns the best so far once it is interrupted.

        The replay has the tables for fine-tuning.
        """


def perform(
    task: SearchWork, jobs: int, interrupt: threading.Event, replay: Replay
) -> tuple[Any, float]:
    """Its result, and the seconds that it took beside compiling kernels."""
    with Stopwatch() as watch:
        return task.run(jobs, interrupt, replay), watch.read()


class Searched(NamedTuple):
    found: list[Found]
    populations: dict[Decomposition, Population]


@dataclass(frozen=True)
class TensorSearch:
    """A search on some tensors, which goes on from where an earlier one ended."""

    starts: Sequence[Decomposition]
    model: CostModel
    seconds: float
    seed: int
    guide: Guide | None
    known: Sequence[Decomposition] = ()
    populations: Sequence[tuple[Decomposition, Population]] = ()

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> Searched:
        budget = Budget(seconds=self.seconds, seed=self.seed, jobs=jobs, interrupt=interrupt)
        populations = dict(self.populations)
        engines = Engines(guide=self.guide, populations=populations)
        found = search(self.starts, self.model, budget, engines, known=self.known)
        return Searched([replace(each, others=()) for each in found], populations)


@dataclass(frozen=True)
class GraphWalks:
    """A turn of the logic walk for each of some walkers, all at once."""

    walks: Sequence[WalkTask]
    seconds: float

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> list[Walked]:
        stop = np.zeros(1, np.int64)
        with Stopwatch() as watch, ThreadPoolExecutor(len(self.walks)) as pool:
            futures = [pool.submit(walk, stop) for walk in self.walks]
            try:
                while watch.read() < self.seconds and not interrupt.is_set():
                    if not wait(futures, _POLL_SECONDS).not_done:
                        break
            finally:
                stop[0] = 1
            walks = [future.result() for future in futures]
        for walked in walks:
            if walked.tries:
                replay.add(TRIES, items_of(walked.tries))
        return [walked._replace(tries=None) for walked in walks]


class Optimum(NamedTuple):
    solutions: list[Solution]
    """Those that the archive has a use for. The circuit of each was verified against the input."""
    problems: list[GraphProblem]
    """The circuit's graphs, with the walkers on those that were new."""
    rejected: int
    is_whole: bool
    """Whether it ran to its end."""


@dataclass(frozen=True)
class Optimization:
    """What `optimize` does, but from the best graphs so far, and for all the variants."""

    circuit: Circuit
    options: Options
    engines: Engines
    rivals: Rivals
    finalists: dict[Graph, list[Lineage]]

    def _holds(self, solution: Solution) -> bool:
        try:
            finish_program(self.circuit, solution.program, solution.found, self.options)
        except VerificationError:
            return False
        return True

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> Optimum:
        memory, options = WalkMemory(self.finalists), replace(self.options, jobs=jobs)
        hooks = Hooks(interrupt=interrupt, walk_memory=memory)
        try:
            found = solutions(self.circuit, options, self.engines, hooks)
        except InputError:  # a netlist that does not fit so few ancillas
            found = []
        standings = [Standing.of(each, self.rivals.price) for each in found]
        kept = self.rivals.would_keep(standings)
        wanted = [each for place, each in enumerate(found) if place in kept]
        sound = list(filter(self._holds, wanted))
        for problem in memory.problems:
            if problem.start in self.finalists:
                problem.best, problem.walkers = Lineage(problem.start), []
        return Optimum(sound, memory.problems, len(wanted) - len(sound), not interrupt.is_set())
