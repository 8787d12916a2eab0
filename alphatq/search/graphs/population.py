"""The walkers on one graph, and which of them goes on next."""

from __future__ import annotations

import random
from dataclasses import dataclass, field
from typing import NamedTuple

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.starts import start_from_tables
from alphatq.search.graphs.walk import StepSettings
from alphatq.search.graphs.walkers import Trail, Walked


class Lineage(NamedTuple):
    """A graph, and the windows by which it came from the problem's own."""

    graph: Graph
    trail: Trail | None = None
    """None for a start, and for a graph with so few inputs that its truth tables are its proof."""
    parent: Lineage | None = None
    is_walked: bool = False


@dataclass(eq=False)
class GraphWalker:
    current: Lineage
    best: Lineage
    settings: StepSettings
    work: int = 0
    idle: int = 0
    """Its work since its last gain."""
    is_busy: bool = False


@dataclass(eq=False)
class GraphProblem:
    start: Graph
    weight_cost: float
    """The Toffolis that one use of a node is worth."""
    bound: int
    demand: int = 0
    """How many times the circuit has it."""
    walkers: list[GraphWalker] = field(default_factory=list)
    best: Lineage = field(init=False)
    work: int = 0
    idle: int = 0
    starts: int = 0

    def __post_init__(self) -> None:
        self.best = Lineage(self.start)

    def score(self, lineage: Lineage) -> float:
        return lineage.graph.toffolis + self.weight_cost * lineage.graph.weight

    @property
    def solved(self) -> bool:
        return self.best.graph.toffolis <= self.bound and not self.weight_cost

    @property
    def task_work(self) -> int:
        work = tuning.TASK_WORK_PER_GATE * len(self.best.graph.gates)
        return min(max(work, tuning.LEAST_TASK_WORK), tuning.MOST_TASK_WORK)

    @property
    def _has_table_starts(self) -> bool:
        return len(self.start.outputs) << self.start.inputs <= tuning.MOST_TABLE_BITS and (
            self.start.inputs <= tuning.MOST_INPUTS
        )

    def _rank(self, walker: GraphWalker) -> float:
        """Lower goes first. A young walker has most of its descent ahead, and a stuck one none."""
        tasks, stalls = (work / self.task_work for work in (walker.work, walker.idle))
        promise = tuning.YOUTH_BONUS / (1 + tasks)
        return self.score(walker.best) * (1 - promise + tuning.STALL_PENALTY * stalls)

    def _new_walker(self, rng: random.Random, settings: StepSettings) -> GraphWalker:
        """The kinds of start take turns: the problem's own graph, two from its truth tables, and a
        copy of the best graph so far. A table's start that is hopelessly large is passed over."""
        kind, lineage = self.starts % 4, self.best
        if kind == 0:
            lineage = Lineage(self.start)
        elif kind < 3 and self._has_table_starts:
            tries = max(tuning.START_ROWS >> self.start.inputs, 1)
            graph = start_from_tables(self.start, kind == 2, rng, min(tries, tuning.START_ORDERS))
            if 0 < len(graph.gates) <= tuning.LARGEST_START * len(self.start.gates):
                lineage = Lineage(graph)
        self.starts += 1
        self.walkers.append(walker := GraphWalker(lineage, lineage, settings))
        return walker

    def next_walker(self, rng: random.Random, settings: StepSettings) -> GraphWalker:
        """The most promising one that is free, or a new one, with these settings."""
        free = sorted((each for each in self.walkers if not each.is_busy), key=self._rank)
        for dropped in free[tuning.POPULATION :]:
            self.walkers.remove(dropped)
        least_starts = 3 if self._has_table_starts else 1
        fresh_rank = self.score(self.best) * (1 + tuning.RESTART_MARGIN)
        if not free or self.starts < least_starts or self._rank(free[0]) > fresh_rank:
            return self._new_walker(rng, settings)
        return free[0]

    def take(self, walker: GraphWalker, walked: Walked) -> bool:
        """Moves a walker on, and tells whether it has found the best graph so far."""
        parent = walker.current if walked.trail else None
        walker.current = Lineage(walked.last, walked.trail, parent, is_walked=True)
        found = walker.current if walked.trail else Lineage(walked.best, is_walked=True)
        walker.work += walked.work
        walker.idle = (
            0 if self.score(found) < self.score(walker.best) else walker.idle + walked.work
        )
        if (self.score(found), found.graph.weight) < (
            self.score(walker.best),
            walker.best.graph.weight,
        ):
            walker.best = found
        gained = self.score(found) < self.score(self.best)
        self.work, self.idle = self.work + walked.work, 0 if gained else self.idle + walked.work
        if gained:
            self.best = found
        return gained

    def finalists(self) -> list[Lineage]:
        """The best few graphs. Not every one is as easy to make a circuit of."""
        found = {each.graph: each for each in (self.best, *(w.best for w in self.walkers))}
        ranked = sorted(found.values(), key=lambda each: (self.score(each), each.graph.weight))
        return ranked[: tuning.FINALISTS]
