"""Chooses how a walker takes its next task: whole, by windows, or on samples."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.population import GraphProblem, GraphWalker
from alphatq.search.graphs.samples import Solver
from alphatq.search.graphs.walk import StepSettings
from alphatq.search.graphs.walkers import (
    Walked,
    fits_the_kernel,
    fits_whole,
    walk_by_windows,
    walk_on_samples,
    walk_whole,
)
from alphatq.search.graphs.window_growth import WindowShape

WalkTask = Callable[[np.ndarray], Walked]
"""It may run on any thread or machine, and ends early once the int64[1] that it is given is 1."""


def plain_walk(
    graph: Graph,
    settings: StepSettings,
    work: int,
    bound: int,
    shape: WindowShape,
    rng: random.Random,
) -> WalkTask:
    if fits_whole(graph):
        return partial(walk_whole, graph, settings, work, bound, rng.getrandbits(63))
    return partial(walk_by_windows, graph, settings, work, rng.getrandbits(63), shape=shape)


def next_walk(
    problem: GraphProblem, walker: GraphWalker, work: int, solver: Solver | None, rng: random.Random
) -> WalkTask:
    """Windows gain much faster than samples, for as long as they gain at all."""
    graph, settings = walker.current.graph, walker.settings
    may_sample = walker.has_stalled and fits_the_kernel(graph) and not fits_whole(graph)
    if solver and may_sample and rng.random() < tuning.SAMPLED_SHARE:
        work, seed = tuning.SAMPLED_TASKS * work, rng.getrandbits(63)
        return partial(walk_on_samples, graph, problem.samples, solver, settings, work, seed)
    bound = -1 if settings.weight_cost else problem.bound
    is_raw = (walker.tasks + 1) * work <= tuning.FIRST_WORK_PER_GATE * len(problem.start.gates)
    shape = tuning.FIRST_WINDOW_SHAPE if is_raw and not walker.has_stalled else tuning.WINDOW_SHAPE
    return plain_walk(graph, settings, work, bound, shape, rng)
