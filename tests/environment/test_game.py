from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.environment import game, transcript
from alphatq.environment.game import Rules
from alphatq.environment.settings import GameSettings
from alphatq.tensors import CostModel, Decomposition
from tests.environment import reference
from tests.environment.reference import SIZE, VARIANTS, move_lists, play_in_jax, seeded

NONE, FACTORY, JONES, COMPLETING, _ = VARIANTS
TOFFOLI = [1, 2, 4, 3, 5, 7, 6]
tensors = st.lists(reference.factors, max_size=9).map(lambda t: Decomposition(SIZE, t).dense())


@pytest.mark.parametrize("rules", [*VARIANTS, replace(FACTORY, max_moves=4)])
@seeded
@given(tensor=tensors, moves=move_lists)
def test_agrees_with_the_numpy_game(rules, tensor, moves):
    residual, rewards = reference.play(rules, tensor, moves)
    state, jax_rewards = play_in_jax(rules, tensor, moves)
    assert jax_rewards == rewards + [0] * (len(moves) - len(rewards))
    assert np.array_equal(state.residual, residual)
    assert state.moves == len(rewards)


@pytest.mark.parametrize("rules", VARIANTS)
@seeded
@given(moves=move_lists)
def test_a_finished_game_earns_minus_the_cost_of_its_decomposition(rules, moves):
    tensor = reference.built_by(rules, moves)
    state, rewards = play_in_jax(rules, tensor, moves)
    decomposition = transcript.decomposition_of(rules, moves[: int(state.moves)])
    assert game.is_finished(state)
    assert np.array_equal(decomposition.dense(), tensor)
    assert sum(rewards) == -decomposition.cost(rules.model)


@pytest.mark.parametrize(
    ("rules", "moves", "rewards"),
    [
        (NONE, TOFFOLI, [-1] * 7),
        (FACTORY, TOFFOLI, [-1] * 6 + [4]),
        (JONES, TOFFOLI, [-1] * 6 + [2]),
        (COMPLETING, TOFFOLI[:3], [-1, -1, 0]),
        (FACTORY, [1, 2, 3], [-1, -1, 0]),
        (JONES, [1, 2, 3], [-1, -1, -1]),
        (FACTORY, [1, 2, 3, 4, 7], [-1, -1, 0, -1, -1]),  # 3, 4, 7 would share a factor
        (FACTORY, [8, 9, *TOFFOLI], [-1, -1, 0] + [-1] * 6),  # the CS has taken the first factor
    ],
)
def test_gadget_rewards(rules, moves, rewards):
    assert play_in_jax(rules, Decomposition(SIZE, (16,)).dense(), moves)[1] == rewards


def test_an_unfinished_game_pays_for_what_is_left():
    rules = replace(FACTORY, max_moves=4)
    tensor = Decomposition(SIZE, t=(8,), ccz=((1, 2, 4),)).dense()
    state, rewards = play_in_jax(rules, tensor, [16] * 5)
    assert game.is_over(rules, state) and not game.is_finished(state)
    assert rewards == [-1, -1, -1, -1 - 3, 0]


@pytest.mark.parametrize(
    ("model", "alternating", "size", "limit_and_history"),
    [
        (CostModel.NONE, True, 6, (21, 0)),
        (CostModel.FACTORY, True, 9, (33, 2)),
        (CostModel.JONES, False, 6, (35, 6)),
        (CostModel.NONE, False, 40, (250, 0)),
    ],
)
def test_the_defaults_that_stored_runs_rely_on(model, alternating, size, limit_and_history):
    rules = Rules.of(GameSettings(), model, size, alternating)
    assert (rules.max_moves, rules.history) == limit_and_history


def test_toffolis_are_completed_only_where_they_can_make_the_targets():
    def completes(model, alternating, **given):
        return Rules.of(GameSettings(**given), model, 6, alternating).complete_toffolis

    assert completes(CostModel.FACTORY, True)
    assert not completes(CostModel.FACTORY, False)
    assert not completes(CostModel.FACTORY, True, complete_toffolis=False)
    assert not completes(CostModel.NONE, True, complete_toffolis=True)
