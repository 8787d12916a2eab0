"""The policy's graphs, its network, and its experiment from `train` to `optimize --policy`."""

import json
import random
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.agent.regression import Regression, params_of
from alphatq.agent.replay import GAMES, MemoryReplay
from alphatq.agent.settings import LearnerSettings
from alphatq.cluster.release import snapshot
from alphatq.policy.builder import GraphBuilder
from alphatq.policy.graphs import training_graph, validation_graphs
from alphatq.policy.learner import first_state, loss
from alphatq.policy.network import PolicyNetwork
from alphatq.policy.records import items_of
from alphatq.policy.settings import PolicySettings
from alphatq.search.graphs import Tries
from alphatq.search.graphs.perceptron import score
from alphatq.search.policy import FEATURES, Policy, shipped_policy
from tests.search.test_graphs import outputs_at
from tests.support import ROOT


@given(st.integers(0, 15), st.integers(0, 15))
def test_the_builder_does_arithmetic(x, y):
    logic = GraphBuilder(8)
    xs, ys = logic.inputs[:4], logic.inputs[4:]
    difference, is_at_least = logic.subtract(xs, ys)
    words = logic.add(xs, ys), difference, [is_at_least], logic.multiply(xs, ys)
    words += (logic.look_up(xs, [row * row for row in range(16)], 8),)
    bits = (outputs_at(logic.graph(word), x | y << 4) for word in words)
    values = [sum(bit << place for place, bit in enumerate(each)) for each in bits]
    assert values == [x + y, (x - y) % 16, x >= y, x * y, x * x]


def test_generated_graphs_are_seeded():
    first, again = ([training_graph(random.Random(seed)) for seed in range(20)] for _ in range(2))
    assert first == again
    assert len({*first, *validation_graphs()}) > 30


def test_flax_and_the_kernel_run_the_same_network():
    policy, rows = shipped_policy(), np.random.default_rng(0).normal(size=(50, FEATURES))
    kernel = numba.njit(lambda weights, features: score(weights, features, FEATURES))
    scores = [kernel(policy.weights, row) for row in rows.astype(np.float32)]
    expected = PolicyNetwork().apply({"params": params_of(policy.arrays)}, rows)
    assert np.allclose(scores + policy.arrays["output/bias"], expected, atol=1e-4)


def test_the_learner_finds_the_reward_for_each_unit_of_work():
    """Tries of the second kind are rewarded twice as often, and take half the work."""
    rng, replay = np.random.default_rng(0), MemoryReplay({GAMES: 256})
    kinds = rng.integers(2, size=2**14)
    features = np.eye(FEATURES, dtype=np.float16)[kinds]
    rewards = 4.0 * (rng.random(len(kinds)) < (1 + kinds) / 8)
    replay.add(GAMES, items_of(Tries(features, rewards, 1 / (1 + kinds))))
    settings = LearnerSettings(batch=32, warmup_steps=0, decay_steps=300, learning_rate=0.01)
    learner = Regression(loss, settings, replay, first_state(PolicySettings(), settings, 0))
    for _ in range(300):
        learner.step()
    scores = PolicyNetwork().apply({"params": learner.weights().params}, np.eye(FEATURES)[:2])
    assert np.exp(scores) == pytest.approx([0.5, 2], rel=0.15)


def test_a_policy_is_trained_resumed_exported_and_used(cli, monkeypatch):
    monkeypatch.setattr("alphatq.policy.actor._WORK", 2 * 10**7)
    train = "train", ROOT / "launch/policy.yaml", "--run-dir", "run", "--json", "--set"
    assert cli(*train, "steps=4").status == 0
    assert json.loads(cli(*train, "steps=8").out)["step"] == 8
    assert "policy.json" in json.loads(snapshot(Path("run")))["files"]
    assert "policy after 8 steps" in cli("export", "run", "-o", "out").out
    assert not np.array_equal(Policy.read(Path("out/policy.npz")).weights, shipped_policy().weights)

    rng = random.Random(0)
    rows = (f"{x:06b} {rng.getrandbits(4):04b}" for x in range(64))
    Path("table.pla").write_text("\n".join([".i 6", ".o 4", *rows, ".e\n"]))
    optimize = "optimize", "table.pla", "-o", "o.qasm", "--gadgets", "factory", "--effort", 300
    outputs = set()
    for choice in ([], ["--policy", "off"], ["--policy", "out/policy.npz"]):
        assert cli(*optimize, *choice).status == 0
        outputs.add(Path("o.qasm").read_text())
    assert len(outputs) == 3
    assert "table.pla: not a policy" in cli(*optimize, "--policy", "table.pla").err
    assert "give policy.npz to --policy" in cli(*optimize, "--agent", "run").err
    assert "policy.start cannot be 'off'" in cli(*train, "policy.start='off'").err
