"""Weighs a solution by the energy, and puts it into the graph."""

from typing import Any, NamedTuple

import numpy as np

from alphatq.search.graphs.simulation import propagate_change
from alphatq.search.graphs.state import (
    DEPENDENTS,
    FACTOR,
    FACTOR_TABLE,
    FIRST_LIST,
    FIRST_OUTPUT,
    GATES,
    INPUTS,
    LINEAR,
    LIVING,
    MASK_WORDS,
    OTHER_FACTOR,
    OTHER_TABLE,
    OUTPUTS,
    SECOND_LIST,
    TEMPORARY,
    TOFFOLIS,
    USER_COUNT,
    USER_LIST,
    WEIGHT,
    WORK,
    WalkState,
    list_nodes,
)
from alphatq.search.graphs.vectors import WORDS, is_zero, load, repeated, store
from alphatq.tensors.bitpack import flip, get
from alphatq.tensors.kernels import as_int, inlined_subkernel

_LOGARITHMS = np.log(np.maximum(np.arange(2200) + 1, 2) // 2)


class Energy(NamedTuple):
    """A gate that takes a Toffoli has 1, and these add to that."""

    log_uses: float
    """Times the logarithm of a gate's uses. It starves rarely used gates, until they can go."""
    weight: float
    """For each use of any node."""
    free_gate: float
    """For a gate that only the sign uses."""


@inlined_subkernel
def count_uses(state: WalkState, user: int, operands: Any, times: int) -> None:
    """Adds a user of these nodes to the trial's counts, or with `times` of -1 takes one away."""
    store(state.masks, TEMPORARY, 0, operands)
    count = list_nodes(state, as_int(TEMPORARY), as_int(TEMPORARY), as_int(FIRST_LIST))
    amount = times if user == FIRST_OUTPUT + state.counts[OUTPUTS] - 1 else 2 * times
    for i in range(count):
        state.uses[1, state.lists[FIRST_LIST, i]] += amount
    state.counts[WORK] += 10 + 2 * count


@inlined_subkernel
def operands_of(state: WalkState, user: int) -> Any:
    return load(state.masks, 2 * user, 0) | load(state.masks, 2 * user + 1, 0)


@inlined_subkernel
def _edited(state: WalkState, mask: int, gate: int) -> Any:
    added = load(state.masks, LINEAR, 0) & repeated(-np.int64(get(state.masks, mask, gate)))
    return load(state.masks, mask, 0) ^ added


@inlined_subkernel
def try_solution(state: WalkState, gate: int, product: int) -> None:
    """Works out the uses that the solution would leave. `LINEAR` becomes what each mask with the
    gate would gain, which is the gate itself too if it is to go."""
    masks, uses, counts = state.masks, state.uses, state.counts
    for node in range(64 * counts[MASK_WORDS]):
        uses[1, node] = uses[0, node]
    count_uses(state, gate, operands_of(state, gate), as_int(-1))
    if is_zero(load(masks, OTHER_FACTOR, 0)):
        flip(masks, LINEAR, gate)
    else:
        count_uses(state, gate, load(masks, FACTOR, 0) | load(masks, OTHER_FACTOR, 0), as_int(1))
    for i in range(counts[USER_COUNT]):
        user = state.lists[USER_LIST, i]
        old = operands_of(state, user)
        new = _edited(state, 2 * user, gate) | _edited(state, 2 * user + 1, gate)
        if not is_zero(old ^ new):
            count_uses(state, user, old & (old ^ new), as_int(-1))
            count_uses(state, user, new & (old ^ new), as_int(1))
    if uses[1, product]:
        count_uses(state, product, operands_of(state, product), as_int(1))
    for i in range(counts[GATES] - 1, -1, -1):  # the gates that nothing uses, and their operands
        node = state.order[i]
        if not uses[1, node] and node != gate:
            count_uses(state, node, operands_of(state, node), as_int(-1))
    counts[WORK] += 60 + 2 * counts[GATES]


@inlined_subkernel
def _energy_of(uses: int, energy: Energy) -> float:
    if uses < 2:
        return energy.free_gate * uses
    return 1 + energy.log_uses * _LOGARITHMS[uses]


@inlined_subkernel
def differences(state: WalkState, energy: Energy) -> tuple[float, int, int]:
    """What the trial would add to the energy, to the Toffolis and to the weight."""
    uses, total, toffolis, weight = state.uses, 0.0, 0, 0
    for node in range(1, 64 * state.counts[MASK_WORDS]):
        old, new = uses[0, node], uses[1, node]
        if old != new:
            weight += (new + 1) // 2 - (old + 1) // 2
            if node > state.counts[INPUTS]:
                total += _energy_of(new, energy) - _energy_of(old, energy)
                toffolis += (new > 1) - (old > 1)
    return total + energy.weight * weight, toffolis, weight


@inlined_subkernel
def keep_uses(state: WalkState, toffolis: int, weight: int) -> None:
    for node in range(64 * state.counts[MASK_WORDS]):
        state.uses[0, node] = state.uses[1, node]
    state.counts[TOFFOLIS] += toffolis
    state.counts[WEIGHT] += weight


@inlined_subkernel
def _reorder(state: WalkState, product: int) -> None:
    """Drops the unused gates. The chosen gate and its dependents go after all others."""
    order, lists, kept, moved = state.order, state.lists, 0, 0
    for i in range(state.counts[GATES] + 1):
        node = order[i] if i < state.counts[GATES] else product
        if not state.uses[0, node]:
            if get(state.masks, LIVING, node):
                flip(state.masks, LIVING, node)
        elif get(state.masks, DEPENDENTS, node):
            lists[SECOND_LIST, moved] = node
            moved += 1
        else:
            order[kept] = node
            kept += 1
    for i in range(moved):
        order[kept + i] = lists[SECOND_LIST, i]
    state.counts[GATES] = kept + moved
    state.counts[WORK] += 4 * (kept + moved)


@inlined_subkernel
def apply_solution(state: WalkState, gate: int, product: int) -> None:
    """For a trial whose uses have been kept."""
    masks, tables, factors = state.masks, state.tables, state.factor_tables
    for i in range(state.counts[USER_COUNT]):
        user = state.lists[USER_LIST, i]
        for mask in range(2 * user, 2 * user + 2):
            store(masks, mask, 0, _edited(state, mask, gate))
    store(masks, 2 * gate, 0, load(masks, FACTOR, 0))
    store(masks, 2 * gate + 1, 0, load(masks, OTHER_FACTOR, 0))
    for v in range(tables.shape[1] // WORDS):
        a, b = load(tables, FACTOR_TABLE, v), load(tables, OTHER_TABLE, v)
        store(factors, 2 * gate, v, a)
        store(factors, 2 * gate + 1, v, b)
        store(tables, gate, v, a & b)
    propagate_change(state)
    _reorder(state, product)
