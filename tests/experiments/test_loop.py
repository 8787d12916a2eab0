"""The one-machine loop, its checkpoints and the trained agent, within this process."""

import shutil
from dataclasses import replace

import jax
import numpy as np
import pytest

from alphatq.agent.learner import Learner, initial_state
from alphatq.agent.replay import MemoryReplay
from alphatq.errors import InputError
from alphatq.experiments import loop
from alphatq.experiments.agent_coordinator import blueprint_of
from alphatq.experiments.checkpoints import Checkpoints, Diverged
from alphatq.experiments.games import TensorGame
from alphatq.experiments.shelf import Shelf
from alphatq.experiments.status import status
from alphatq.experiments.trained import load_agent
from alphatq.tensors import CostModel, Decomposition
from tests.agent.tiny import BLUEPRINT


def state_at(step):
    return jax.device_get(initial_state(BLUEPRINT, step))._replace(step=np.int32(step))


def same(first, second):
    return jax.tree.all(jax.tree.map(np.array_equal, first, second))


def test_it_trains_resumes_and_plays_an_unseen_tensor(start, circuits):
    with start(circuits[1:], agent_only=True, steps=300) as run:
        assert blueprint_of(run) == BLUEPRINT
        with pytest.raises(InputError, match="no checkpoint yet"):
            load_agent(run.path, CostModel.FACTORY)
        loop.train(run)
        games = run.progress.games
    with start(circuits[1:], agent_only=True, steps=500) as run:
        reports = []
        loop.train(run, on_report=lambda curves: reports.append(run.progress.step))
    assert (reports[0], reports[-1]) == (300, 500) and run.progress.games > games > 0
    assert status(run)["targets"]["shared"]["found_by"] == "agent"

    agent, unseen = load_agent(run.path, CostModel.FACTORY), Decomposition(4, ccz=((1, 2, 12),))
    proposal = agent.propose(unseen.expanded(), seed=1)
    assert proposal.same_tensor(unseen) and proposal.cost(CostModel.FACTORY) == 2
    assert proposal == agent.propose(unseen.expanded(), seed=1)
    assert len(load_agent(run.path, CostModel.NONE).propose(unseen, seed=1).t) == 7
    assert agent.max_dimension == 6


def test_with_no_limit_it_stops_when_the_agent_meets_the_bounds(start, circuits):
    with start(circuits[1:]) as run:
        loop.train(run, interrupted=lambda: run.progress.step > 3000)
    target = status(run)["targets"]["shared"]
    assert (target["found_by"], target["agent_best"]) == ("search", 2) and run.progress.step < 3000


def test_a_non_finite_loss_leaves_the_good_checkpoint(start, circuits, monkeypatch):
    def poisoned(self, table, count):
        shapes = {"tensor": (6, 6, 1), "moves": (9, 1), "factors": (9, 8, 1)}
        items = {name: np.ones((count, *shape), np.uint8) for name, shape in shapes.items()}
        weights = np.full((count, 9, 8), np.inf, np.float32)
        return items | {"weights": weights} if table == "games" else None

    monkeypatch.setattr(MemoryReplay, "sample", poisoned)
    with start(circuits[1:], agent_only=True, steps=99, loop={"checkpoint_seconds": 1e-3}) as run:
        checkpoints, good = Checkpoints(run.path, TensorGame(BLUEPRINT, [])), state_at(5)
        checkpoints.save(good)
        with pytest.raises(Diverged, match="not finite after step 5"):
            loop.train(run)
    with pytest.raises(Diverged):
        checkpoints.save(
            state_at(6)._replace(params=jax.tree.map(lambda x: x * np.nan, good.params))
        )
    assert checkpoints.steps() == [5] and same(checkpoints.latest(), good)


def test_finite_weights_with_a_non_finite_loss_are_not_saved(tmp_path):
    state = state_at(5)
    huge = state._replace(params=jax.tree.map(lambda x: x * 1e30, state.params))
    learner = Learner(BLUEPRINT, MemoryReplay({"games": 1, "best": 1}), state=huge)
    with pytest.raises(Diverged):
        loop._save(learner, Checkpoints(tmp_path, TensorGame(BLUEPRINT, [])), Shelf(tmp_path))
    assert not Checkpoints(tmp_path, TensorGame(BLUEPRINT, [])).steps()


def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path):
    checkpoints = Checkpoints(tmp_path, TensorGame(BLUEPRINT, []))
    for step in (1, 2, 9):
        checkpoints.save(state_at(step))
    assert checkpoints.steps() == [9, 2]
    for path in (tmp_path / "checkpoints" / "9").rglob("*"):
        if path.is_file():
            path.write_bytes(b"")
    assert same(checkpoints.latest(), state_at(2))
    checkpoints.save(state_at(3))
    assert checkpoints.steps() == [3, 2]
    shutil.rmtree(tmp_path / "checkpoints")
    (tmp_path / "checkpoints" / "4").mkdir(parents=True)
    with pytest.raises(InputError, match="no checkpoint can be read"):
        checkpoints.latest()


def test_foreign_checkpoints_are_refused(tmp_path, monkeypatch):
    Checkpoints(tmp_path, TensorGame(BLUEPRINT, [])).save(state_at(1))
    with pytest.raises(InputError, match="another network shape"):
        Checkpoints(
            tmp_path, TensorGame(replace(BLUEPRINT, rules=replace(BLUEPRINT.rules, size=7)), [])
        ).latest()
    with monkeypatch.context() as patch:
        patch.setattr("alphatq.experiments.stored.FORMAT_VERSION", 2)
        Checkpoints(tmp_path, TensorGame(BLUEPRINT, [])).save(state_at(2))
    with pytest.raises(InputError, match="format 2, by a later alphatq"):
        Checkpoints(tmp_path, TensorGame(BLUEPRINT, [])).latest()
