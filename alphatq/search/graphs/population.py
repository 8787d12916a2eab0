"""The walkers on one graph, and which of them goes on next.

The leader gets most of the work while it gains. The rest goes to successive halving: many walkers
start, and of those that have reached a *rung* of so many tasks, the best third go on to the next.
"""

from __future__ import annotations

import random
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.samples import Samples
from alphatq.search.graphs.walk import StepSettings
from alphatq.search.graphs.walkers import Trail, Walked


class Lineage(NamedTuple):
    """A graph, and the windows by which it came from the problem's own."""

    graph: Graph
    trails: tuple[Trail, ...] = ()
    """One for each task. A start has none, and nor has a graph whose truth tables are its proof."""
    is_walked: bool = False

    def followed_by(self, graph: Graph, trail: Trail | None) -> Lineage:
        """Once a lineage has gone without a trail, later ones would not lead from the start."""
        is_unbroken = self.trails or not self.is_walked
        return Lineage(graph, (*self.trails, trail) if trail and is_unbroken else (), True)


@dataclass(eq=False)
class GraphWalker:
    current: Lineage
    best: Lineage
    settings: StepSettings
    kind: int = 0
    """Its start: the problem's own graph, a divided polynomial, or a decision diagram."""
    tasks: int = 0
    stalls: int = 0
    """Its tasks since its last gain."""
    has_stalled: bool = False
    """Whether a task has ever failed it, or all others have failed on its start."""
    rung: int = 0
    """The last that it has reached."""
    target: int = 1
    """The rung that it has been promoted to."""
    is_busy: bool = False

    @property
    def next_rung(self) -> int:
        return max(tuning.RUNG_STEP * self.rung, 1)

    @property
    def is_stuck(self) -> bool:
        return 2 * self.stalls > self.tasks


