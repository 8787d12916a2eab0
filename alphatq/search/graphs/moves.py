"""The moves of the logic walk. Each proposes a factor, and perhaps a new product to solve with.

The *points* of a gate `a·b` are `a`, `b` and `a + b`. Any two of them give the same product, but
for a sum of points.
"""

from typing import Any

from alphatq.search.graphs.state import (
    DEPENDENTS,
    FACTOR,
    FIRST_LIST,
    GATES,
    INPUTS,
    LINEAR,
    LIVING,
    MASK_WORDS,
    NEAR,
    SECOND_LIST,
    TEMPORARY,
    USER_COUNT,
    USER_LIST,
    WORK,
    WalkState,
    list_nodes,
)
from alphatq.search.graphs.vectors import is_zero, load, repeated, store
from alphatq.tensors.bitpack import flip, get
from alphatq.tensors.kernels import as_int, inlined_subkernel
from alphatq.tensors.random_words import random_below, random_fraction

SOLVE_AGAIN, OTHER_FACTOR, NEW_PRODUCT, SPLIT, ASSOCIATE, FLIP = range(6)


@inlined_subkernel
def draw_move(state: WalkState, shares: tuple[float, ...]) -> int:
    """A graph that has no room for another product is only solved again."""
    if state.counts[INPUTS] + state.counts[GATES] + 2 >= 64 * state.counts[MASK_WORDS]:
        return SOLVE_AGAIN
    left = random_fraction(state.rng)
    for move in range(FLIP):
        left -= shares[move]
        if left < 0:
            return move
    return FLIP


@inlined_subkernel
def _point(state: WalkState, gate: int, which: int) -> Any:
    a, b = load(state.masks, 2 * gate, 0), load(state.masks, 2 * gate + 1, 0)
    return a & repeated(-(which != 1)) ^ b & repeated(-(which != 0))


@inlined_subkernel
def _any_point(state: WalkState, gate: int) -> Any:
    return _point(state, gate, random_below(state.rng, 3))


@inlined_subkernel
def _single(state: WalkState, node: int) -> Any:
    store(state.masks, TEMPORARY, 0, repeated(0))
    flip(state.masks, TEMPORARY, node)
    return load(state.masks, TEMPORARY, 0)


@inlined_subkernel
def _any_gate_in(state: WalkState, mask: Any) -> int:
    """One that does not depend on the chosen gate, or 0 if there is none."""
    masks, lists = state.masks, state.lists
    store(masks, TEMPORARY, 0, mask & (load(masks, DEPENDENTS, 0) ^ repeated(-1)))
    count, first = list_nodes(state, as_int(TEMPORARY), as_int(LIVING), as_int(FIRST_LIST)), 0
    while first < count and lists[FIRST_LIST, first] <= state.counts[INPUTS]:
        first += 1
    return lists[FIRST_LIST, first + random_below(state.rng, count - first)] if first < count else 0


@inlined_subkernel
def _any_user_mask(state: WalkState, gate: int) -> Any:
    """A point of one of the gate's users, which has the gate."""
    user = state.lists[USER_LIST, random_below(state.rng, state.counts[USER_COUNT])]
    first = 2 * user + random_below(state.rng, 2)
    return load(state.masks, first if get(state.masks, first, gate) else first ^ 1, 0)


@inlined_subkernel
def _neighbor(state: WalkState, gate: int) -> int:
    """An operand of the gate, one that shares a mask with it, or any gate."""
    kind, found = random_below(state.rng, 4), 0
    if kind == 0:
        operands = load(state.masks, 2 * gate, 0) | load(state.masks, 2 * gate + 1, 0)
        found = _any_gate_in(state, operands)
    elif kind < 3:
        found = _any_gate_in(state, _any_user_mask(state, gate))
    return found or state.order[random_below(state.rng, state.counts[GATES])]


