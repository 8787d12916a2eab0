"""The numbers that tune the search. None affects whether a result is right.

Work is counted in units of about a nanosecond. A *walk* as a measure is `Problem.walk_work`.
Each number has its reason here, and none is known to be the best. `alphatq bench --effort N` shows
what a change does to the counts, with no noise from timing.
"""

from dataclasses import dataclass

# When to stop.

UNBUDGETED_WORK = 10**10
"""With no time or effort given, the whole search may take what a user will wait for."""
PATIENCE_IN_WALKS = 200
"""With no time or effort given, a problem is dropped after this many walks with no gain..."""
LEAST_PATIENCE, MOST_PATIENCE = 10**8, 4 * 10**9
"""...but no sooner than anyone would notice, and in time to leave work for the others."""

# The length of a task. A short one wastes its set-up, and a long one keeps the scheduler waiting.

SCANS_PER_WALK = 8
"""A walk can try every direction this many times: enough to drift, kick and descend again."""
LEAST_WALK_WORK, MOST_WALK_WORK = 5 * 10**6, 5 * 10**8
"""Python takes about a millisecond around a task, and an interrupt waits for the running ones."""
POINTS_PER_CS, POINTS_PER_CCZ = 3, 4
"""About how many points a walk has for each gadget, once the first have cancelled."""
MOST_FLIP_WORK = 3 * 10**7
"""A flip's work does not grow with the square of the size, as a scan's does."""
LONG_WALK, SHORT_WALKS_RESUMED, LONG_WALKS_RESUMED = 10**8, 4, 2
"""A promising walker goes on for this many walks, since its gains come further apart."""
POLISH_DIVISOR = 8
"""A start that another engine built needs only a descent: this fraction of a walk."""
MOST_GLUING_WORK = 2 * 10**8
"""Gluing runs in Python, and holds up the other threads."""
BASIS_WORK_PER_PAIR = 3000
"""Annealing must try each pair of variables many times before it cools."""
PATCH_WORK = 2 * 10**7
"""A patch gets one descent. The next patch is more promising than a second look."""

BURSTS = 8
"""The bursts of a guided episode. It is part of what the guide was trained on, as are the next."""
BURST_WORK_PER_PAIR, LEAST_BURST_WORK, MOST_BURST_WORK = 10**4, 10**6, 3 * 10**7
"""A burst grows with the pairs of terms that could flip, and far outlasts the guide's own work."""
MOST_EPISODES = 4
"""A guided walk goes on while it gains, so that it is not judged halfway down. On 4×4 matrices,
walks that stood at 57 after one episode stood at 49 to 54 after three."""

# Which problem goes next: see `TensorScheduler._scale`.

QUEUE_EXPONENT = 0.5
"""Between equal shares, at 0, and shares in proportion to size and demand, at 1."""
RING_PATIENCE = 3 * 10**6
"""A ring goes ahead of its fields until it has idled this long, times its dimension squared."""
RING_HEAD_START = 4
"""Until then it counts as this many times its largest field, since a gain on it recurs there."""
SETTLED_RING_DIMENSION, SETTLED_RING_EXPONENT = 18, 6
"""Afterwards a smaller ring's share falls steeply, as it is surer to have no more to give."""

# Which engine goes next: see `shares.py`. The main engine of a cost model has a share of 1.

SIDE_SHARE = 0.1
"""For the engines of the other kind of gate, whose results can still start the main ones."""
UNSTRUCTURED_SHARE = 0.02
"""On a field, for the engines that ignore it: interpolation is far ahead of them."""
BASIS_SHARE = 0.5
"""A change of basis makes starts for the flip walk, which needs the time to use them."""
GUIDED_START_SHARE, GUIDED_BASIS_SHARE, GUIDED_RESUME_SHARE = 1.0, 0.25, 1.5
"""A fresh guided walk draws new sides, which decide much of where it can end."""
DENSE_TERMS_PER_VARIABLE = 0.7
"""For T-counts, a sparser tensor is not guided. Its scheme is near its bound already, and the time
cost `ham15-high` 2 to 6 T gates in 30 s."""
CONVINCING_GUIDE_GAINS = 2
"""One gain may be an easy one that the guide reached first. This many show that it suits."""
SUITED_SIDE_SHARE, SUITED_SCHEME_START_SHARE = 0.4, 1.0
"""On such a tensor the best T-counts come from schemes, so both steps get more."""
SCHEME_START_SHARE, FIELD_SCHEME_START_SHARE = 0.15, 0.5
"""For T-count walks from Toffoli schemes. A field's schemes are far shorter than its input."""
RESUME_SHARE = 1.5
"""For walking on from the best sets, where most of the late gains are."""
ADVANCE_DIVISOR = 8
"""This fraction of a walk is added to each engine's work, so that large shares start first."""
FORGIVENESS = 2
"""An engine that gains has its past work divided by this, and so gets the next tasks."""

# The walkers that are kept.

POOL_SIZE = 16
"""Twice the tasks that can be out at once under `--effort`, so that the pool is seldom empty."""
CCZ_RANK = 3
"""What a CCZ term counts for in a pool, where a point counts for 1."""
STALL_PENALTY = 0.5
"""What a walk with no gain adds to that, so that a stuck walker gives way to longer ones."""


# The moves. Where there are several values, each task draws one, as none suits every tensor.


@dataclass(frozen=True)
class WalkSettings:
    sample: int = 4
    """How many moves that gain nothing are seen before one of them is made."""
    drift: int = 30
    """How many such moves in a row come before a kick."""
    tries: int = 32
    """How many directions are compared when the squares are dependent."""
    aim: int = 16
    """How many flats a kick chooses from."""
    slack: int = 0
    """How far above its best the walk may settle before it goes back."""


WALK_SETTINGS = (
    WalkSettings(sample=4, drift=2),
    WalkSettings(sample=16, drift=1),
    WalkSettings(sample=8, drift=30),
)
"""Kicks serve dense tensors best, and long drifts serve sparse ones."""
MOST_WALKED_POINTS, MOST_WALKED_DIMENSIONS = 1200, 400
"""A larger decomposition is walked one patch at a time: a scan grows with both squared."""
PATCH_POINTS, PATCH_VARIABLES = 400, 100
"""The size of a patch, whose descent fits `PATCH_WORK`."""
SPLIT_INTERVALS = (50, 500, 5000)
"""The tries to flip between two splits. A scheme with few shared points needs them often."""
BASIS_HEATS = (0.5, 2.0, 4.0)
"""How many more monomials a substitution may make at first. A dense form needs more heat."""
GUIDE_NOISES = (0.15, 0.3, 0.5)
"""The noise on the guide's outputs, up to that of its training: a tensor may be unlike those."""
GUIDE_CHILLS = (0, 0, 1, 2)
"""What is added to its output for a term's support. On generated tensors, 1 gained 1% in all, and 2
gained 2% on random circuits, though it lost on products."""
RING_PRICE_NOISES = (0, 0.05, 0.2)
"""How far rings' prices are blurred, since a slightly dearer plan may glue better."""
FRESH_MIXTURE_CHANCE, REGATHER_CHANCE = 0.5, 0.5
"""Whether `mix` starts from a quadratic part, or else from a walker, or else from the best."""
SHAKES_PER_MIXTURE = 4
"""A new mixture is seldom the best at once, so it gets a few shakes before it is judged."""
