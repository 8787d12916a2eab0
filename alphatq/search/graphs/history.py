"""What a steered walk remembers of each node, and what it records of each try for the learner.

A step's *parent* is the latest earlier one that changed its gate, or that left few uses of a gate
that it now starves. A saving is credited along that chain, which is how the policy looks ahead.
"""

import numpy as np

from alphatq.search.graphs.state import (
    CARE,
    CARE_OF,
    CHANGE,
    DEPENDENT_COUNT,
    GATES,
    INPUTS,
    MASK_WORDS,
    MOST_NODES,
    WalkState,
)
from alphatq.search.graphs.steering import (
    CAUSE,
    CHANGED,
    FAILURES,
    FALL,
    FEW_USES,
    IS_NEW,
    LAST_CARE,
    LAST_DEPENDENTS,
    MADE,
    PARENT,
    SEEN_BITS,
    SINGLE_USE,
    STARVED,
    TRY_WORK,
    VISITED,
    Steering,
)
from alphatq.search.graphs.vectors import BITS, WORDS, count_ones, is_zero, load, repeated, store
from alphatq.search.policy import FEATURES
from alphatq.tensors.bitpack import ONE, flip, get
from alphatq.tensors.kernels import as_int, inlined_subkernel
from alphatq.tensors.random_words import scramble

_MOST_OF_SINGLE, _MOST_OF_FEW = 3, 7
"""As `WalkState.uses` counts: one user and three, with the sign."""


@inlined_subkernel
def _classify(steering: Steering, node: int, uses: int) -> None:
    for row, most in ((SINGLE_USE, _MOST_OF_SINGLE), (FEW_USES, _MOST_OF_FEW)):
        if bool(get(steering.masks, row, node)) != (0 < uses <= most):
            flip(steering.masks, row, node)


@inlined_subkernel
def _is_new(state: WalkState, steering: Steering, gate: int) -> bool:
    """Marks the gate's product as seen. Which two of its points it has makes no difference."""
    tables, digest = state.factor_tables, np.uint64(0)
    a_sign, b_sign = -(tables[2 * gate, 0] & ONE), -(tables[2 * gate + 1, 0] & ONE)
    for w in range(tables.shape[1]):
        digest = scramble(
            digest ^ (tables[2 * gate, w] ^ a_sign | tables[2 * gate + 1, w] ^ b_sign)
        )
    slot = as_int(digest >> np.uint64(64 - SEEN_BITS))
    is_new, steering.seen[slot] = not steering.seen[slot], True
    return is_new


@inlined_subkernel
def _has_room(steering: Steering) -> bool:
    return bool(steering.recorded[0] < len(steering.tries))


@inlined_subkernel
def begin_history(state: WalkState, steering: Steering) -> None:
    """For a graph that has just been loaded."""
    for node in range(MOST_NODES):
        for row in range(CAUSE):
            steering.history[row, node] = 0
        steering.history[LAST_CARE, node], steering.history[CAUSE, node] = BITS // 2, -1
    store(steering.masks, SINGLE_USE, 0, repeated(0))
    store(steering.masks, FEW_USES, 0, repeated(0))
    for slot in range(len(steering.seen) if _has_room(steering) else 0):
        steering.seen[slot] = False
    for i in range(state.counts[GATES]):
        _classify(steering, state.order[i], state.uses[0, state.order[i]])
        if _has_room(steering):
            _is_new(state, steering, state.order[i])


@inlined_subkernel
def note_visit(state: WalkState, steering: Steering, gate: int, step: int) -> None:
    """For a gate that has just been tried. That counts as a failure until it has changed."""
    history = steering.history
    if state.counts[CARE_OF] == gate:
        history[LAST_CARE, gate] = count_ones(load(state.tables, CARE, 0))
    history[LAST_DEPENDENTS, gate] = state.counts[DEPENDENT_COUNT]
    history[VISITED, gate] = step
    history[FAILURES, gate] += 1


@inlined_subkernel
def _note_product(steering: Steering, product: int, gate: int, step: int) -> None:
    history = steering.history
    for row in (VISITED, CHANGED, MADE, STARVED):
        history[row, product] = step
    history[FAILURES, product] = 0
    for row in (LAST_CARE, LAST_DEPENDENTS):
        history[row, product] = history[row, gate]


@inlined_subkernel
def note_step(state: WalkState, steering: Steering, gate: int, product: int, step: int) -> int:
    """For an accepted trial, before its uses are kept. Returns its parent's row, or -1."""
    history, row = steering.history, steering.recorded[0]
    parent, has_changed = history[CAUSE, gate], False
    for node in range(state.counts[INPUTS] + 1, 64 * state.counts[MASK_WORDS]):
        old, new = state.uses[0, node], state.uses[1, node]
        if old == new:
            continue
        has_changed = True
        _classify(steering, node, new)
        if node == product:
            _note_product(steering, product, gate, step)
        elif new < old:
            history[STARVED, node] = step
            if new <= _MOST_OF_SINGLE:
                parent = max(parent, history[CAUSE, node])
        if new <= _MOST_OF_SINGLE:
            history[CAUSE, node] = row
    for v in range(state.tables.shape[1] // WORDS):
        has_changed |= not is_zero(load(state.tables, CHANGE, v))
    if not has_changed:
        return -1
    history[CHANGED, gate], history[FAILURES, gate], history[CAUSE, gate] = step, 0, row
    return parent


@inlined_subkernel
def record_try(
    state: WalkState, steering: Steering, gate: int, work: int, fall: int, parent: int
) -> None:
    """For a try that is over, whether or not it changed the graph."""
    if not _has_room(steering):
        return
    row, outcomes = steering.recorded[0], steering.outcomes
    for i in range(FEATURES):
        steering.tries[row, i] = steering.features[i]
    outcomes[row, TRY_WORK], outcomes[row, FALL], outcomes[row, PARENT] = work, fall, parent
    outcomes[row, IS_NEW] = steering.history[CAUSE, gate] == row and _is_new(state, steering, gate)
    steering.recorded[0] += 1
