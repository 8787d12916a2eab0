"""The actor and the learner together, from random weights."""

import os
import random
import subprocess
import sys
from functools import cache

import jax
import numpy as np
import pytest

from alphatq.agent.mcts import EMPTY_SLOT
from alphatq.agent.replay import BEST, GAMES, MemoryReplay
from alphatq.pointer import records, tuning
from alphatq.pointer.actor import PointerActor
from alphatq.pointer.gates import to_columns
from alphatq.pointer.learner import PointerLearner
from alphatq.pointer.tree import slot_logits
from alphatq.tensors import CostModel, Decomposition
from tests.pointer.tensors import plan_for, random_gates
from tests.support import ROOT


def by_monomials(size, gates):
    return Decomposition.from_dense(Decomposition.of(size, gates).dense())


FIELD = by_monomials(6, [(1, 4, 16), (1, 8, 32), (2, 4, 32), (2, 8, 48)])
"""Multiplication in GF(4), which three Toffolis can do."""
PAIR = by_monomials(6, [(1, 2, 4), (8, 16, 32)])
MIXED = by_monomials(7, [(3,), (4, 9), (18, 32, 64)])
CASES = {
    CostModel.FACTORY: ([FIELD, MIXED], [6, 5]),
    CostModel.JONES: ([FIELD, MIXED], [12, 8]),
    CostModel.NONE: ([PAIR, by_monomials(4, [(3,), (6,), (13,)])], [13, 3]),
}


def plan_of(model):
    return plan_for(model, is_alternating=False)


def new_replay():
    return MemoryReplay({GAMES: 1000, BEST: 10})


def best_costs(actor):
    return [lines.best_cost for lines in actor.lines]


@cache
def trained(model):
    (tensors, goals), replay = CASES[model], new_replay()
    learner = PointerLearner(plan_of(model), replay)
    actor = PointerActor(plan_of(model), tensors, learner.weights(), replay)
    while learner.steps < 400 or (learner.steps < 4000 and best_costs(actor) > goals):
        actor.load(learner.weights())
        for outcome in actor.step():
            assert outcome.finished == outcome.decomposition.same_tensor(tensors[outcome.tensor])
        for _ in range(4):
            learner.step()
    return learner, actor


@pytest.mark.parametrize("model", CostModel)
def test_it_learns_to_play_every_kind_of_gate_in_every_cost_model(model):
    (tensors, goals), (_, actor) = CASES[model], trained(model)
    for tensor, goal, lines in zip(tensors, goals, actor.lines, strict=True):
        assert lines.best.same_tensor(tensor)
        assert lines.best.cost(model) <= goal < tensor.cost(model)


def test_training_and_not_the_features_finishes_a_tensor_ten_times_as_large():
    rng, plan = random.Random(0), plan_of(CostModel.FACTORY)
    parts = [random_gates(rng, 7, 1, ranks=(3,))[0] for _ in range(10)]
    tensor = by_monomials(70, [[f << 7 * k for f in gate] for k, gate in enumerate(parts)])

    def cost_with(weights):
        actor = PointerActor(plan, [tensor], weights._replace(version=0))
        for _ in range(14):
            actor.step()
        return actor.lines[0].best_cost

    assert cost_with(trained(CostModel.FACTORY)[0].weights()) == 20
    assert cost_with(PointerLearner(plan, new_replay()).weights()) > 20


def test_a_very_large_game_takes_back_its_blunders_and_still_adds_up(monkeypatch):
    monkeypatch.setattr(tuning, "LARGE_GAME", 8)
    tensor, blunders = Decomposition(9, ccz=((1, 2, 4), (8, 16, 32))), tuning.MOVES_BEFORE_A_RETREAT
    moves = iter([tensor.ccz[0], *[(64, 128, 256)] * blunders, tensor.ccz[1]])
    monkeypatch.setattr(
        "alphatq.pointer.actor.choose_gates", lambda *_: (to_columns([next(moves)], 9), 1)
    )
    plan = plan_for(actor={"batch": 1})
    actor = PointerActor(plan, [tensor], PointerLearner(plan, new_replay()).weights())
    actor._fill_seats()
    actor._seats[0].cost_limit = 100
    (game,) = [outcome for _ in range(blunders + 2) for outcome in actor.step()]
    assert game.finished and game.decomposition.ccz == tensor.ccz and game.reward == -4


