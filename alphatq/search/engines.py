"""The ways to improve a problem.

An engine looks at a problem and returns a task. The task may run on any thread or machine, so it
uses only what the engine took from the problem beforehand. A new engine also takes a line in each
of the two tables of `shares.py`.
"""

from collections.abc import Callable

import numpy as np

from alphatq.search import mixed, tuning
from alphatq.search.fields.interpolation import interpolate, plans
from alphatq.search.guided import energy
from alphatq.search.guided.episode import play
from alphatq.search.guided.terrain import Terrain
from alphatq.search.guided.walk import GuidedWalk
from alphatq.search.problem import Problem
from alphatq.search.tasks import Task, TaskContext, TaskResult
from alphatq.search.toffoli.basis import sparsest_basis
from alphatq.search.toffoli.factors import merge_shared_factors
from alphatq.search.toffoli.flips import flip_walk
from alphatq.search.waring.gluing import glue
from alphatq.search.waring.patches import split_patch
from alphatq.search.waring.walk import walk
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.embedding import in_own_basis

# What the steps that run in Python take, in units of work.
_WORK_PER_TASK, _WORK_PER_TERM, _WORK_PER_SORTED_POINT = 200_000, 8_000, 2000
_AGENT_WORK, _INTERPOLATION_WORK = 10**9, 2 * 10**6


