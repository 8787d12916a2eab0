"""The ways to improve a problem.

An engine looks at a problem and returns a task. The task may run on any thread, so it uses only
what the engine took from the problem beforehand.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from alphatq.search import mixed
from alphatq.search.fields.interpolation import interpolate, plans
from alphatq.search.problem import Problem
from alphatq.search.toffoli.basis import sparsest_basis
from alphatq.search.toffoli.factors import merge_shared_factors
from alphatq.search.toffoli.flips import flip_walk
from alphatq.search.waring.gluing import glue
from alphatq.search.waring.patches import split_patch
from alphatq.search.waring.walk import Temperament, walk
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.embedding import in_own_basis

_MOST_POINTS, _MOST_DIMENSIONS = 1200, 400
"""A larger decomposition is walked one patch at a time."""
_WORK_PER_TERM = 8_000
"""What handling a term in Python costs, per hundred dimensions."""
_AGENT_WORK, _INTERPOLATION_WORK, _MOST_GLUING_WORK = 10**9, 2 * 10**6, 2 * 10**8
_TEMPERAMENTS = (
    Temperament(sample=4, drift=2),
    Temperament(sample=16, drift=1),
    Temperament(sample=8, drift=30),
)
"""Kicks serve dense tensors best, and long drifts serve sparse ones."""


class Agent(Protocol):
    """An outside engine, such as a trained network."""

    @property
    def max_dimension(self) -> int: ...

    def propose(self, tensor: Decomposition, seed: int) -> Decomposition | None: ...


@dataclass
class Outcome:
    found: list[Decomposition] = field(default_factory=list)
    work: int = 0
    fruitless: float = 0
    """What the first of `found` inherits as a walker."""


@dataclass(frozen=True)
class Context:
    rng: random.Random
    """The task's own stream."""
    stop: np.ndarray
    agent: Agent | None

    def seed(self) -> int:
        return self.rng.getrandbits(63)


Task = Callable[[], Outcome]
Engine = Callable[[Problem, Context], Task]


