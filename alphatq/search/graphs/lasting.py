"""A graph's walkers between turns, which they may take on other machines and in other processes."""

from __future__ import annotations

import random
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

from alphatq.search.graphs import encoding, tuning
from alphatq.search.graphs.bounds import toffoli_bound
from alphatq.search.graphs.graph import Graph, input_tables
from alphatq.search.graphs.population import GraphProblem, GraphWalker, Lineage
from alphatq.search.graphs.regions import Cutting, walk_in
from alphatq.search.graphs.samples import Solver, random_table
from alphatq.search.graphs.steering import Pilot
from alphatq.search.graphs.walk_tasks import WalkTask, next_walk
from alphatq.search.graphs.walkers import Trail, Walked, walk_by_windows
from alphatq.tensors import gf2


class _Function:
    """A graph's outputs: on all inputs if they are few, and otherwise on random ones."""

    def __init__(self, graph: Graph) -> None:
        self._graph, rng = graph, random.Random(graph.weight)
        if graph.inputs <= tuning.MOST_INPUTS:
            self._inputs, count = input_tables(graph.inputs), 2**graph.inputs
        else:
            count = tuning.CHECKED_PATTERNS
            self._inputs = [random_table(rng, count) for _ in range(graph.inputs)]
        self._ones = (1 << count) - 1
        self._tables = self._tables_of(graph)

    def _tables_of(self, graph: Graph) -> list[int]:
        nodes = graph.simulate(self._inputs, self._ones)
        tables = [gf2.combine(nodes, mask) for mask in (*graph.outputs, graph.sign)]
        return [t & ~free for t, free in zip_longest(tables, self._graph.unspecified, fillvalue=0)]

    def require(self, graph: Graph) -> None:
        if graph.inputs != self._graph.inputs or self._tables_of(graph) != self._tables:
            raise ValueError("a walker's graph has other outputs than its problem")


@dataclass(eq=False)
class _Round:
    """One turn of a walker on a large graph, as pieces that each walk in one region."""

    walker: GraphWalker
    cutting: Cutting
    best: list[Walked | None]
    """For each region."""
    awaited: int


class _Piece(NamedTuple):
    round: _Round
    region: int


Loan = GraphWalker | _Piece


