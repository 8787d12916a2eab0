"""The policy's choice of a try, among a few that are drawn at random.

It is by softmax, and so in proportion to the reward that is expected of a try's work. Sharper
choices do worse, since the walk needs its plateaus.
"""

import numpy as np

from alphatq.search.graphs import moves
from alphatq.search.graphs.features import Try, describe_try
from alphatq.search.graphs.perceptron import score
from alphatq.search.graphs.resubstitution import Offer
from alphatq.search.graphs.state import GATES, WORK, WalkState
from alphatq.search.graphs.steering import Steering
from alphatq.search.policy import FEATURES
from alphatq.tensors.kernels import inlined_subkernel
from alphatq.tensors.random_words import random_below, random_fraction

_GUMBEL_NOISE = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
"""The greatest of some scores, each with such noise, is a draw from their softmax."""
_TRIES_DRAWN, _WORK_PER_TRY = 6, 60

_SHARES = (0.3, 0.2, 0.2, 0.08, 0.14, 0.08)
"""Of the moves, among the tries that are drawn."""
_LINEAR_FIRST, _HOMOGENEOUS, _NARROW = 0.2, 0.2, 0.2
_NARROW_GATES = 32.0


@inlined_subkernel
def _draw_try(state: WalkState) -> Try:
    rng = state.rng
    return Try(
        random_below(rng, state.counts[GATES]),
        moves.draw_move(state, _SHARES),
        random_fraction(rng) < _LINEAR_FIRST,
        random_fraction(rng) < _HOMOGENEOUS,
        random_fraction(rng) < _NARROW,
    )


@inlined_subkernel
def choose_try(state: WalkState, steering: Steering, step: int) -> Try:
    """If tries are being recorded, its features are left in `steering`."""
    best, chosen = -np.inf, Try(0, 0, False, False, False)
    for _ in range(_TRIES_DRAWN):
        attempt = _draw_try(state)
        describe_try(state, steering, attempt, step)
        noise = _GUMBEL_NOISE[random_below(state.rng, len(_GUMBEL_NOISE))]
        merit = score(steering.weights, steering.features, FEATURES) + noise
        if merit > best:
            best, chosen = merit, attempt
    if len(steering.tries):
        describe_try(state, steering, chosen, step)
    state.counts[WORK] += _WORK_PER_TRY * _TRIES_DRAWN
    return chosen


@inlined_subkernel
def offer_for(attempt: Try, usual: Offer) -> Offer:
    gates = min(_NARROW_GATES, usual.gates) if attempt.is_narrow else usual.gates
    return Offer(gates, usual.noise, 1.0 * attempt.is_linear_first, 1.0 * attempt.is_homogeneous)
