"""Searches some graphs within a budget: first for few Toffolis, and then for light masks."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from alphatq.search.driver import WORK_PER_STEP, Budget, Observer, run_scheduler
from alphatq.search.graphs import tuning
from alphatq.search.graphs.bounds import toffoli_bound
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.population import GraphProblem, GraphWalker, Lineage
from alphatq.search.graphs.samples import Solver
from alphatq.search.graphs.steering import NO_PILOT, Pilot
from alphatq.search.graphs.walk_tasks import lone_walk, next_walk
from alphatq.search.graphs.walkers import Walked
from alphatq.search.policy import Policy
from alphatq.search.scheduler import Job, Scheduler
from alphatq.search.tasks import Workers

CREDIT = "logic walk"


class WalkGoal(NamedTuple):
    weight_cost: float = 0.0
    """The Toffolis that one use of a node is worth."""
    patience: float = 1.0
    """The share of the budget for which a graph of some size may go without a gain."""
    solver: Solver | None = None
    """Without one, no graph is walked on samples."""
    policy: Policy | None = None
    """It steers the search for Toffolis, and not the lightening."""


@dataclass(frozen=True)
class WalkMemory:
    """How a caller that walks for longer than one search takes part in it."""

    finalists: Mapping[Graph, Sequence[Lineage]] = field(default_factory=dict)
    """For the graphs that have been walked already, the best first. They are only lightened."""
    problems: list[GraphProblem] = field(default_factory=list)
    """The first search that is given this memory leaves its problems here."""


class _GraphScheduler(Scheduler[GraphProblem]):
    def __init__(self, problems: Sequence[GraphProblem], budget: Budget, goal: WalkGoal) -> None:
        super().__init__(budget.seed)
        self._problems, self._solver, self._pilot = problems, goal.solver, Pilot(goal.policy)
        self._patience = goal.patience * _work_in(budget)
        self._most_busy = None if budget.effort is None else tuning.WALKERS_AT_ONCE
        for problem in problems:
            problem.budget = self._patience / len(problems)
            self._enqueue(problem)

    def costs(self) -> list[int]:
        return [problem.best.graph.toffolis for problem in self._problems]

    def is_done(self) -> bool:
        return all(problem.solved for problem in self._problems)

    def _staleness(self, problem: GraphProblem) -> float:
        busy = sum(walker.is_busy for walker in problem.walkers)
        spent = problem.idle + tuning.WORK_IN_STALENESS * problem.work + busy * problem.task_work
        return spent / (problem.demand * (1 + len(problem.best.graph.gates)))

    def _wanted(self, problem: GraphProblem) -> bool:
        gained_at = problem.work - problem.idle
        patience = max(problem.worth * self._patience, tuning.PATIENCE_FACTOR * gained_at)
        return problem.is_worth_a_walk and problem.idle < patience

    def _walker(self, problem: GraphProblem) -> GraphWalker | None:
        if sum(walker.is_busy for walker in problem.walkers) == self._most_busy:
            return None
        return problem.next_walker(self._rng)

    def _engine_job(self, problem: GraphProblem) -> Job | None:
        if (walker := self._walker(problem)) is None:
            return None
        walker.is_busy = True
        self._enqueue(problem)
        task = next_walk(problem, walker, problem.task_work, self._solver, self._pilot, self._rng)
        return Job(partial(task, self.stop), partial(self._finished, problem, walker))

    def _finished(self, problem: GraphProblem, walker: GraphWalker, walked: Walked) -> str | None:
        self.work += walked.work
        walker.is_busy = False
        if problem.start.inputs <= tuning.MOST_INPUTS:
            walked = walked._replace(trail=None)
        gained = problem.take(walker, walked)
        self._enqueue(problem)
        return CREDIT if gained else None


class _Lightener(_GraphScheduler):
    """Each problem has one walker for each finalist, which gives up no Toffoli."""

    def _wanted(self, problem: GraphProblem) -> bool:
        return any(self._has_hope(walker) for walker in problem.walkers)

    def _has_hope(self, walker: GraphWalker) -> bool:
        return not walker.is_stuck and bool(walker.best.graph.gates)

    def is_done(self) -> bool:
        return False

    def _walker(self, problem: GraphProblem) -> GraphWalker | None:
        free = [each for each in problem.walkers if self._has_hope(each) and not each.is_busy]
        behind = {each: 1 + problem.score(each.best) - problem.score(problem.best) for each in free}
        return min(free, key=lambda each: each.tasks * behind[each], default=None)


def _definite(budget: Budget) -> Budget:
    if budget.seconds is None and budget.effort is None:
        return replace(budget, effort=round(tuning.DEFAULT_EFFORT * budget.share))
    return budget


def _work_in(budget: Budget) -> float:
    if budget.effort is not None:
        return budget.effort * WORK_PER_STEP
    return (budget.seconds or 0.0) * 1e9


def _for_lightening(problem: GraphProblem) -> GraphProblem:
    settings = tuning.lightening_settings(problem.weight_cost)
    light = GraphProblem(problem.start, settings.weight_cost, -1, problem.demand)
    light.best = problem.best
    if problem.best.graph != problem.start:
        light.walkers = [GraphWalker(each, each, settings) for each in problem.finalists()]
    return light


def search_graphs(
    graphs: Sequence[Graph],
    budget: Budget,
    goal: WalkGoal,
    workers: Workers | None = None,
    observer: Observer | None = None,
    memory: WalkMemory | None = None,
) -> list[list[Lineage]]:
    """For each graph, a few with the same outputs, the best first. Equal ones are solved once.

    With neither seconds nor effort in the budget it takes a fixed effort, and so repeats exactly.
    """
    budget = _definite(budget)
    problems: dict[Graph, GraphProblem] = {}
    for graph in graphs:
        if graph not in problems:
            problems[graph] = GraphProblem(graph, goal.weight_cost, toffoli_bound(graph))
        problems[graph].demand += 1
    known = memory.finalists if memory else {}
    for graph in known.keys() & problems.keys():
        settings, problem = tuning.lightening_settings(goal.weight_cost), problems[graph]
        problem.best = known[graph][0]
        problem.walkers = [GraphWalker(each, each, settings) for each in known[graph]]
    if memory and not memory.problems:
        memory.problems.extend(problems.values())
    distinct = [problem for graph, problem in problems.items() if graph not in known]

    def observe(_: list[int], engine: str) -> None:
        if observer:
            observer([problems[graph].best.graph.toffolis for graph in graphs], engine)

    first = budget.part(1 - tuning.LIGHTENING_SHARE)
    run_scheduler(_GraphScheduler(distinct, first, goal), first, workers, observe)
    lightened = {graph: _for_lightening(problem) for graph, problem in problems.items()}
    second = budget.part(tuning.LIGHTENING_SHARE if distinct else tuning.LIGHTENING_ALONE)
    lightener = _Lightener(list(lightened.values()), second, goal._replace(policy=None))
    run_scheduler(lightener, second, workers, None)
    return [lightened[graph].finalists() for graph in graphs]


def rounds_within(budget: Budget, gates: int) -> int:
    """How often it pays to cut a graph of so many gates into parts anew."""
    rounds = int(_work_in(_definite(budget)) / (tuning.ROUND_WORK_PER_GATE * max(gates, 1)))
    return min(max(rounds, 1), tuning.MOST_ROUNDS)


def _sprint(seed: int, start: Lineage) -> Lineage:
    rng = random.Random(seed)
    work = tuning.SPRINT_WORK_PER_GATE * len(start.graph.gates) << rng.randrange(3)
    walked = lone_walk(NO_PILOT, work, start.graph, rng.getrandbits(63))
    return start.followed_by(walked.best, walked.trail)


def sprints_within(budget: Budget) -> list[Callable[[Lineage], Lineage]]:
    """Very short walks, which stay near their start. They run on the caller's thread."""
    count = min(int(_work_in(_definite(budget)) / tuning.BUDGET_PER_SPRINT), tuning.MOST_SPRINTS)
    return [partial(_sprint, budget.seed * tuning.MOST_SPRINTS + number) for number in range(count)]
