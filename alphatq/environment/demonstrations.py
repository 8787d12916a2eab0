"""Demonstrations: known decompositions, and the positions that playing them goes through.

A demonstration is uint8[terms, 3, N]. A term's non-zero rows are its factors: one for a T gate, two
for a CS, three for a Toffoli, none for padding.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.environment.game import TOFFOLI_PATTERN, Rules, State, sums, tensor_of
from alphatq.environment.settings import DemonstrationSettings
from alphatq.tensors import Decomposition, gf2

_PATTERNS = np.zeros((4, 7, 3), np.uint8)  # the points of a term of 0 to 3 factors, in move order
_PATTERNS[1, :1] = TOFFOLI_PATTERN[:1]
_PATTERNS[2, :3] = TOFFOLI_PATTERN[[0, 1, 3]]
_PATTERNS[3] = TOFFOLI_PATTERN


class Example(NamedTuple):
    """A position, and what the network should say of it."""

    state: State
    factors: Array
    """uint8[K, N]: good moves."""
    weights: Array
    """float32[K]: the policy's target on those moves. It sums to 1."""
    value: Array
    """float32[]: the sum of the rewards to come."""


def _moves_by_rank(rules: Rules) -> np.ndarray:
    """The number of moves that play a term of 0 to 3 factors."""
    return np.array([0, 1, 3, 3 if rules.complete_toffolis else 7], np.int32)


def _ranks(terms: Array) -> Array:
    return terms.any(2).sum(1)


def _points(terms: Array) -> Array:
    """uint8[terms, 7, N]: each term's points in move order, padded with zeros."""
    return jax.vmap(sums)(jnp.asarray(_PATTERNS)[_ranks(terms)], terms)


def _first(rows: Array, wanted: Array, count: int) -> Array:
    """The first `count` wanted rows, padded with zeros."""
    places = jnp.where(wanted, jnp.cumsum(wanted) - 1, count)
    return jnp.zeros((count, *rows.shape[1:]), rows.dtype).at[places].set(rows, mode="drop")


def _cancel_pairs(points: Array) -> Array:
    """Zeroes points[P, N] until no two are equal."""
    signs = 1 - 2 * points.astype(jnp.float32)
    equal = signs @ signs.T == points.shape[1]
    return points * ((equal.sum(1) & 1 == 1) & ~jnp.tril(equal, -1).any(1))[:, None]


def _random_factors(key: Array, density: Array, shape: tuple[int, ...]) -> Array:
    """Sparse factors. One that would be zero gets a single one, where its draw came closest."""
    draws = jax.random.uniform(key, shape)
    return ((draws < density) | (draws == draws.min(-1, keepdims=True))).astype(jnp.uint8)


