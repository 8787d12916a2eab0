import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest

from alphatq.agent import records
from alphatq.agent.actor import Actor
from alphatq.agent.learner import Learner
from alphatq.agent.replay import BEST, GAMES, MemoryReplay
from alphatq.tensors import Decomposition, gf2
from tests.agent.tiny import BLUEPRINT
from tests.environment import reference

RULES = BLUEPRINT.rules
TARGETS = [Decomposition(3, ccz=((1, 2, 4),)), Decomposition(5, ccz=((1, 6, 16),))]
TENSORS = [target.dense() for target in TARGETS]


def new_replay():
    return MemoryReplay({GAMES: 1000, BEST: 10})


def play(weights, replay=None, moves=18):
    actor = Actor(BLUEPRINT, TENSORS, weights, replay, seed=3)
    return [outcome for _ in range(moves) for outcome in actor.step()]


@pytest.fixture(scope="module")
def trained():
    learner = Learner(BLUEPRINT, new_replay())
    for _ in range(600):
        learner.step()
    return learner


def test_demonstrations_teach_it_to_finish_games(trained):
    def finished(learner):
        return np.mean([outcome.finished for outcome in play(learner.weights())])

    assert finished(trained) > finished(Learner(BLUEPRINT, new_replay())) + 0.3


def test_outcomes_are_in_each_targets_own_basis_and_size(trained):
    outcomes = play(trained.weights())
    assert {outcome.tensor for outcome in outcomes if outcome.finished} == {0, 1}
    for outcome in outcomes:
        assert outcome.version == 600
        if outcome.finished:
            assert outcome.decomposition.same_tensor(TARGETS[outcome.tensor])
            assert outcome.decomposition.cost(RULES.model) <= -outcome.reward
    assert outcomes == play(trained.weights())


def test_focus_chooses_the_tensors(trained):
    actor = Actor(BLUEPRINT, TENSORS, trained.weights())
    actor.focus([0, 1])
    moves = [actor.step() for _ in range(2 * RULES.max_moves)]
    assert {outcome.tensor for move in moves[RULES.max_moves :] for outcome in move} == {1}
    assert actor.simulations == 18 * 16 * 8


def test_stored_games_replay_to_their_positions_and_returns(trained):
    replay = new_replay()
    play(trained.weights(), replay)
    items = replay.sample(GAMES, 100)
    assert {name: (x.shape[1:], x.dtype) for name, x in items.items()} == records.layout(BLUEPRINT)[
        GAMES
    ]
    keys = jax.random.split(jax.random.key(0), 100)
    examples = jax.device_get(
        jax.jit(jax.vmap(partial(records.played_example, RULES)))(items, keys)
    )
    assert len(set(examples.state.moves)) > 5
    for row, number in enumerate(examples.state.moves):
        tensor = np.unpackbits(items["tensor"][row], axis=-1, count=6, bitorder="little")
        moves = list(filter(None, gf2.from_words(items["moves"][row])))
        assert examples.value[row] == sum(reference.play(RULES, tensor, moves)[1][number:])
        residual = reference.play(RULES, tensor, moves[:number])[0]
        assert np.array_equal(examples.state.residual[row], residual)
        assert moves[number] in gf2.from_matrix(examples.factors[row])
        assert examples.weights[row].sum() == pytest.approx(1)


def test_each_table_reaches_the_loss(trained):
    def loss(replay):
        return Learner(BLUEPRINT, replay, state=trained.state()).step()["total"]

    with_games, with_best = new_replay(), new_replay()
    play(trained.weights(), with_games)
    with_best.add(BEST, records.lessons(RULES, TARGETS))
    assert loss(new_replay()) == loss(new_replay())
    assert len({loss(new_replay()), loss(with_games), loss(with_best)}) == 3


def test_nothing_compiles_after_the_first_step():
    replay, compilations = new_replay(), []
    learner = Learner(BLUEPRINT, replay)
    actor = Actor(BLUEPRINT, TENSORS, learner.weights(), replay)
    learner.step(), actor.step()

    def listener(event, duration, **details):
        compilations.append(event)

    jax.monitoring.register_event_duration_secs_listener(listener)
    try:
        for turn in range(12):
            actor.load(learner.weights())
            actor.focus([turn, 1])
            actor.step(), learner.step()
            replay.add(BEST, records.lessons(RULES, TARGETS))
        assert replay.size(GAMES) and not compilations
        jax.jit(lambda x: x + 1)(1)
        assert compilations
    finally:
        jax.monitoring.unregister_event_duration_listener(listener)


def test_a_step_with_a_non_finite_loss_changes_nothing(trained):
    replay = new_replay()
    play(trained.weights(), replay)
    poisoned, items = new_replay(), replay.sample(GAMES, 4)
    poisoned.add(GAMES, items | {"weights": np.full_like(items["weights"], np.inf)})
    learner = Learner(BLUEPRINT, poisoned, state=trained.state())
    assert not np.isfinite(learner.step()["total"])
    assert (learner.steps, learner.skipped) == (600, 1)
    assert jax.tree.all(jax.tree.map(np.array_equal, learner.state(), trained.state()))


def test_a_step_over_eight_devices_gives_the_result_of_one(trained, tmp_path):
    replay = new_replay()
    play(trained.weights(), replay)
    games, state = replay.sample(GAMES, 50), trained.state()
    np.savez(tmp_path / "games.npz", **games)
    np.savez(tmp_path / "state.npz", *jax.tree.leaves(state))
    subprocess.run(
        [sys.executable, "-m", "tests.agent.sharded_step", tmp_path],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "8", "JAX_PLATFORMS": "cpu"},
        check=True,
    )
    from tests.agent.sharded_step import step

    sharded, single = np.load(tmp_path / "result.npz"), step(state, games)
    assert (sharded["devices"], single["devices"]) == (8, 1)
    assert np.allclose(sharded["losses"], single["losses"], rtol=1e-5)
    assert np.abs(single["change"]).max() > 1e-3
    assert np.allclose(sharded["change"], single["change"], atol=1e-5)