@inlined_subkernel
def _near_point(state: WalkState, neighbor: int) -> Any:
    if random_below(state.rng, 4) == 0:
        return _single(state, 1 + random_below(state.rng, state.counts[INPUTS]))
    return _any_point(state, neighbor)


@inlined_subkernel
def start_linear_part(state: WalkState, gate: int) -> None:
    """`LINEAR` becomes the nodes that most masks with this gate also have. A solution that can do
    without them takes them out of those masks."""
    masks, lists, counts = state.masks, state.lists, state.counts
    for node in range(64 * counts[MASK_WORDS]):
        lists[SECOND_LIST, node] = 0
    independent = load(masks, DEPENDENTS, 0) ^ repeated(-1)
    store(masks, LINEAR, 0, repeated(0))
    store(masks, TEMPORARY, 0, independent)
    samples = min(counts[USER_COUNT], 7)
    offset = random_below(state.rng, counts[USER_COUNT])
    for i in range(samples):
        user = lists[USER_LIST, (offset + i) % counts[USER_COUNT]]
        mask = 2 * user + random_below(state.rng, 2)
        mask = mask if get(masks, mask, gate) else mask ^ 1
        count = list_nodes(state, mask, as_int(TEMPORARY), as_int(FIRST_LIST))
        for k in range(count):
            node = lists[FIRST_LIST, k]
            lists[SECOND_LIST, node] += 1
            if lists[SECOND_LIST, node] == samples // 2 + 1:
                flip(masks, LINEAR, node)
        counts[WORK] += 20 + 3 * count
    operands = load(masks, 2 * gate, 0) | load(masks, 2 * gate + 1, 0)
    store(masks, NEAR, 0, operands | load(masks, LINEAR, 0))


@inlined_subkernel
def propose(state: WalkState, gate: int, move: int, product: int) -> int:
    """Sets `FACTOR`, and for the later moves the masks of the free node `product`.

    Returns a gate to withhold from the solution, 0 for none, or -1 if the move does not apply.
    """
    masks, rng = state.masks, state.rng
    which, neighbor, withheld = random_below(rng, 3), _neighbor(state, gate), 0
    own, other = _point(state, gate, which), _point(state, gate, (which + 1) % 3)
    factor, x, y = own, repeated(0), repeated(0)
    if move == OTHER_FACTOR:
        factor = _near_point(state, neighbor) ^ own & repeated(-random_below(rng, 2))
    elif move == NEW_PRODUCT:
        x = _near_point(state, neighbor)
        y = _any_point(state, gate if random_below(rng, 2) else _neighbor(state, gate))
        withheld = _any_gate_in(state, load(masks, NEAR, 0))
    elif move == SPLIT:  # a·b = x·b + (a + x)·b
        x, y = _near_point(state, neighbor), own
        flip(masks, LINEAR, product)
    elif move == ASSOCIATE:  # (x·z)·b = (x·b)·z
        neighbor = withheld = _any_gate_in(state, other)
        if not neighbor:
            return -1
        which = random_below(rng, 2)
        x, y, factor = _point(state, neighbor, which), own, _point(state, neighbor, 1 - which)
    elif move == FLIP:  # a·b = c·d + (a + c)·b + c·(b + d)
        which = random_below(rng, 3)
        x, y = _point(state, neighbor, which), own ^ _point(state, neighbor, (which + 1) % 3)
        flip(masks, LINEAR, product)
        flip(masks, LINEAR, neighbor)
    dependents = load(masks, DEPENDENTS, 0)
    if not is_zero((factor | x | y | load(masks, LINEAR, 0)) & dependents):
        return -1
    store(masks, FACTOR, 0, factor)
    store(masks, 2 * product, 0, x)
    store(masks, 2 * product + 1, 0, y)
    near = (
        _single(state, neighbor) | load(masks, 2 * neighbor, 0) | load(masks, 2 * neighbor + 1, 0)
    )
    store(masks, NEAR, 0, load(masks, NEAR, 0) | near)
    return withheld