def _handling(tensor: Decomposition) -> int:
    return 200_000 + _WORK_PER_TERM * len(tensor.terms) * (1 + tensor.dimension // 20)


def _walk(start: Decomposition, goal: int, work: int, context: Context) -> Outcome:
    rng = context.rng
    how = rng.choice(_TEMPERAMENTS)
    if len(start.points) <= _MOST_POINTS and start.dimension <= _MOST_DIMENSIONS:
        found, done = walk(start, goal, work, context.seed(), context.stop, how)
        return Outcome([found], done + _handling(found))
    current, done = start.expanded(), 0
    while done < work and not context.stop[0]:
        patch, rest = split_patch(current, rng)
        own = in_own_basis(patch)
        found, spent = walk(own.inner, 0, 2 * 10**7, context.seed(), context.stop, how)
        if len(found.t) < len(patch.t):
            current = rest + own.lift(found)
        done += spent + _handling(patch) + 2000 * len(current.t)
    return Outcome([current], done)


def _flip(start: Decomposition, goal: int, work: int, context: Context) -> Outcome:
    patience = context.rng.choice((50, 500, 5000))
    start = merge_shared_factors(start)
    found, done = flip_walk(start, goal, work, context.seed(), context.stop, patience)
    return Outcome([merge_shared_factors(found)], done + 4 * _handling(start))


def _t_goal(problem: Problem) -> int:
    return problem.bound if problem.model is CostModel.NONE else 0


def _ccz_goal(problem: Problem) -> int:
    return max(-(-problem.start.dimension // 3), problem.slices // 2)


def _flip_work(problem: Problem) -> int:
    return min(problem.stint, 3 * 10**7)


def walk_afresh(problem: Problem, context: Context) -> Task:
    """From the input, whose sparse terms overlap in ways that a shorter start has lost."""
    start, goal, work = problem.start, _t_goal(problem), problem.stint
    return lambda: _walk(start, goal, work, context)


def walk_from_scheme(problem: Problem, context: Context) -> Task:
    start, goal, work = problem.schemes.any_good(context.rng), _t_goal(problem), problem.stint
    return lambda: _walk(start, goal, work, context)


def _resume(
    method: Callable[..., Outcome], start: Decomposition, fruitless: float, *rest: object
) -> Outcome:
    outcome = method(start, *rest)
    if len(outcome.found[0].terms) >= len(start.terms):
        outcome.fruitless = fruitless + 0.5
    return outcome


def walk_on(problem: Problem, context: Context) -> Task:
    walker, goal, work = problem.walkers.take(), _t_goal(problem), problem.stint
    work *= 2 if work > 10**8 else 4
    return lambda: _resume(_walk, walker.decomposition, walker.fruitless, goal, work, context)


def flip_on(problem: Problem, context: Context) -> Task:
    walker, goal, work = problem.schemes.take(), _ccz_goal(problem), _flip_work(problem)
    return lambda: _resume(_flip, walker.decomposition, walker.fruitless, goal, work, context)


def _scheme_of(tensor: Decomposition, goal: int, work: int, context: Context) -> Outcome:
    heat = context.rng.choice((0.5, 2.0, 4.0))
    own = in_own_basis(tensor)
    if not own.inner.dimension:
        return Outcome([tensor])
    length = max(work, 3000 * own.inner.dimension**2)
    sparse, done = sparsest_basis(own.inner, length, context.seed(), context.stop, heat)
    outcome = _flip(own.lift(sparse), goal, work, context)
    outcome.work += done
    return outcome


def change_basis(problem: Problem, context: Context) -> Task:
    start = context.rng.choice([problem.start, problem.scheme or problem.best])
    goal, work = _ccz_goal(problem), _flip_work(problem)
    return lambda: _scheme_of(start, goal, work, context)


def _interpolated(
    problem: Problem, context: Context, in_t: bool
) -> Callable[[], list[Decomposition]]:
    """Substitutes the rings' best decompositions, at the cheapest places or nearly so."""
    product, rng = problem.product, context.rng
    assert product is not None
    blocks = {
        ring: part.result()[0].expanded() if in_t else part.scheme or part.start
        for ring, part in problem.rings.items()
    }
    noise = rng.choice((0, 0.05, 0.2))
    prices = {
        ring: (len(block.terms) - in_t) * (1 + noise * rng.random()) + 1e-3 * rng.random()
        for ring, block in blocks.items()
    }

    def build() -> list[Decomposition]:
        plan = plans(product.degree, lambda ring: prices.get(ring, float("inf")))[0]
        return interpolate(product, plan, blocks, rng)

    return build


def field_points(problem: Problem, context: Context) -> Task:
    build, goal, work = _interpolated(problem, context, in_t=True), _t_goal(problem), problem.stint

    def task() -> Outcome:
        gluing = min(work, _MOST_GLUING_WORK)
        start = glue(build(), context.rng, gluing)
        outcome = _walk(start, goal, work // 8, context)
        outcome.work += gluing + _INTERPOLATION_WORK + 4 * _handling(start)
        return outcome

    return task


def field_scheme(problem: Problem, context: Context) -> Task:
    build, goal = _interpolated(problem, context, in_t=False), _ccz_goal(problem)
    empty, work = Decomposition(problem.start.dimension), _flip_work(problem)

    def task() -> Outcome:
        outcome = _flip(sum(build(), empty), goal, work, context)
        outcome.work += _INTERPOLATION_WORK + 4 * _handling(outcome.found[0])
        return outcome

    return task


def mix(problem: Problem, context: Context) -> Task:
    """Shakes the best mixture or starts anew, shortens each kind of term, and gathers gadgets."""
    best, model, rng, work = problem.best, problem.model, context.rng, problem.stint // 8
    source = problem.walkers.any_good(rng) if problem.walkers.walkers else problem.start

    def task() -> Outcome:
        current, spent = best, 0
        if rng.random() < 0.5:
            outer = mixed.quadratic_part(source, rng)
            inner = _scheme_of((source + outer).expanded(), 0, work, context)
            current, spent = outer + inner.found[0], inner.work
        elif rng.random() < 0.5:
            current = mixed.gather(source, model, rng)
        for _ in range(4):
            shaken = mixed.shake(current, rng)
            points = _walk(Decomposition(best.dimension, shaken.t), 0, work, context)
            gadgets = Decomposition(best.dimension, ccz=shaken.ccz)
            trial = merge_shared_factors(mixed.gather(points.found[0] + gadgets, model, rng))
            current = min(trial, current, key=lambda mixture: mixture.cost(model))
            spent += points.work + 1000 * min(len(shaken.t), 300) ** 2
            if context.stop[0]:
                break
        return Outcome([current], spent)

    return task


def ask_agent(problem: Problem, context: Context) -> Task:
    agent, tensor = context.agent, problem.start

    def task() -> Outcome:
        found = agent.propose(tensor, context.rng.getrandbits(31)) if agent else None
        return Outcome([found] if found else [], _AGENT_WORK)

    return task


CREDITS: dict[Engine, str] = {
    walk_afresh: "walk",
    walk_from_scheme: "walk",
    walk_on: "walk",
    flip_on: "toffoli",
    change_basis: "toffoli",
    field_points: "field",
    field_scheme: "field",
    mix: "mixed",
    ask_agent: "agent",
}
"""The name under which each engine's results are reported."""


def shares(problem: Problem, agent: Agent | None) -> dict[Engine, float]:
    """The engines that can work on the problem now, and their claims before any has gained."""
    model, alternating = problem.model, problem.start.is_alternating
    t = (
        1.0
        if model is CostModel.NONE
        else 0.1
        if model is CostModel.JONES or not alternating
        else 0.0
    )
    ccz = alternating * (0.1 if model is CostModel.NONE else 1.0)
    if problem.scheme and len(problem.scheme.ccz) <= _ccz_goal(problem):
        ccz = 0.0
    generic, schemes = 0.02 if problem.product else 1.0, bool(problem.schemes.walkers)
    claims: dict[Engine, float] = {
        field_points: t * bool(problem.product),
        field_scheme: ccz * bool(problem.product),
        walk_afresh: t * generic,
        flip_on: ccz * schemes,
        change_basis: ccz * generic / 2,
        walk_from_scheme: t * schemes * (0.5 if problem.product else 0.15),
        walk_on: 1.5 * t * bool(problem.walkers.walkers),
        mix: float(model is not CostModel.NONE and not alternating),
        ask_agent: float(agent is not None and problem.start.dimension <= agent.max_dimension),
    }
    return {engine: claim for engine, claim in claims.items() if claim}
