"""The guide's tensors, its two networks, and its experiment from `train` to `optimize --guide`."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

from alphatq.agent.blueprint import Weights
from alphatq.agent.regression import Regression, params_of
from alphatq.agent.replay import GAMES, MemoryReplay
from alphatq.agent.settings import LearnerSettings
from alphatq.cluster.release import snapshot
from alphatq.guide import records
from alphatq.guide.actor import GuideActor
from alphatq.guide.learner import first_state, loss
from alphatq.guide.network import GuideNetwork, as_guide
from alphatq.guide.settings import GuideSettings
from alphatq.guide.tensors import training_tensor, validation_tensors
from alphatq.search.guided import energy
from alphatq.search.guided.episode import play
from alphatq.search.guided.guide import Guide, shipped_guide
from alphatq.search.guided.terrain import Terrain
from alphatq.search.guided.walk import GuidedWalk
from tests.support import ROOT, as_circuit, polynomial_product


@pytest.fixture(scope="module")
def bursts():
    terrain = Terrain.of(polynomial_product(3, 4), 0)
    walk = GuidedWalk(terrain, terrain.embedding.inner, 0)
    return play(walk, shipped_guide(), np.zeros(energy.SIZE), 0, np.zeros(1, np.int64))


def test_generated_tensors_are_seeded_schemes():
    first, again = ([training_tensor(random.Random(seed)) for seed in range(30)] for _ in range(2))
    assert first == again
    assert len({*first, *validation_tensors()}) == 30 + len(validation_tensors())
    assert all(len(each.ccz) > 10 and not each.t and not each.cs for each in first)


def test_flax_and_numpy_run_the_same_network(bursts):
    item, params = (
        records.record(bursts, 0, np.random.default_rng(0)),
        params_of(shipped_guide().arrays),
    )
    inputs = item["variables"], item["is_variable"][:, None], item["overall"]
    outputs = GuideNetwork(len(params["hidden"]["bias"])).apply({"params": params}, *inputs)
    assert np.allclose(outputs[0], [burst.outputs for burst in bursts], atol=5e-3)


def test_the_learner_waits_for_episodes_and_then_meets_their_targets(bursts):
    replay, settings = MemoryReplay({GAMES: 4}), LearnerSettings(batch=2, warmup_steps=0)
    learner = Regression(
        loss, settings, replay, first_state(GuideSettings(start="random"), settings, 0)
    )
    assert (learner.step(), learner.steps) == ({}, 0)
    replay.add(GAMES, item := records.record(bursts, 0.5, np.random.default_rng(0)))
    for _ in range(400):
        learner.step()
    learned = as_guide(learner.weights().params).outputs(bursts[0].view)
    assert np.allclose(learned, item["targets"][0, 0], atol=0.2)
    item["targets"][:] = np.nan
    for _ in range(4):
        replay.add(GAMES, item)
    learner.step()
    assert (learner.steps, learner.skipped, learner.is_healthy()) == (400, 1, True)


def test_targets_point_towards_keeping_a_products_sides_apart():
    """An untrained guide takes every flip, which on this tensor is the worst that it can do."""
    settings = GuideSettings(start="random", pairs=8, targets_share=1, continue_share=0)
    params, replay = first_state(settings, LearnerSettings(), 0).params, MemoryReplay({GAMES: 99})
    actor = GuideActor(settings, {0: polynomial_product(5, 5)}, Weights(0, params), replay, 0, 2)
    for _ in range(4):
        assert actor.play_group().best.same_tensor(polynomial_product(5, 5))
    shape = replay.sample(GAMES, 1000)["targets"][:, 0, : energy.SHARED]
    assert shape.mean() > 0.1


def test_a_guide_is_fine_tuned_resumed_exported_and_used(cli):
    Path("mine.qasm").write_text(as_circuit(polynomial_product(4, 4)))
    settings = "preset=guide", "guide.targets_share=1", "search.share=0", "search.seconds=0.001"
    train = ["train", "--run-dir", "run", *(word for s in settings for word in ("--set", s))]
    assert cli(*train, "mine.qasm", "--set", "steps=4").status == 0
    standing = json.loads(cli("train", "--run-dir", "run", "--set", "steps=8", "--json").out)
    assert (standing["step"], standing["targets"]["mine"]["best"]) == (8, 18)
    assert "guide.json" in json.loads(snapshot(Path("run")))["files"]
    assert "guide after 8 steps" in cli("export", "run", "-o", "out").out
    assert cli("verify", "mine.qasm", "out/mine.qasm").status == 0
    tuned, shipped = Guide.read(Path("out/guide.npz")).arrays, shipped_guide().arrays
    assert 0 < max(abs(tuned[name] - shipped[name]).max() for name in shipped) < 0.1
    optimize = "optimize", "mine.qasm", "-o", "o.qasm", "--gadgets", "factory", "--effort", 10
    assert cli(*optimize, "--guide", "out/guide.npz").status == 0
    assert "guide" not in cli(*optimize, "--guide", "off").out
    assert "mine.qasm: not a guide" in cli(*optimize, "--guide", "mine.qasm").err
    assert "trains a guide" in cli(*optimize, "--agent", "run").err
    assert (
        "the run has trains=guide" in cli("train", "--run-dir", "run", "--set", "trains=agent").err
    )


def test_a_run_with_no_checkpoint_exports_nothing(cli, monkeypatch):
    monkeypatch.setattr("alphatq.experiments.loop.train", lambda *_: None)
    assert cli("train", ROOT / "launch/guide.yaml", "--run-dir", "run").status == 0
    refused = cli("export", "run", "-o", "out")
    assert (refused.status, Path("out").exists()) == (2, False)
    assert "no checkpoint of its guide" in refused.err
