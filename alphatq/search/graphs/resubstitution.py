"""Finds another way to make a gate: as `a·b + l` on its care set, for a given factor `a`.

That equation is linear in the masks `b` and `l`. Each node that does not depend on the gate offers
two columns, its table and its table times `a`, and the solution uses the earliest that suffice.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.elimination import eliminate, is_spanned
from alphatq.search.graphs.simulation import tabulate
from alphatq.search.graphs.state import (
    CARE,
    CHANGE,
    COLUMN_LIST,
    DEPENDENTS,
    FACTOR,
    FACTOR_TABLE,
    FIRST_LIST,
    GATES,
    INPUTS,
    LINEAR,
    LINEAR_TABLE,
    MASK_WORDS,
    NEAR,
    OTHER_FACTOR,
    OTHER_TABLE,
    PIVOT_LIST,
    PIVOTS,
    SECOND_LIST,
    WORK,
    WalkState,
)
from alphatq.search.graphs.vectors import WORDS, is_zero, load, repeated, store
from alphatq.tensors.bitpack import ONE, flip, get, lowest_bit
from alphatq.tensors.kernels import as_int, inlined_subkernel
from alphatq.tensors.random_words import random_below, random_fraction

_RANKS = 128
_RANK_OF_USES = 16 * np.log(np.arange(2200) / 2 + 1)
_LEAST_RANK = 80.0


class Offer(NamedTuple):
    """How the columns are chosen and ordered."""

    gates: float
    """About so many gates are offered beyond those that are near."""
    noise: float
    """Gates go by the logarithm of their uses, plus uniform noise of this width."""
    linear_first: float
    """The chance that all of `l`'s columns come before `b`'s."""
    homogeneous: float
    """The chance that a solution of the homogeneous system is added."""


@inlined_subkernel
def _rank_nodes(state: WalkState, offer: Offer, favored: int, withheld: int) -> int:
    """Lists the offered nodes: the inputs, the favoured gate, and the others with the least used
    last, so that they fall out of use. Returns their number."""
    lists, masks, counts, rng = state.lists, state.masks, state.counts, state.rng
    count, chance = counts[INPUTS] + 1, offer.gates / counts[GATES]
    for node in range(count):
        lists[FIRST_LIST, node] = node
    if favored:
        lists[FIRST_LIST, count] = favored
        count += 1
    for rank in range(_RANKS):
        lists[SECOND_LIST, rank] = 0
    offered = 0
    for i in range(counts[GATES]):
        gate = state.order[i]
        if get(masks, DEPENDENTS, gate) or gate == withheld:
            continue
        if get(masks, NEAR, gate) or random_fraction(rng) < chance:
            noise = 16 * offer.noise * random_fraction(rng)
            rank = int(_LEAST_RANK - _RANK_OF_USES[state.uses[0, gate]] + noise)
            rank = min(max(rank, 0), _RANKS - 1)
            lists[COLUMN_LIST, offered], lists[PIVOT_LIST, offered] = gate, rank
            lists[SECOND_LIST, rank] += 1
            offered += 1
    for rank in range(_RANKS):  # a counting sort
        lists[SECOND_LIST, rank], count = count, count + lists[SECOND_LIST, rank]
    for i in range(offered):
        rank = lists[PIVOT_LIST, i]
        lists[FIRST_LIST, lists[SECOND_LIST, rank]] = lists[COLUMN_LIST, i]
        lists[SECOND_LIST, rank] += 1
    counts[WORK] += 100 + 5 * counts[GATES]
    return count


@inlined_subkernel
def _write_system(state: WalkState, gate: int, nodes: int, linear_first: bool) -> None:
    """The columns, and last the right-hand side. Each table is hashed to one vector."""
    tables, columns, lists = state.tables, state.columns, state.lists
    vectors = tables.shape[1] // WORDS
    for i in range(nodes):
        node, plain, times_factor = lists[FIRST_LIST, i], repeated(0), repeated(0)
        for v in range(vectors):
            cared = load(tables, node, v) & load(tables, CARE, v)
            plain ^= cared
            times_factor ^= cared & load(tables, FACTOR_TABLE, v)
        first, second = (i, nodes + i) if linear_first else (2 * i, 2 * i + 1)
        store(columns, first, 0, plain)
        store(columns, second, 0, times_factor)
        lists[COLUMN_LIST, first], lists[COLUMN_LIST, second] = 2 * node, 2 * node + 1
    wanted = repeated(0)
    for v in range(vectors):
        wanted ^= (load(tables, gate, v) ^ load(tables, LINEAR_TABLE, v)) & load(tables, CARE, v)
    store(columns, 2 * nodes, 0, wanted)
    state.counts[WORK] += nodes * (2 + vectors // 2)


@inlined_subkernel
def _use_column(state: WalkState, column: int) -> None:
    name = state.lists[COLUMN_LIST, column]
    flip(state.masks, OTHER_FACTOR if name & 1 else LINEAR, name >> 1)


@inlined_subkernel
def _use_summands(state: WalkState, column: int) -> None:
    """Adds to the solution the columns whose sum this one was found to be."""
    for w in range(WORDS):
        word = state.columns[column, w]
        while word:
            _use_column(state, state.lists[PIVOT_LIST, 64 * w + lowest_bit(word)])
            word &= word - ONE


@inlined_subkernel
def _solve(state: WalkState, count: int, adds_homogeneous: bool) -> bool:
    columns, masks, pivots = state.columns, state.masks, as_int(PIVOTS)
    store(masks, PIVOTS, 0, repeated(0))
    store(masks, OTHER_FACTOR, 0, repeated(0))
    dependent, chosen = 0, -1
    for column in range(count):
        if not adds_homogeneous and is_spanned(columns, count, masks, pivots):
            break
        pivot = eliminate(columns, column, count + 1, masks, pivots)
        if pivot >= 0:
            state.lists[PIVOT_LIST, pivot] = column
            state.counts[WORK] += 12 + (count - column) // 2
        elif adds_homogeneous:
            dependent += 1
            if random_below(state.rng, dependent) == 0:
                chosen = column
    if not is_spanned(columns, count, masks, pivots):
        return False
    _use_summands(state, count)
    if chosen >= 0:
        _use_column(state, chosen)
        _use_summands(state, chosen)
    return True


@inlined_subkernel
def _drop_trivial_product(state: WalkState) -> None:
    """A product of `a` with a constant, or with `a` plus one, is linear. Then `b` becomes 0."""
    masks = state.masks
    a_varies, b_varies = masks[FACTOR, 0] >> ONE, masks[OTHER_FACTOR, 0] >> ONE
    differ = a_varies ^ b_varies
    for w in range(1, state.counts[MASK_WORDS]):
        a_varies |= masks[FACTOR, w]
        b_varies |= masks[OTHER_FACTOR, w]
        differ |= masks[FACTOR, w] ^ masks[OTHER_FACTOR, w]
    if a_varies and b_varies and differ:
        return
    a_constant, b_constant = masks[FACTOR, 0] & ONE, masks[OTHER_FACTOR, 0] & ONE
    if not a_varies:
        kept, is_kept = OTHER_FACTOR, a_constant == ONE
    else:
        kept, is_kept = FACTOR, b_constant == (a_constant if b_varies else ONE)
    if is_kept:
        store(masks, LINEAR, 0, load(masks, LINEAR, 0) ^ load(masks, kept, 0))
    store(masks, OTHER_FACTOR, 0, repeated(0))


@inlined_subkernel
def resubstitute(state: WalkState, gate: int, offer: Offer, favored: int, withheld: int) -> bool:
    """Solves for `OTHER_FACTOR`, and for what to add to `LINEAR`. It may be fooled by the hash."""
    tabulate(state, as_int(FACTOR), state.tables, as_int(FACTOR_TABLE))
    tabulate(state, as_int(LINEAR), state.tables, as_int(LINEAR_TABLE))
    nodes = _rank_nodes(state, offer, favored, withheld)
    _write_system(state, gate, nodes, random_fraction(state.rng) < offer.linear_first)
    if not _solve(state, 2 * nodes, random_fraction(state.rng) < offer.homogeneous):
        return False
    _drop_trivial_product(state)
    return True


@inlined_subkernel
def solution_holds(state: WalkState, gate: int) -> bool:
    """Checks it on the whole tables, and leaves in `CHANGE` where it differs from the gate."""
    tables = state.tables
    tabulate(state, as_int(OTHER_FACTOR), tables, as_int(OTHER_TABLE))
    tabulate(state, as_int(LINEAR), tables, as_int(LINEAR_TABLE))
    noticed = repeated(0)
    for v in range(tables.shape[1] // WORDS):
        product = load(tables, FACTOR_TABLE, v) & load(tables, OTHER_TABLE, v)
        change = product ^ load(tables, LINEAR_TABLE, v) ^ load(tables, gate, v)
        store(tables, CHANGE, v, change)
        noticed |= change & load(tables, CARE, v)
    return is_zero(noticed)
