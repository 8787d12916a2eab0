"""The walk on a graph that is small enough for truth tables.

A step takes a gate, finds the patterns in which it matters, and solves for another product that
would do there. Metropolis's rule then accepts or rejects it. The gate and the move are drawn at
random, or chosen by the policy.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs import editing, history, moves
from alphatq.search.graphs.choosing import choose_try, offer_for
from alphatq.search.graphs.editing import Energy
from alphatq.search.graphs.features import describe_walk
from alphatq.search.graphs.resubstitution import Offer, resubstitute, solution_holds
from alphatq.search.graphs.simulation import find_care_set, find_dependents, simulate_gate
from alphatq.search.graphs.state import (
    FIRST_LIST,
    FIRST_OUTPUT,
    GATES,
    INPUTS,
    LIVING,
    MASK_WORDS,
    MOST_NODES,
    OUTPUTS,
    SECOND_LIST,
    TOFFOLIS,
    WEIGHT,
    WORK,
    WalkState,
    list_nodes,
)
from alphatq.search.graphs.steering import Steering
from alphatq.search.graphs.vectors import WORDS, load, repeated, store, vector_rows
from alphatq.tensors.bitpack import flip, lowest_bit
from alphatq.tensors.kernels import as_int, inlined_subkernel, kernel
from alphatq.tensors.random_words import random_below, random_fraction

SPARE_NODES = 12
"""The room that a graph needs, to grow for a while."""
NO_CARES, NO_LIMIT = vector_rows(0), 2**50


class StepSettings(NamedTuple):
    shares: tuple[float, float, float, float, float, float]
    """Of the moves, in their order in `moves.py`. They add up to 1. A policy has its own."""
    temperature: float
    energy: Energy
    offer: Offer
    weight_cost: float = 0.0
    """The best graph has the least Toffolis plus this times its weight."""


class WalkLimits(NamedTuple):
    work: int
    patience: int
    """The walk also ends after so many steps for each gate with no gain."""
    bound: int
    """It ends at so few Toffolis too."""


@inlined_subkernel
def _load(state: WalkState, packed: np.ndarray, gates: int, cares: np.ndarray) -> None:
    masks, counts, first = state.masks, state.counts, state.counts[INPUTS] + 1
    counts[GATES], counts[OUTPUTS] = gates, len(packed) - 2 * gates
    counts[MASK_WORDS] = min(WORDS, (first + gates + SPARE_NODES + 63) // 64)
    counts[TOFFOLIS] = counts[WEIGHT] = counts[WORK] = 0
    store(masks, LIVING, 0, repeated(0))
    for node in range(MOST_NODES):
        state.uses[0, node] = state.uses[1, node] = 0
        if node < first + gates:
            flip(masks, LIVING, node)
    for i in range(gates):
        state.order[i] = gate = first + i
        store(masks, 2 * gate, 0, load(packed, 2 * i, 0))
        store(masks, 2 * gate + 1, 0, load(packed, 2 * i + 1, 0))
        simulate_gate(state, gate)
        editing.count_uses(state, gate, editing.operands_of(state, gate), as_int(1))
    for i in range(counts[OUTPUTS]):
        user = FIRST_OUTPUT + i
        store(masks, 2 * user, 0, load(packed, 2 * gates + i, 0))
        editing.count_uses(state, user, editing.operands_of(state, user), as_int(1))
        for v in range(state.tables.shape[1] // WORDS):
            care = load(cares, i, v) if i < len(cares) else repeated(-1)
            store(state.factor_tables, 2 * user, v, care)
    _, toffolis, weight = editing.differences(state, Energy(0.0, 0.0, 0.0))
    editing.keep_uses(state, toffolis, weight)


@inlined_subkernel
def _pack(state: WalkState, packed: np.ndarray) -> int:
    """Writes the masks, with the gates numbered in their order. Returns how many there are."""
    lists, counts, gates = state.lists, state.counts, state.counts[GATES]
    for node in range(counts[INPUTS] + 1):
        lists[SECOND_LIST, node] = node
    for i in range(gates):
        lists[SECOND_LIST, state.order[i]] = counts[INPUTS] + 1 + i
    for row in range(2 * gates + counts[OUTPUTS]):
        if row < 2 * gates:
            mask = 2 * state.order[row // 2] + row % 2
        else:
            mask = 2 * (FIRST_OUTPUT + row - 2 * gates)
        store(packed, row, 0, repeated(0))
        for i in range(list_nodes(state, mask, mask, as_int(FIRST_LIST))):
            flip(packed, row, lists[SECOND_LIST, lists[FIRST_LIST, i]])
    counts[WORK] += 40 * gates + 3 * counts[WEIGHT]
    return 2 * gates + counts[OUTPUTS]


@inlined_subkernel
def _free_node(state: WalkState) -> int:
    """The walk always leaves one."""
    w = 0
    while not ~state.masks[LIVING, w]:
        w += 1
    return 64 * w + lowest_bit(~state.masks[LIVING, w])


@inlined_subkernel
def _is_steered(steering: Steering) -> bool:
    return len(steering.weights) > 0


@inlined_subkernel
def _next_try(
    state: WalkState, steering: Steering, settings: StepSettings, step: int
) -> tuple[int, int, Offer]:
    """A gate's place in the order, a move, and how to solve it."""
    if not _is_steered(steering):
        place = random_below(state.rng, state.counts[GATES])
        return place, moves.draw_move(state, settings.shares), settings.offer
    describe_walk(state, steering, settings.temperature, settings.energy.weight)
    attempt = choose_try(state, steering, step)
    return attempt.place, attempt.move, offer_for(attempt, settings.offer)