def test_a_seed_gives_the_same_games_on_two_threads():
    def games(seed):
        weights, replay = trained(CostModel.FACTORY)[0].weights(), new_replay()
        actor = PointerActor(
            plan_of(CostModel.FACTORY), [FIELD], weights, replay, seed=seed, jobs=2
        )
        for _ in range(8):
            actor.step()
        return replay.sample(GAMES, 50)["codes"].tolist()

    assert games(1) == games(1) != games(2)


def test_it_resumes_only_games_that_are_the_agents_own_and_right(monkeypatch):
    monkeypatch.setattr("alphatq.pointer.tuning.STEPS_BETWEEN_EXCHANGES", 1)
    plan, gates = plan_of(CostModel.FACTORY), [(1, 4, 48), (2, 8, 16), (3, 12, 32)]
    assert Decomposition.of(6, gates).same_tensor(FIELD)

    def cost_after(gates, tensor):
        lesson = records.GameRecord(to_columns(gates, 6), len(gates), tensor=tensor)
        (replay := new_replay()).add(BEST, records.to_items([lesson]))
        actor = PointerActor(plan, [FIELD], PointerLearner(plan, replay).weights(), replay)
        actor.step()
        return actor.lines[0].best_cost

    assert cost_after(gates, 0) == 6
    assert cost_after(gates, records.NOT_OWN) == cost_after(gates[:2], 0) == np.inf
    assert cost_after(gates, 1) == np.inf


def test_gates_that_span_one_space_share_a_slot():
    gates = to_columns([(1, 2, 4), (1, 2), (3, 6, 4), (1, 2, 12), (3, 1), (1,)], 4)
    (logits,) = slot_logits(gates[None])
    assert (logits == EMPTY_SLOT).tolist() == [False, False, True, False, True, False]
    assert np.exp(logits[[0, 1, 3, 5]]) == pytest.approx(np.array([2, 2, 1, 1]) / 6)


def test_a_step_with_a_non_finite_loss_changes_nothing():
    state, replay = trained(CostModel.FACTORY)[0].state(), new_replay()
    replay.add(GAMES, records.to_items([records.GameRecord(to_columns(PAIR.ccz, 6), 1, np.inf)]))
    learner = PointerLearner(plan_of(CostModel.FACTORY), replay, state=state)
    assert not np.isfinite(learner.step()["total"])
    assert (learner.steps, learner.skipped) == (state.step, 1)
    assert jax.tree.all(jax.tree.map(np.array_equal, learner.state(), state))


def test_four_devices_learn_what_one_does_in_four_packs():
    script = """
import jax, numpy as np
from alphatq.agent.replay import MemoryReplay
from alphatq.pointer.learner import PointerLearner
from tests.pointer.tensors import plan_for

plan, replay = plan_for(learner={"microbatch": 8, "warmup_steps": 0}), MemoryReplay({})
learners = [PointerLearner(plan, replay, devices=jax.devices()[:count]) for count in (1, 4)]
first = learners[0].state().params["choice"]
losses = [[learner.step()["total"] for _ in range(3)] for learner in learners]
one, four = (learner.state().params["choice"] for learner in learners)
assert jax.device_count() == 4 and np.allclose(*losses, rtol=1e-4), losses
assert np.allclose(one, four, atol=1e-4) and not np.allclose(one, first, atol=1e-3)
"""
    devices = {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=os.environ | devices, check=True)
