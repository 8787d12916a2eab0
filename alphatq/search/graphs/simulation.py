"""Truth tables of a graph's nodes, and what would change if one gate did."""

import numpy as np

from alphatq.search.graphs.state import (
    CARE,
    CARE_OF,
    CHANGE,
    DEPENDENT_COUNT,
    DEPENDENT_LIST,
    DEPENDENTS,
    FIRST_LIST,
    FIRST_OUTPUT,
    GATES,
    LIVING,
    OUTPUTS,
    USER_COUNT,
    USER_LIST,
    WORK,
    WalkState,
    list_nodes,
)
from alphatq.search.graphs.vectors import WORDS, is_zero, load, repeated, store
from alphatq.tensors.bitpack import flip, get
from alphatq.tensors.kernels import as_int, inlined_subkernel


@inlined_subkernel
def _add_up(
    state: WalkState, mask: int, among: int, rows: np.ndarray, sums: np.ndarray, into: int
) -> None:
    """`sums[into]` becomes the sum of the rows that two masks share."""
    count, lists = list_nodes(state, mask, among, as_int(FIRST_LIST)), state.lists
    vectors = rows.shape[1] // WORDS
    if vectors == 1:
        total = repeated(0)
        for i in range(count):
            total ^= load(rows, lists[FIRST_LIST, i], 0)
        store(sums, into, 0, total)
    for v in range(0, vectors - 1, 2):
        even = odd = repeated(0)
        for i in range(count):
            even ^= load(rows, lists[FIRST_LIST, i], v)
            odd ^= load(rows, lists[FIRST_LIST, i], v + 1)
        store(sums, into, v, even)
        store(sums, into, v + 1, odd)
    state.counts[WORK] += 8 + (count + 2) * (2 + vectors) // 3


@inlined_subkernel
def tabulate(state: WalkState, mask: int, tables: np.ndarray, into: int) -> None:
    _add_up(state, mask, as_int(LIVING), state.tables, tables, into)


@inlined_subkernel
def simulate_gate(state: WalkState, gate: int) -> None:
    factors = state.factor_tables
    for mask in range(2 * gate, 2 * gate + 2):
        tabulate(state, mask, factors, mask)
    for v in range(factors.shape[1] // WORDS):
        store(state.tables, gate, v, load(factors, 2 * gate, v) & load(factors, 2 * gate + 1, v))


@inlined_subkernel
def find_dependents(state: WalkState, place: int) -> None:
    """Marks the gate at this place of the order and all that depend on it, and lists its users."""
    masks, lists, counts, gate = state.masks, state.lists, state.counts, state.order[place]
    store(masks, DEPENDENTS, 0, repeated(0))
    flip(masks, DEPENDENTS, gate)
    dependents = users = 0
    for i in range(place + 1, counts[GATES] + counts[OUTPUTS]):
        user = state.order[i] if i < counts[GATES] else FIRST_OUTPUT + i - counts[GATES]
        operands = load(masks, 2 * user, 0) | load(masks, 2 * user + 1, 0)
        if not is_zero(operands & load(masks, DEPENDENTS, 0)):
            if user < FIRST_OUTPUT:
                flip(masks, DEPENDENTS, user)
            lists[DEPENDENT_LIST, dependents] = lists[USER_LIST, users] = user
            dependents += 1
            users += get(masks, 2 * user, gate) | get(masks, 2 * user + 1, gate)
    counts[DEPENDENT_COUNT], counts[USER_COUNT] = dependents, users
    counts[WORK] += 3 * (counts[GATES] - place) + 6 * dependents


@inlined_subkernel
def find_care_set(state: WalkState, gate: int) -> None:
    """Negates the gate, to find the patterns in which an output would notice."""
    tables, factors, changes = state.tables, state.factor_tables, state.factor_changes
    vectors, among = tables.shape[1] // WORDS, as_int(DEPENDENTS)
    state.counts[CARE_OF] = gate
    for v in range(vectors):
        store(state.changes, gate, v, repeated(-1))
        store(tables, CARE, v, repeated(0))
    for i in range(state.counts[DEPENDENT_COUNT]):
        user = state.lists[DEPENDENT_LIST, i]
        a, b = 2 * user, 2 * user + 1
        _add_up(state, a, among, state.changes, changes, a)
        if user >= FIRST_OUTPUT:
            for v in range(vectors):
                noticed = load(changes, a, v) & load(factors, a, v)
                store(tables, CARE, v, load(tables, CARE, v) | noticed)
            continue
        _add_up(state, b, among, state.changes, changes, b)
        for v in range(vectors):
            first = load(factors, a, v) ^ load(changes, a, v)
            second = load(factors, b, v) ^ load(changes, b, v)
            store(state.changes, user, v, first & second ^ load(tables, user, v))


@inlined_subkernel
def propagate_change(state: WalkState) -> None:
    """Updates the dependents, whose operand is now negated in the patterns of `CHANGE`."""
    tables, factors = state.tables, state.factor_tables
    for v in range(tables.shape[1] // WORDS):
        where = load(tables, CHANGE, v)
        if is_zero(where):
            continue
        for i in range(state.counts[DEPENDENT_COUNT]):
            user = state.lists[DEPENDENT_LIST, i]
            if user >= FIRST_OUTPUT:
                break
            store(tables, user, v, load(tables, user, v) ^ where & load(state.changes, user, v))
            for mask in range(2 * user, 2 * user + 2):
                change = where & load(state.factor_changes, mask, v)
                store(factors, mask, v, load(factors, mask, v) ^ change)
        state.counts[WORK] += 2 * state.counts[DEPENDENT_COUNT]
