"""Chooses how a walker takes its next task: whole, by windows, or on samples."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.population import GraphProblem, GraphWalker
from alphatq.search.graphs.samples import Solver
from alphatq.search.graphs.starts import start_from_tables
from alphatq.search.graphs.steering import NO_PILOT, Pilot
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


def _plain_walk(
    graph: Graph,
    settings: StepSettings,
    work: int,
    bound: int,
    shape: WindowShape,
    pilot: Pilot,
    rng: random.Random,
) -> WalkTask:
    seed = rng.getrandbits(63)
    if fits_whole(graph):
        return partial(walk_whole, graph, settings, work, bound, seed, pilot=pilot)
    return partial(walk_by_windows, graph, settings, work, seed, shape=shape, pilot=pilot)


def lone_walk(pilot: Pilot, work: int, graph: Graph, seed: int) -> Walked:
    """One task of a walker that has no population, with settings that are drawn from the seed."""
    settings = tuning.drawn_settings(rng := random.Random(seed), 0.0)
    task = _plain_walk(graph, settings, work, 0, tuning.WINDOW_SHAPE, pilot, rng)
    return task(np.zeros(1, np.int64))


def _walk_from_tables(
    graph: Graph,
    is_diagram: bool,
    settings: StepSettings,
    work: int,
    bound: int,
    pilot: Pilot,
    seed: int,
    stop: np.ndarray,
) -> Walked:
    """The task makes the start too, as that may take longer than its scheduler can spare."""
    rng, orders = random.Random(seed), max(tuning.START_ROWS >> graph.inputs, 1)
    start = start_from_tables(graph, is_diagram, rng, min(orders, tuning.START_ORDERS))
    if len(start.gates) > tuning.LARGEST_START * len(graph.gates):
        start = graph
    return _plain_walk(start, settings, work, bound, tuning.FIRST_WINDOW_SHAPE, pilot, rng)(stop)


def next_walk(
    problem: GraphProblem,
    walker: GraphWalker,
    work: int,
    solver: Solver | None,
    pilot: Pilot,
    rng: random.Random,
) -> WalkTask:
    """Windows gain much faster than samples, for as long as they gain at all.

    While a walker is stalled, every other task is unsteered, to try what the policy passes over.
    """
    pilot = NO_PILOT if walker.stalls % 2 else pilot
    graph, settings = walker.current.graph, walker.settings
    may_sample = walker.has_stalled and fits_the_kernel(graph) and not fits_whole(graph)
    if solver and may_sample and rng.random() < tuning.SAMPLED_SHARE:
        work, seed = tuning.SAMPLED_TASKS * work, rng.getrandbits(63)
        return partial(walk_on_samples, graph, problem.samples, solver, settings, work, seed)
    bound = -1 if settings.weight_cost else problem.bound
    if problem.makes_its_start(walker):
        how = settings, work, bound, pilot, rng.getrandbits(63)
        return partial(_walk_from_tables, graph, walker.kind == 2, *how)
    is_raw = (walker.tasks + 1) * work <= tuning.FIRST_WORK_PER_GATE * len(problem.start.gates)
    shape = tuning.FIRST_WINDOW_SHAPE if is_raw and not walker.has_stalled else tuning.WINDOW_SHAPE
    return _plain_walk(graph, settings, work, bound, shape, pilot, rng)