@dataclass(eq=False)
class GraphProblem:
    start: Graph
    weight_cost: float
    """The Toffolis that one use of a node is worth."""
    bound: int
    demand: int = 0
    """How many times the circuit has it."""
    budget: float = 0.0
    """About the work that it will get, if it is large enough."""
    walkers: list[GraphWalker] = field(default_factory=list)
    best: Lineage = field(init=False)
    work: int = 0
    idle: int = 0
    """Work since the last gain."""
    samples: Samples | None = None
    _starts: int = 0
    _recipes: deque[tuple[int, StepSettings]] = field(
        default_factory=lambda: deque(maxlen=tuning.RECIPES)
    )
    """The kinds and the settings of the latest walkers to do well at a rung."""
    _records: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    """For each rung, the scores with which walkers have reached it."""

    def __post_init__(self) -> None:
        self.best = Lineage(self.start)

    def score(self, lineage: Lineage) -> float:
        return lineage.graph.toffolis + self.weight_cost * lineage.graph.weight

    def _merit(self, lineage: Lineage) -> tuple[float, int]:
        return self.score(lineage), lineage.graph.weight

    @property
    def solved(self) -> bool:
        return self.best.graph.toffolis <= self.bound and not self.weight_cost

    @property
    def is_worth_a_walk(self) -> bool:
        """A quadratic graph is a tensor, whose own engines need its structure and do better."""
        return not (self.solved or self.start.is_quadratic)

    @property
    def worth(self) -> float:
        """Up to 1, the part of a budget that is worth spending on a graph of its size."""
        size = min(len(self.best.graph.gates) / tuning.SIZE_OF_FULL_PATIENCE, 1)
        return size**tuning.PATIENCE_EXPONENT

    @property
    def task_work(self) -> int:
        work = tuning.TASK_WORK_PER_GATE * len(self.best.graph.gates)
        work = max(work, int(self.worth * self.budget / tuning.TASKS_IN_A_BUDGET))
        return min(max(work, tuning.LEAST_TASK_WORK), tuning.MOST_TASK_WORK)

    @property
    def _has_table_starts(self) -> bool:
        inputs, outputs = self.start.inputs, len(self.start.outputs) + 1
        return inputs <= tuning.MOST_INPUTS and outputs << inputs <= tuning.MOST_TABLE_BITS

    def makes_its_start(self, walker: GraphWalker) -> bool:
        """Whether its next task begins from the truth tables, and not from its graph."""
        return not walker.tasks and bool(walker.kind) and self._has_table_starts

    def _recipe(self, rng: random.Random) -> tuple[int, StepSettings]:
        if self._recipes and rng.random() < tuning.IMITATION:
            return rng.choice(self._recipes)
        return self._starts % 3, tuning.drawn_settings(rng, self.weight_cost)

    def _new_walker(self, rng: random.Random) -> GraphWalker:
        (kind, settings), graph = self._recipe(rng), self.start
        self._starts += 1
        self.walkers.append(walker := GraphWalker(Lineage(graph), Lineage(graph), settings, kind))
        walker.has_stalled = bool(self.work) and not self.best.is_walked
        return walker

    def _standing(self, walker: GraphWalker) -> float:
        """The share of those that reached its rung with a better score, with ties as halves."""
        records, own = self._records[walker.rung], self.score(walker.best)
        better = sum(score < own for score in records) + (records.count(own) - 1) / 2
        return (max(better, 0) + 1) / len(records)

    def _does_well(self, walker: GraphWalker) -> bool:
        return self._standing(walker) <= 1 / tuning.RUNG_STEP

    def _promoted(self, waiting: list[GraphWalker]) -> GraphWalker | None:
        ranked = sorted(waiting, key=self._standing)
        for dropped in ranked[tuning.POPULATION :]:
            self.walkers.remove(dropped)
        good = (w for w in ranked[: tuning.POPULATION] if self._does_well(w))
        if walker := max(good, key=lambda each: each.rung, default=None):
            walker.target = walker.next_rung
        return walker

    def next_walker(self, rng: random.Random) -> GraphWalker:
        """One that is not busy."""
        free = [walker for walker in self.walkers if not walker.is_busy]
        if not free or self._starts < (3 if self._has_table_starts else 1):
            return self._new_walker(rng)
        leader = min(free, key=lambda walker: (self.score(walker.best), walker.stalls))
        gaining, slowing, stuck = tuning.LEADER_SHARES
        share = stuck if leader.is_stuck else slowing if leader.stalls else gaining
        climbing = [walker for walker in free if walker.tasks < walker.target]
        if rng.random() < share:
            walker: GraphWalker | None = leader
        elif climbing:
            walker = max(climbing, key=lambda each: each.target)
        else:
            walker = self._promoted([each for each in free if each is not leader])
        if walker is None:
            return self._new_walker(rng)
        if walker.stalls and walker.stalls % tuning.STALLS_PER_SETTINGS == 0:
            _, walker.settings = self._recipe(rng)
        return walker

    def record(self, walker: GraphWalker) -> None:
        """Enters its score at the rung that it has reached."""
        self._records[walker.rung].append(self.score(walker.best))

    def adopt(self, walker: GraphWalker) -> None:
        """Takes in a walker from elsewhere, at the highest rung that its tasks have earned."""
        walker.rung = 0
        while walker.next_rung <= walker.tasks:
            walker.rung = walker.next_rung
        walker.target = walker.rung
        self.walkers.append(walker)
        self.record(walker)
        self._starts += 1

    def take(self, walker: GraphWalker, walked: Walked) -> bool:
        """Moves a walker on, and tells whether it has found the best graph so far."""
        walker.current = walker.current.followed_by(walked.last, walked.trail)
        found = walker.current if walked.trail else Lineage(walked.best, is_walked=True)
        has_gained = self.score(found) < self.score(walker.best)
        if self.makes_its_start(walker):
            walker.best, has_gained = found, True
        walker.tasks += 1
        walker.stalls = 0 if has_gained else walker.stalls + 1
        walker.has_stalled |= bool(walker.stalls)
        walker.best = min(walker.best, found, key=self._merit)
        if walker.tasks == walker.next_rung:
            walker.rung = walker.tasks
            self.record(walker)
            if walker.rung >= tuning.LEAST_IMITATED_RUNG and self._does_well(walker):
                self._recipes.append((walker.kind, walker.settings))
        self.samples = walked.samples or self.samples
        gained = self.score(found) < self.score(self.best)
        self.work, self.idle = self.work + walked.work, 0 if gained else self.idle + walked.work
        if gained:
            self.best = found
        return gained

    def finalists(self) -> list[Lineage]:
        """The best few graphs. Not every one is as easy to make a circuit of."""
        found = {each.graph: each for each in (self.best, *(w.best for w in self.walkers))}
        return sorted(found.values(), key=self._merit)[: tuning.FINALISTS]
