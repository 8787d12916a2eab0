"""TensorGame in plain NumPy, as the paper words it, and strategies for games to play."""

from functools import cache, partial
from itertools import combinations

import jax
import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from alphatq.environment import game
from alphatq.environment.game import Rules
from alphatq.tensors import CostModel, Decomposition, gf2

SIZE = 5
VARIANTS = [
    Rules(SIZE, CostModel.NONE, 24, 0, False),
    Rules(SIZE, CostModel.FACTORY, 24, 6, False),
    Rules(SIZE, CostModel.JONES, 24, 8, False),
    Rules(SIZE, CostModel.FACTORY, 24, 2, True),
    Rules(SIZE, CostModel.JONES, 24, 2, True),
]
PRICES = {"none": (3, 7), "factory": (2, 2), "jones": (3, 4)}

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)

factors = st.integers(1, 2**SIZE - 1)
_runs = st.one_of(
    factors.map(lambda a: [a]),
    st.builds(lambda a, b: [a, b, a ^ b], factors, factors),
    st.builds(lambda a, b, c: [a, b, c, a ^ b, a ^ c, a ^ b ^ c, b ^ c], *[factors] * 3),
)
move_lists = st.lists(_runs, min_size=1, max_size=7).map(
    lambda runs: [move for run in runs for move in run if move][:24]
)
"""Moves in which whole and broken gadget patterns are common."""


def cube(u):
    return np.einsum("i,j,k->ijk", u, u, u)


def independent(*vectors):
    subsets = (s for n in range(1, len(vectors) + 1) for s in combinations(vectors, n))
    return all((sum(subset) % 2).any() for subset in subsets)


def penalty(rules, residual):
    monomials = Decomposition.from_dense(residual)
    return min(monomials.cost(rules.model), len(monomials.points))


def play(rules, tensor, moves, stop_at_zero=True):
    """The residual and the rewards, up to the end of the game."""
    cs_price, toffoli_price = PRICES[rules.model]
    residual, played, rewards, free = tensor.astype(int), [], [], 0
    for u in gf2.to_matrix(moves, rules.size).astype(int):
        if len(rewards) == rules.max_moves or (stop_at_zero and not residual.any()):
            break
        played.append(u)
        free += 1
        added, reward = [u], -1
        if rules.model != "none" and free >= 3:
            a, b, c = played[-3:]
            if independent(a, b) and (c == (a + b) % 2).all():
                reward, free = 2 - cs_price, 0
            elif rules.complete_toffolis and independent(a, b, c):
                added += [a + b, a + c, a + b + c, b + c]
                reward, free = 2 - toffoli_price, 0
        if rules.model != "none" and free >= 7 and not rules.complete_toffolis:
            a, b, c, *rest = played[-7:]
            expected = np.array([a + b, a + c, a + b + c, b + c]) % 2
            if independent(a, b, c) and (np.array(rest) == expected).all():
                reward, free = 6 - toffoli_price, 0
        residual = (residual + sum(map(cube, added))) % 2
        rewards.append(reward)
        if len(rewards) == rules.max_moves:
            rewards[-1] -= penalty(rules, residual)
    return residual.astype(np.uint8), rewards


def built_by(rules, moves):
    """The tensor that these moves take to zero."""
    return play(rules, np.zeros((rules.size,) * 3, int), moves, stop_at_zero=False)[0]


@cache
def jitted_step(rules):
    return jax.jit(partial(game.step, rules))


def play_in_jax(rules, tensor, moves):
    """The last state, and a reward for every move, those after the end too."""
    state, rewards = game.start(rules, tensor), []
    for factor in gf2.to_matrix(moves, rules.size):
        state, reward = jitted_step(rules)(state, factor)
        rewards.append(float(reward))
    return state, rewards