class LastingWalk:
    """Walkers are lent out a turn at a time. Whatever comes back is checked before it is kept.

    The leader is cloned while it is away or stalled, and a clone lives on only if it gains. Where a
    proof must follow every window, a turn that gains nothing is undone, to keep the proof short.
    A turn on a large graph is lent out a region at a time, and counts once all are back.
    """

    def __init__(self, start: Graph, weight_cost: float, keeps_trails: bool) -> None:
        self.problem = GraphProblem(start, weight_cost, toffoli_bound(start), demand=1)
        self._keeps_trails, self._function = keeps_trails, _Function(start)
        self._clones: set[GraphWalker] = set()
        self._texts: dict[Trail, str] = {}
        self._unlent: deque[_Piece] = deque()
        self._away = 0

    @property
    def score(self) -> float:
        return self.problem.score(self.problem.best)

    @property
    def windows(self) -> int:
        """Those that the proof of the best graph must follow."""
        return sum(len(trail.changes) for trail in self.problem.best.trails)

    def drawn_graph(self, rng: random.Random) -> Lineage:
        """Of any walker that is near the best. Such graphs differ widely in their T gates."""
        problem, most = self.problem, tuning.NEAR_THE_BEST * self.score
        found = (each for walker in problem.walkers for each in (walker.best, walker.current))
        return rng.choice([problem.best, *(each for each in found if problem.score(each) <= most)])

    def _checked(self, lineage: Lineage) -> Lineage:
        self._function.require(lineage.graph)
        return lineage if self._keeps_trails else lineage._replace(trails=())

    def _adopt(self, walker: GraphWalker) -> None:
        walker.best, walker.current = self._checked(walker.best), self._checked(walker.current)
        if self._keeps_trails:
            walker.current = walker.best
        self.problem.adopt(walker)
        self.problem.best = min(self.problem.best, walker.best, key=self.problem.score)

    def take_over(self, searched: GraphProblem, turn_work: int) -> None:
        """Goes on with the best walkers of a search, whose tasks were shorter than a turn."""
        ranked = sorted(searched.walkers, key=lambda walker: searched.score(walker.best))
        for walker in ranked[: tuning.FINALISTS]:
            turns = max(walker.tasks * searched.task_work // turn_work, 1)
            stalls = walker.stalls * turns // max(walker.tasks, 1)
            self._adopt(replace(walker, tasks=turns, stalls=stalls, is_busy=False))
        self.problem.work, self.problem.samples = searched.work, searched.samples

    def _clone(self, rng: random.Random) -> GraphWalker | None:
        problem = self.problem
        proven = (each for each in problem.walkers if each.tasks and each not in self._clones)
        leader = min(proven, key=lambda walker: problem.score(walker.best), default=None)
        if not leader or not (leader.is_busy or leader.stalls):
            return None
        settings = tuning.drawn_settings(rng, problem.weight_cost)
        clone = replace(leader, current=leader.best, settings=settings, stalls=0)
        problem.walkers.append(clone)
        self._clones.add(clone)
        return clone

    def _begin_round(self, walker: GraphWalker, regions: int, rng: random.Random) -> None:
        copies = min(self._away // (tuning.WALKS_PER_COPY * regions), tuning.MOST_PIECES // regions)
        pieces = list(range(regions)) * (1 + copies)
        cutting = Cutting(walker.current.graph, regions, rng)
        begun = _Round(walker, cutting, [None] * regions, len(pieces))
        self._unlent += (_Piece(begun, region) for region in pieces)

    def lend(
        self, work: int, solver: Solver, pilot: Pilot, rng: random.Random
    ) -> tuple[Loan, WalkTask]:
        """A task, and what to hand back with its result. Its walker is busy until then."""
        self._away += 1
        if not self._unlent:
            clone = self._clone(rng) if rng.random() < tuning.CLONE_SHARE else None
            walker = clone or self.problem.next_walker(rng)
            walker.is_busy, regions = True, len(walker.current.graph.gates) // tuning.REGION_GATES
            if regions < 2 or self.problem.makes_its_start(walker):
                return walker, next_walk(self.problem, walker, work, solver, pilot, rng)
            self._begin_round(walker, regions, rng)
        piece = self._unlent.popleft()
        region, settings = piece.round.cutting.regions[piece.region], piece.round.walker.settings
        task = partial(
            walk_by_windows, region.graph, settings, work, rng.getrandbits(63), pilot=pilot
        )
        return piece, partial(walk_in, region, task)

    def hand_back(self, loan: Loan, walked: Walked | None) -> None:
        """None is for a turn that was lost. Raises ValueError rather than keep a wrong graph."""
        self._away -= 1
        if isinstance(loan, GraphWalker):
            self._end_turn(loan, walked)
            return
        begun, number = loan
        rival = begun.best[number]
        to_beat = rival.last if rival else begun.cutting.regions[number].graph
        if walked and self.problem.score(Lineage(walked.last)) < self.problem.score(
            Lineage(to_beat)
        ):
            begun.best[number] = walked
        begun.awaited -= 1
        if not begun.awaited:
            self._end_turn(begun.walker, begun.cutting.merged(begun.best))

    def _end_turn(self, walker: GraphWalker, walked: Walked | None) -> None:
        has_gained = False
        try:
            if walked:
                for graph in {walked.best, walked.last}:
                    self._function.require(graph)
                self.problem.take(
                    walker, walked if self._keeps_trails else walked._replace(trail=None)
                )
                has_gained = not walker.stalls
        finally:
            walker.is_busy = False
            if self._keeps_trails:
                walker.current = walker.best
            if not walker.tasks or (walker in self._clones and not has_gained):
                self.problem.walkers.remove(walker)
            self._clones.discard(walker)

    def to_json(self) -> dict[str, Any]:
        """With trails, only the finalists are worth their room."""
        problem = self.problem
        walkers = [each for each in problem.walkers if each.tasks and each not in self._clones]
        walkers.sort(key=lambda walker: problem.score(walker.best))
        del walkers[tuning.FINALISTS if self._keeps_trails else tuning.POPULATION :]
        trails = dict.fromkeys(trail for walker in walkers for trail in walker.best.trails)
        self._texts = {t: self._texts.get(t) or encoding.trail_to_text(t) for t in trails}
        numbers = {trail: number for number, trail in enumerate(trails)}

        def described(walker: GraphWalker) -> dict[str, Any]:
            return {
                "best": encoding.graph_to_json(walker.best.graph),
                "current": encoding.graph_to_json(walker.current.graph),
                "trails": [numbers[trail] for trail in walker.best.trails],
                "temperature": walker.settings.temperature,
                "weight": walker.settings.energy.weight,
                "kind": walker.kind,
                "turns": walker.tasks,
                "stalls": walker.stalls,
            }

        return {
            "graph": encoding.graph_to_json(problem.start),
            "weight_cost": problem.weight_cost,
            "demand": problem.demand,
            "keeps_trails": self._keeps_trails,
            "trails": list(self._texts.values()),
            "walkers": list(map(described, walkers)),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> LastingWalk:
        """Raises ValueError rather than load a wrong graph."""
        start, weight_cost = encoding.graph_from_json(data["graph"]), float(data["weight_cost"])
        walk = cls(start, weight_cost, bool(data["keeps_trails"]))
        walk.problem.demand = int(data["demand"])
        walk._texts = {encoding.trail_from_text(text): text for text in data["trails"]}
        trails = list(walk._texts)
        for each in data["walkers"]:
            best, current = (encoding.graph_from_json(each[key]) for key in ("best", "current"))
            climate = float(each["temperature"]), float(each["weight"])
            walker = GraphWalker(
                current=Lineage(current, is_walked=True),
                best=Lineage(best, tuple(trails[k] for k in each["trails"]), best != start),
                settings=tuning.settings_in(*climate, weight_cost),
                kind=int(each["kind"]),
                tasks=max(int(each["turns"]), 1),
                stalls=int(each["stalls"]),
                has_stalled=bool(each["stalls"]),
            )
            walk._adopt(walker)
        return walk