def _handling(tensor: Decomposition) -> int:
    return _WORK_PER_TASK + _WORK_PER_TERM * len(tensor.terms) * (1 + tensor.dimension // 20)


def _walk(start: Decomposition, goal: int, work: int, context: TaskContext) -> TaskResult:
    rng = context.rng
    how = rng.choice(tuning.WALK_SETTINGS)
    if (
        len(start.points) <= tuning.MOST_WALKED_POINTS
        and start.dimension <= tuning.MOST_WALKED_DIMENSIONS
    ):
        found, done = walk(start, goal, work, context.seed(), context.stop, how)
        return TaskResult([found], done + _handling(found))
    current, done = start.expanded(), 0
    while done < work and not context.stop[0]:
        patch, rest = split_patch(current, rng)
        own = in_own_basis(patch)
        found, spent = walk(own.inner, 0, tuning.PATCH_WORK, context.seed(), context.stop, how)
        if len(found.t) < len(patch.t):
            current = rest + own.lift(found)
        done += spent + _handling(patch) + _WORK_PER_SORTED_POINT * len(current.t)
    return TaskResult([current], done)


def _flip(start: Decomposition, goal: int, work: int, context: TaskContext) -> TaskResult:
    patience = context.rng.choice(tuning.SPLIT_INTERVALS)
    start = merge_shared_factors(start)
    found, done = flip_walk(start, goal, work, context.seed(), context.stop, patience)
    return TaskResult([merge_shared_factors(found)], done + 4 * _handling(start))


def _t_goal(problem: Problem) -> int:
    return problem.bound if problem.model is CostModel.NONE else 0


def _flip_work(problem: Problem) -> int:
    return min(problem.walk_work, tuning.MOST_FLIP_WORK)


def walk_afresh(problem: Problem, context: TaskContext) -> Task:
    """From the input, whose sparse terms overlap in ways that a shorter start has lost."""
    start, goal, work = problem.start, _t_goal(problem), problem.walk_work
    return lambda: _walk(start, goal, work, context)


def walk_from_scheme(problem: Problem, context: TaskContext) -> Task:
    start, goal, work = problem.schemes.any_good(context.rng), _t_goal(problem), problem.walk_work
    return lambda: _walk(start, goal, work, context)


def _resume(
    method: Callable[..., TaskResult], start: Decomposition, stalls: int, *rest: object
) -> TaskResult:
    result = method(start, *rest)
    if len(result.found[0].terms) >= len(start.terms):
        result.stalls = stalls + 1
    return result


def walk_on(problem: Problem, context: TaskContext) -> Task:
    walker, goal, work = problem.walkers.take(), _t_goal(problem), problem.walk_work
    work *= tuning.LONG_WALKS_RESUMED if work > tuning.LONG_WALK else tuning.SHORT_WALKS_RESUMED
    return lambda: _resume(_walk, walker.decomposition, walker.stalls, goal, work, context)


def flip_on(problem: Problem, context: TaskContext) -> Task:
    walker, goal, work = problem.schemes.take(), problem.ccz_bound, _flip_work(problem)
    return lambda: _resume(_flip, walker.decomposition, walker.stalls, goal, work, context)


def _scheme_of(tensor: Decomposition, goal: int, work: int, context: TaskContext) -> TaskResult:
    if not tensor.points:
        return TaskResult([tensor])
    sparse, done = _sparse_scheme(tensor, work, context)
    result = _flip(sparse, goal, work, context)
    result.work += done
    return result


def _sparse_scheme(
    tensor: Decomposition, work: int, context: TaskContext
) -> tuple[Decomposition, int]:
    """A scheme of monomials, in a basis that has few, and the work done."""
    heat, own = context.rng.choice(tuning.BASIS_HEATS), in_own_basis(tensor)
    length = max(work, tuning.BASIS_WORK_PER_PAIR * own.inner.dimension**2)
    sparse, done = sparsest_basis(own.inner, length, context.seed(), context.stop, heat)
    return own.lift(sparse), done


def change_basis(problem: Problem, context: TaskContext) -> Task:
    start = context.rng.choice([problem.start, problem.scheme or problem.best])
    goal, work = problem.ccz_bound, _flip_work(problem)
    return lambda: _scheme_of(start, goal, work, context)


def _guided(start: Decomposition, terrain: Terrain, goal: int, context: TaskContext) -> TaskResult:
    guide, size = context.engines.guide, context.rng.choice(tuning.GUIDE_NOISES)
    assert guide is not None
    noise = np.array([context.rng.gauss(0, size) for _ in range(energy.SIZE)])
    noise[energy.SUPPORT] += context.rng.choice(tuning.GUIDE_CHILLS)
    walker = GuidedWalk(terrain, terrain.embedding.project(start), context.seed())
    work = 0
    for _ in range(tuning.MOST_EPISODES):
        before = walker.least
        work += sum(burst.work for burst in play(walker, guide, noise, goal, context.stop))
        if walker.least == before:
            break
    found = terrain.embedding.lift(walker.best)
    return TaskResult([found], work + 4 * _handling(start), terrain=terrain)


def _guided_from(scheme: Decomposition, spent: int, goal: int, context: TaskContext) -> TaskResult:
    terrain = Terrain.of(scheme, context.seed())
    result = _guided(scheme, terrain, goal, context)
    result.work += spent + terrain.work
    return result


def guide_afresh(problem: Problem, context: TaskContext) -> Task:
    """From the input's own terms, and so in its own basis."""
    start, goal = problem.start, problem.ccz_bound
    return lambda: _guided_from(start, 0, goal, context)


def guide_in_new_basis(problem: Problem, context: TaskContext) -> Task:
    start, goal, work = problem.start, problem.ccz_bound, _flip_work(problem)
    return lambda: _guided_from(*_sparse_scheme(start, work, context), goal, context)


def guide_on(problem: Problem, context: TaskContext) -> Task:
    """A scheme that was known beforehand walks in the input's basis."""
    walker, start, goal = problem.guided.take(), problem.start, problem.ccz_bound

    def task() -> TaskResult:
        terrain = walker.terrain or Terrain.of(start, context.seed())
        return _resume(_guided, walker.decomposition, walker.stalls, terrain, goal, context)

    return task


def _interpolated(
    problem: Problem, context: TaskContext, in_t: bool
) -> Callable[[], list[Decomposition]]:
    """Substitutes the rings' best decompositions, at the cheapest places or nearly so."""
    product, rng = problem.product, context.rng
    assert product is not None
    solutions = {
        ring: part.result()[0].expanded() if in_t else part.scheme or part.start
        for ring, part in problem.rings.items()
    }
    noise = rng.choice(tuning.RING_PRICE_NOISES)
    prices = {
        ring: (len(best.terms) - in_t) * (1 + noise * rng.random()) + 1e-3 * rng.random()
        for ring, best in solutions.items()
    }

    def build() -> list[Decomposition]:
        plan = plans(product.degree, lambda ring: prices.get(ring, float("inf")))[0]
        return interpolate(product, plan, solutions, rng)

    return build


def field_points(problem: Problem, context: TaskContext) -> Task:
    build, goal, work = (
        _interpolated(problem, context, in_t=True),
        _t_goal(problem),
        problem.walk_work,
    )

    def task() -> TaskResult:
        gluing = min(work, tuning.MOST_GLUING_WORK)
        start = glue(build(), context.rng, gluing)
        result = _walk(start, goal, work // tuning.POLISH_DIVISOR, context)
        result.work += gluing + _INTERPOLATION_WORK + 4 * _handling(start)
        return result

    return task


def field_scheme(problem: Problem, context: TaskContext) -> Task:
    build, goal = _interpolated(problem, context, in_t=False), problem.ccz_bound
    empty, work = Decomposition(problem.start.dimension), _flip_work(problem)

    def task() -> TaskResult:
        result = _flip(sum(build(), empty), goal, work, context)
        result.work += _INTERPOLATION_WORK + 4 * _handling(result.found[0])
        return result

    return task


def mix(problem: Problem, context: TaskContext) -> Task:
    """Shakes the best mixture or starts anew, shortens each kind of term, and gathers gadgets."""
    best, model, rng, work = (
        problem.best,
        problem.model,
        context.rng,
        problem.walk_work // tuning.POLISH_DIVISOR,
    )
    source = problem.walkers.any_good(rng) if problem.walkers.walkers else problem.start

    def task() -> TaskResult:
        current, spent = best, 0
        if rng.random() < tuning.FRESH_MIXTURE_CHANCE:
            outer = mixed.quadratic_part(source, rng)
            inner = _scheme_of((source + outer).expanded(), 0, work, context)
            current, spent = outer + inner.found[0], inner.work
        elif rng.random() < tuning.REGATHER_CHANCE:
            current = mixed.gather(source, model, rng)
        for _ in range(tuning.SHAKES_PER_MIXTURE):
            shaken = mixed.shake(current, rng)
            points = _walk(Decomposition(best.dimension, shaken.t), 0, work, context)
            gadgets = Decomposition(best.dimension, ccz=shaken.ccz)
            trial = merge_shared_factors(mixed.gather(points.found[0] + gadgets, model, rng))
            current = min(trial, current, key=lambda mixture: mixture.cost(model))
            spent += points.work + 1000 * min(len(shaken.t), 300) ** 2
            if context.stop[0]:
                break
        return TaskResult([current], spent)

    return task


def ask_agent(problem: Problem, context: TaskContext) -> Task:
    agent, tensor = context.engines.agent, problem.start

    def task() -> TaskResult:
        found = agent.propose(tensor, context.rng.getrandbits(31)) if agent else None
        return TaskResult([found] if found else [], _AGENT_WORK)

    return task
