from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.environment import game, symmetries, transcript
from alphatq.environment.settings import GameSettings
from alphatq.tensors import Decomposition, gf2
from tests.environment.reference import SIZE, VARIANTS, built_by, move_lists, play_in_jax, seeded

draw_basis = jax.jit(partial(symmetries.random_basis, GameSettings(basis_additions=2), SIZE))
seeds = st.integers(0, 2**31 - 1)


@pytest.mark.parametrize("rules", VARIANTS[:4])
@seeded
@given(moves=move_lists, seed=seeds)
def test_a_change_of_basis_keeps_a_game_valid(rules, moves, seed):
    tensor, basis = built_by(rules, moves), draw_basis(jax.random.key(seed))
    changed = gf2.from_matrix(symmetries.change_factors(gf2.to_matrix(moves, SIZE), basis))
    state, rewards = play_in_jax(rules, symmetries.change_tensor(tensor, basis), changed)
    assert game.is_finished(state)
    assert rewards == play_in_jax(rules, tensor, moves)[1]
    played = transcript.decomposition_of(rules, changed)
    assert np.array_equal(symmetries.change_back(played, np.array(basis), SIZE).dense(), tensor)


def test_bases_vary_and_some_are_the_targets_own():
    bases = np.array([draw_basis(jax.random.key(seed)) for seed in range(200)])
    own = (bases == np.eye(SIZE)).all((1, 2))
    assert 0.15 < own.mean() < 0.35
    assert len(np.unique(bases[~own], axis=0)) > 0.95 * (~own).sum()


def test_moves_in_the_padding_drop_out():
    played = Decomposition(SIZE, t=(1, 16 | 2, 2, 16 | 2))
    assert symmetries.change_back(played, np.eye(SIZE), 2) == Decomposition(2, t=(1, 2))


@pytest.mark.parametrize("rules", VARIANTS[:4])
@seeded
@given(moves=move_lists, order=st.permutations(range(SIZE)))
def test_a_permutation_commutes_with_play(rules, moves, order):
    tensor, order = built_by(rules, [*moves[1:], 31]), np.array(order)
    state, rewards = play_in_jax(rules, tensor, moves)
    permuted_moves = gf2.from_matrix(gf2.to_matrix(moves, SIZE)[:, order])
    permuted_tensor = symmetries.permute(game.start(rules, tensor), order).residual
    permuted_state, permuted_rewards = play_in_jax(rules, permuted_tensor, permuted_moves)
    assert permuted_rewards == rewards
    assert all(map(np.array_equal, permuted_state, symmetries.permute(state, order)))


@pytest.mark.parametrize("rules", VARIANTS[:4])
@seeded
@given(moves=move_lists, seed=seeds)
def test_a_swap_keeps_the_tensor_and_the_cost(rules, moves, seed):
    swapped = transcript.swap_actions(rules, moves, np.random.default_rng(seed)) or moves
    assert sorted(swapped) == sorted(moves)
    assert np.array_equal(built_by(rules, swapped), built_by(rules, moves))
    costs = {transcript.decomposition_of(rules, m).cost(rules.model) for m in (moves, swapped)}
    assert len(costs) == 1


def test_a_swap_moves_the_last_action_outside_the_gadgets():
    rules, rng = VARIANTS[1], np.random.default_rng(0)
    assert transcript.swap_actions(rules, [8, 16, 1, 2, 3], rng) == [16, 8, 1, 2, 3]
    assert transcript.swap_actions(rules, [8, 1, 2, 3], rng) is None
    assert transcript.swap_actions(rules, [8, 1, 2, 3, 3], rng) is None  # 3, 1, 2 is another CS