@inlined_subkernel
def _find_step(
    state: WalkState, gate: int, product: int, move: int, offer: Offer, settings: StepSettings
) -> bool:
    """Tries a move on a gate. One that Metropolis's rule accepts is left as the trial."""
    moves.start_linear_part(state, gate)
    withheld = moves.propose(state, gate, move, product)
    state.counts[WORK] += 200
    if withheld < 0:
        return False
    find_care_set(state, gate)
    favored = product if move >= moves.NEW_PRODUCT else 0
    if favored:
        simulate_gate(state, product)
    if not resubstitute(state, gate, offer, favored, withheld):
        return False
    allowed = -settings.temperature * np.log(random_fraction(state.rng))
    if not solution_holds(state, gate):
        return False
    editing.try_solution(state, gate, product)
    return editing.differences(state, settings.energy)[0] <= allowed


@kernel
def walk(
    state: WalkState,
    steering: Steering,
    packed: np.ndarray,
    gates: int,
    cares: np.ndarray,
    settings: StepSettings,
    limits: WalkLimits,
    stop: np.ndarray,
    best: np.ndarray,
    last: np.ndarray,
) -> tuple[int, int, int]:
    """Walks from a graph's packed masks, of which every gate must be used.

    `cares` has, for the first outputs, the patterns in which they matter. The masks of the latest
    best graph go into `best`, and those of the last into `last`. Returns their numbers, and the
    steps that were taken.
    """
    counts = state.counts
    _load(state, packed, gates, cares)
    if _is_steered(steering):
        history.begin_history(state, steering)
    least = counts[TOFFOLIS] + settings.weight_cost * counts[WEIGHT]
    steps = gained_at = best_rows = 0
    is_best = True
    while counts[WORK] < limits.work and counts[TOFFOLIS] > limits.bound and not stop[0]:
        if steps - gained_at >= limits.patience * counts[GATES]:
            break
        steps, began, toffolis, parent = steps + 1, counts[WORK], 0, -1
        place, move, offer = _next_try(state, steering, settings, steps)
        gate, product = state.order[place], _free_node(state)
        find_dependents(state, place)
        flip(state.masks, LIVING, product)
        is_accepted = _find_step(state, gate, product, move, offer, settings)
        if _is_steered(steering):
            history.note_visit(state, steering, gate, steps)
        if is_accepted:
            _, toffolis, weight = editing.differences(state, settings.energy)
            score = counts[TOFFOLIS] + toffolis + settings.weight_cost * (counts[WEIGHT] + weight)
            if is_best and score > least:
                best_rows = _pack(state, best)
            if _is_steered(steering):
                parent = history.note_step(state, steering, gate, product, steps)
            editing.keep_uses(state, toffolis, weight)
            editing.apply_solution(state, gate, product)
            is_best = score <= least
            if score < least:
                least, gained_at = score, steps
        else:
            flip(state.masks, LIVING, product)
        history.record_try(state, steering, gate, counts[WORK] - began, -toffolis, parent)
    if is_best:
        best_rows = _pack(state, best)
    return best_rows, _pack(state, last), steps
