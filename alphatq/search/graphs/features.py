"""What the policy sees of a walk and a try. None of it depends on how nodes are numbered.

Counts go in as logarithms. Truth tables are read in their first 512 patterns, a random sample.
"""

from typing import Any, NamedTuple

import numpy as np

from alphatq.search.graphs import moves
from alphatq.search.graphs.editing import operands_of
from alphatq.search.graphs.state import (
    GATES,
    INPUTS,
    WEIGHT,
    WalkState,
)
from alphatq.search.graphs.steering import (
    CHANGED,
    FAILURES,
    FEW_USES,
    LAST_CARE,
    LAST_DEPENDENTS,
    MADE,
    SINGLE_USE,
    STARVED,
    VISITED,
    Steering,
)
from alphatq.search.graphs.vectors import count_ones, load
from alphatq.tensors.kernels import inlined_subkernel

_LOGARITHMS = (np.log(np.arange(4096) + 1) / 3).astype(np.float32)


class Try(NamedTuple):
    """A gate, a move on it, and the way to solve that."""

    place: int
    """The gate's, in the order."""
    move: int
    is_linear_first: bool
    is_homogeneous: bool
    is_narrow: bool
    """Whether few gates are offered beyond those that are near."""


@inlined_subkernel
def _scaled(count: int) -> float:
    return _LOGARITHMS[min(count, len(_LOGARITHMS) - 1)]


@inlined_subkernel
def _size(mask: Any) -> float:
    return _scaled(count_ones(mask))


@inlined_subkernel
def describe_walk(state: WalkState, steering: Steering, temperature: float, weight: float) -> None:
    features, counts = steering.features, state.counts
    features[0] = _scaled(counts[GATES]) - 1.4
    features[1] = _scaled(counts[INPUTS]) - 0.8
    features[2] = _scaled(counts[WEIGHT] // counts[GATES]) - 0.6
    features[3] = min(5 * temperature, 2.0)
    features[4] = min(10 * weight, 2.0)


@inlined_subkernel
def _describe_gate(state: WalkState, steering: Steering, place: int, step: int) -> None:
    features, history, gates = steering.features, steering.history, state.counts[GATES]
    gate, eighths = state.order[place], 8 / gates
    operands, uses = operands_of(state, gate), state.uses[0, gate] // 2
    features[5] = 2 * _scaled(uses) - 1
    features[6] = uses <= 1
    features[7] = 2 * _size(operands) - 1
    features[8] = 3 * _size(operands & load(steering.masks, SINGLE_USE, 0))
    features[9] = 2 * _size(operands & load(steering.masks, FEW_USES, 0))
    features[10] = place / gates - 0.5
    features[11] = _size(load(state.tables, gate, 0)) - 1.3
    features[12] = _scaled(history[LAST_CARE, gate]) - 1.5
    features[13] = _scaled(history[LAST_DEPENDENTS, gate]) - 1
    features[14] = _scaled(history[FAILURES, gate]) - 0.5
    features[15] = _scaled(int(eighths * (step - history[VISITED, gate]))) - 0.7
    features[16] = _scaled(int(eighths * (step - history[CHANGED, gate]))) - 1.3
    features[17] = _scaled(int(eighths * (step - history[MADE, gate]))) - 2
    features[18] = _scaled(int(eighths * (step - history[STARVED, gate]))) - 1.5


@inlined_subkernel
def describe_try(state: WalkState, steering: Steering, attempt: Try, step: int) -> None:
    features = steering.features
    _describe_gate(state, steering, attempt.place, step)
    for move in range(moves.FLIP + 1):
        features[19 + move] = attempt.move == move
    features[25] = attempt.is_linear_first
    features[26] = attempt.is_homogeneous
    features[27] = attempt.is_narrow