def synthetic(rules: Rules, settings: DemonstrationSettings, key: Array) -> Array:
    """A random demonstration. If gadgets are not priced, their points become single terms."""
    longest = min(settings.max_moves or max(1, 2 * rules.max_moves // 3), rules.max_moves)
    slots = min(settings.max_gadgets, max(1, longest // 3))
    choices_key, kinds_key, factors_key = jax.random.split(key, 3)
    length, density, any_gadget, gadget_count = jax.random.uniform(choices_key, (4,))
    length = 1 + (length * longest).astype(jnp.int32)
    density = jnp.asarray(settings.density or jnp.minimum(0.5, (0.5 + 2.2 * density) / rules.size))
    factors = _random_factors(factors_key, density, (3 * slots + longest, rules.size))
    gadgets, singles = factors[: 3 * slots].reshape(slots, 3, -1), factors[3 * slots :]

    ranks = 2 + jax.random.bernoulli(kinds_key, settings.toffoli_share, (slots,))
    gadgets *= (jnp.arange(3) < ranks[:, None])[:, :, None]
    independent = _points(gadgets).any(2).sum(1) == (1 << ranks) - 1
    wanted = independent & (_ranks(gadgets) == ranks) & (any_gadget < settings.gadget_share)
    wanted &= jnp.cumsum(wanted) <= 1 + gadget_count * slots
    lengths = jnp.asarray(_moves_by_rank(rules))[ranks] * wanted
    # A gadget that begins within the drawn length is kept whole.
    wanted &= (jnp.cumsum(lengths) - lengths < length) & (jnp.cumsum(lengths) <= longest)
    gadgets *= wanted[:, None, None]

    room = length - (lengths * wanted).sum()
    if rules.complete_toffolis:  # a third single factor would turn into a Toffoli
        room = jnp.where(wanted.any(), 0, jnp.minimum(room, 2))
    singles *= (jnp.arange(longest) < room)[:, None]
    if not rules.gadgets:
        singles = jnp.concatenate([_points(gadgets).reshape(-1, rules.size), singles])
        gadgets = gadgets[:0]
    singles = jnp.pad(_cancel_pairs(singles)[:, None], ((0, 0), (0, 2), (0, 0)))
    terms = jnp.concatenate([gadgets, singles])
    terms = _first(terms, terms.any((1, 2)), longest)
    # If everything cancelled, one factor stands in.
    return terms.at[0, 0].set(jnp.where(terms.any(), terms[0, 0], factors[0]))


def from_decomposition(rules: Rules, decomposition: Decomposition) -> np.ndarray:
    """The demonstration uint8[max_moves, 3, N] of as many of its terms as one game can play."""
    source = decomposition if rules.gadgets else decomposition.expanded()
    singles = source.t[:2] if rules.complete_toffolis else source.t
    terms = np.zeros((rules.max_moves, 3, rules.size), np.uint8)
    kept, room, moves = 0, rules.max_moves, _moves_by_rank(rules)
    for term in (*source.ccz, *source.cs, *((point,) for point in singles)):
        if moves[len(term)] <= room:
            terms[kept, : len(term)] = gf2.to_matrix(term, rules.size)
            kept, room = kept + 1, room - moves[len(term)]
    return terms


def _shuffle(rules: Rules, terms: Array, key: Array) -> Array:
    """Puts the terms, and each term's factors, in a random order that can be played."""
    ranks = _ranks(terms)
    place, turn = jax.random.uniform(key, (2, len(terms)))
    rows = jnp.arange(3)
    turn = (turn * 6).astype(jnp.int32)[:, None]  # three rotations, each mirrored or not
    turned = (turn + jnp.where(turn < 3, rows, -rows)) % jnp.maximum(ranks, 1)[:, None]
    rows = jnp.where(rows < ranks[:, None], turned, rows)
    terms = jnp.take_along_axis(terms, rows[:, :, None], 1)
    return terms[jnp.argsort(place + 2 * (ranks == 0) + rules.complete_toffolis * (ranks == 1))]


def example(rules: Rules, terms: Array, slots: int, key: Array) -> Example:
    """A random position of a demonstration, played in a random order.

    The terms commute, so the policy's target is spread over every move that carries on with the
    demonstration, up to `slots` of them.
    """
    order_key, position_key = jax.random.split(key)
    terms = _shuffle(rules, terms, order_key)
    ranks, points, numbers = _ranks(terms), _points(terms), jnp.arange(len(terms))
    lengths = jnp.asarray(_moves_by_rank(rules))[ranks]
    ends = jnp.cumsum(lengths)
    position, lateness = jax.random.uniform(position_key, (2,))
    played = (position * ends[-1]).astype(jnp.int32)
    current = (ends <= played).sum()
    begun = played - (ends - lengths)[current]  # the moves of the current term already made
    later = (numbers > current)[:, None]
    here = (numbers == current)[:, None]

    left = later | (here & (jnp.arange(7) >= begun))
    residual = tensor_of((points * left[:, :, None]).reshape(-1, rules.size))
    age = jnp.arange(rules.memory)
    source = current - 1 - (age - begun)
    is_loose = (age < begun) | ((source >= 0) & (ranks[source] == 1))
    loose = jnp.where((age < begun)[:, None], points[current, begun - 1 - age], terms[source, 0])
    loose *= (jnp.cumsum(~is_loose) == 0)[:, None]
    # The game may have begun with wasted moves, as long as it still ends within the limit.
    wasted = (lateness * (rules.max_moves - ends[-1] + 1)).astype(jnp.int32)

    can_open = (ranks > 1)[:, None] if rules.complete_toffolis else True
    good = terms.any(2) & ((later & can_open & (begun == 0)) | (here & (jnp.arange(3) >= begun)))
    factors = _first(terms.reshape(-1, rules.size), good.reshape(-1), slots)
    factors = factors.at[0].set(jnp.where(good.any(), factors[0], points[current, begun]))
    weights = factors.any(1) / factors.any(1).sum()

    cost_of = rules.model.cost
    costs = jnp.array([0, cost_of(t=1), cost_of(cs=1), cost_of(ccz=1)])[ranks]
    value = begun - (costs * (numbers >= current)).sum()
    state = State(residual, loose, played + wasted)
    return Example(state, factors, weights, value.astype(jnp.float32))
