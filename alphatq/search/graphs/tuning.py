"""The numbers that tune the logic walk. None affects whether a result is right.

Work is counted in units of about a nanosecond. `python -m benchmarks.logic_walk` shows what a
change does.
"""

import random

from alphatq.search.graphs.editing import Energy
from alphatq.search.graphs.resubstitution import Offer
from alphatq.search.graphs.walk import StepSettings
from alphatq.search.graphs.window_growth import WindowShape

# When to stop.

DEFAULT_EFFORT = 30_000
"""With no time or effort given, the walk may take about three seconds."""
SIZE_OF_FULL_PATIENCE, PATIENCE_EXPONENT = 24, 3
"""A graph with fewer gates is given up much sooner, since it has far fewer states."""
PATIENCE_FACTOR = 3
"""A graph that gained late may also go on for this many times the work that took."""
LIGHTENING_SHARE, LIGHTENING_ALONE = 0.08, 0.25
"""Of the budget: after a walk, and where the graphs come walked."""

BUDGET_PER_SPRINT, MOST_SPRINTS, SPRINT_WORK_PER_GATE = 2 * 10**8, 200, 15_000
"""A sprint is quick, but making a circuit of it may take a good part of a second."""

ROUND_WORK_PER_GATE, MOST_ROUNDS = 3 * 10**5, 6
"""A round then takes some five times as long as putting its parts together."""

# The population.

TASK_WORK_PER_GATE, LEAST_TASK_WORK, MOST_TASK_WORK = 5 * 10**5, 5 * 10**6, 2 * 10**8
"""A task far outlasts the Python around it, which grows with the graph."""
TASKS_IN_A_BUDGET = 300
"""A long search has longer tasks, or all its walkers would be judged by their first moments."""
POPULATION, FINALISTS = 24, 4
WALKERS_AT_ONCE = 2
"""On one graph, with a given effort. More would spread that effort thinly on any machine."""
LEADER_SHARES = 0.85, 0.6, 0.15
"""Of the tasks: while its last one gained, after that, and once half of its life has not."""
RUNG_STEP = 3
STALLS_PER_SETTINGS = 8
"""A walker that gains nothing for so many tasks draws new settings."""
IMITATION, RECIPES, LEAST_IMITATED_RUNG = 0.6, 8, 3
"""So often, new settings and a kind of start are those of one of the last walkers to do well."""
MOST_TABLE_BITS = 2**17
"""Starts are made from truth tables up to this size, in Python."""
START_ORDERS, START_ROWS = 4, 2**11
"""Each is the best of so many orders of the inputs, or of fewer if their tables have more rows."""
LARGEST_START = 3
"""In times the problem's own graph."""
WORK_IN_STALENESS = 0.25
"""Graphs that all keep gaining take turns by this share of their whole work."""

# A population that lasts.

CLONE_SHARE = 0.3
"""Of the turns, while the leader is busy or has stalled."""
NEAR_THE_BEST = 1.05
REGION_GATES = 600
"""A graph of twice as many is cut into regions of about this size, anew for each turn."""
WALKS_PER_COPY, MOST_PIECES = 4, 256
"""Each region is walked once more for so many walks on it that are away, and its best is merged."""
CHECKED_PATTERNS = 4096
"""A graph with too many inputs for truth tables is compared on these, and proved as a circuit."""

# What the policy learns from.

SAMPLED_TRIES = 1024
"""Of those that one task has recorded."""
DISCOUNT = 0.9
"""The part of a try's credit that also goes to the try that led to it."""
DOUBTED_CREDIT = 10.0
"""About that of two savings. A walk with so few says little of what leads to them."""

# The steps.

MOST_INPUTS = 16
"""A graph with more is walked by windows."""
WINDOW_SHAPE = WindowShape(leaves=12, gates=100, sibling_penalty=1.0)
FIRST_WINDOW_SHAPE, FIRST_WORK_PER_GATE = WindowShape(9, 60, 1.0), 4 * 10**5
"""These have the shortest tables, and so gain fastest on a graph that has not been walked."""
WINDOW_PATIENCE, MOST_WINDOW_WORK = 25, 10**8
"""The steps for each gate after which a window with no gain is written back."""
WINDOW_WEIGHT_COST = 0.005
"""Of a window's ties, the lightest goes back. Heavy masks would leave later windows little room."""
WORK_PER_WINDOW, GROWTH_WORK = 60_000, 5
"""For cutting and replacing a window, and for each pair of a gate in it and one in the graph."""

# The samples.

SAMPLED_SHARE, SAMPLED_TASKS = 0.85, 3
"""Of the tasks of a walker that windows have failed. Each is as long as so many others."""
WALKED_PATTERNS, FIRST_POOL, LARGEST_POOL = 2**12, 2**15, 2**17
SAMPLE_BIASES = 1, 2, 3, 5
"""In random patterns, an input has one of its values once in 2 to such a power."""
FAR_NEIGHBORS, TAKEN_FROM_POOL = 64, 3
FIRST_STRIDE, LEAST_STRIDE, MOST_STRIDE = 3 * 10**6, 2 * 10**5, 10**8
STRIDE_FACTORS = 1.3, 0.93, 0.5
"""After a stride that held, one that was refuted, and one that the solver could not settle."""
WORK_PER_SUMMAND = 300
"""For simulating the pool, beside its bits."""
SOLVER_WORK, SOLVER_WORK_PER_SUMMAND, TOO_HARD_WORK = 10**7, 12_000, 2 * 10**8

_OFFER = Offer(gates=200.0, noise=0.8, linear_first=0.15, homogeneous=0.2)
_SHARES = (0.38, 0.28, 0.22, 0.04, 0.04, 0.04)
_NOISE_PER_DEGREE = 9
_CLIMATES = ((0.07, 0.003), (0.08, 0.015), (0.07, 0.03), (0.12, 0.03), (0.17, 0.06), (0.25, 0.1))
"""A temperature, and the energy of a use. Dense tables want the first, and arithmetic the last."""


def drawn_settings(rng: random.Random, weight_cost: float) -> StepSettings:
    return settings_in(*rng.choice(_CLIMATES), weight_cost)


def settings_in(temperature: float, weight: float, weight_cost: float) -> StepSettings:
    energy = Energy(log_uses=0.17, weight=max(weight, weight_cost), free_gate=0.2)
    offer = _OFFER._replace(noise=max(_OFFER.noise, _NOISE_PER_DEGREE * temperature))
    return StepSettings(_SHARES, temperature, energy, offer, weight_cost)


def lightening_settings(weight_cost: float) -> StepSettings:
    """The energy is the weight. With no price on it, its scale is too small to add a gate."""
    unit = weight_cost or 1e-6
    energy = Energy(log_uses=0.0, weight=unit, free_gate=0.0)
    return StepSettings(_SHARES, 0.4 * unit, energy, _OFFER._replace(noise=4.0), unit)
