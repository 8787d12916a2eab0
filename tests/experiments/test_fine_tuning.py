"""A run fine-tunes the guide and the policy on its own targets, and accounts for its time."""

import json
import random
from contextlib import contextmanager

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from alphatq.agent.replay import MemoryReplay
from alphatq.experiments import curves, launch, run_directory
from alphatq.experiments.agent_coordinator import AgentCoordinator
from alphatq.experiments.export import export
from alphatq.experiments.learning_tasks import Fit, GuidePractice, Match, Trial
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status
from alphatq.experiments.tasks import GraphWalks, TensorSearch
from alphatq.search.guided.guide import Guide, shipped_guide
from alphatq.search.policy import Policy, shipped_policy
from tests.experiments.turns import REPLAY, finish, take
from tests.support import as_circuit, polynomial_product


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr("alphatq.experiments.targets._REWRITING_EFFORT", 0)
    monkeypatch.setattr("alphatq.search.graphs.tuning.DEFAULT_EFFORT", 100)
    monkeypatch.setattr("alphatq.search.tuning.UNBUDGETED_WORK", 1)
    for name, value in (("FIRST_TRIAL_STEP", 1), ("LEAST_TO_LEARN_ON", 8), ("HOPE_OF_A_TRADE", 0)):
        monkeypatch.setattr(f"alphatq.experiments.tuning.{name}", value)
    monkeypatch.setattr("alphatq.experiments.tuning.HOPE_OF_A_NEW_SEED", 0)
    monkeypatch.setattr("alphatq.experiments.tuning.CIRCUITS_PER_WALK", 0)


@pytest.fixture
def table():
    rng = random.Random(0)
    rows = (f"{x:06b} {rng.getrandbits(6):06b}" for x in range(64))
    return {"name": "table", "text": "\n".join([".i 6", ".o 6", *rows, ".e\n"])}


@contextmanager
def started(path, target, share=0.9):
    search = {"seconds": 0.05, "fine_tuning_share": share}
    experiment = launch.resolve({"gadgets": "factory", "targets": [target], "search": search})
    with run_directory.start(path, experiment) as run:
        yield run, AgentCoordinator(run, MemoryReplay({}))


def hold_trial(coordinator, ratio, kind):
    """Takes turns until a trial of that kind of network has ended, with a made-up result."""
    challenger, matches = None, 0
    for _ in range(600):
        turn = coordinator.next_turn()
        if not isinstance(turn.task, Trial):
            finish(turn)
            continue
        turn.finish([ratio], 0.001)
        if isinstance(turn.task.challenger, kind):
            challenger, matches = turn.task.challenger, matches + 1
        if matches == (24 if kind is Policy else 8):
            return challenger
    raise AssertionError("no trial ended")


def next_task(coordinator, kind):
    """No trial ends on the way."""
    for _ in range(200):
        if isinstance((turn := coordinator.next_turn()).task, kind):
            turn.finish(None, 0.05)
            return turn.task
        if isinstance(turn.task, Trial):
            turn.finish(None, 1)
        else:
            finish(turn)
    raise AssertionError("there was no such turn")


def policy_in_use(coordinator):
    pilots = (next_task(coordinator, GraphWalks).walks[0].keywords.get("pilot") for _ in range(99))
    return next(pilot.policy for pilot in pilots if pilot and pilot.policy)


def test_a_new_policy_is_used_only_while_it_does_no_worse(tmp_path, table):
    with started(tmp_path / "run", table) as (run, coordinator):
        challenger = hold_trial(coordinator, -0.01, Policy)
        assert not np.array_equal(challenger.weights, shipped_policy().weights)
        assert policy_in_use(coordinator) is challenger
        assert export(run, tmp_path / "out")["policy"]["step"] > 0
        assert np.array_equal(Policy.read(tmp_path / "out/policy.npz").weights, challenger.weights)
        coordinator.save()
    with started(tmp_path / "run", table) as (run, coordinator):
        assert np.array_equal(policy_in_use(coordinator).weights, challenger.weights)
        hold_trial(coordinator, 0.01, Policy)
        assert policy_in_use(coordinator) is shipped_policy()
        assert export(run, tmp_path / "out")["policy"]["step"] == 0


def test_the_guide_is_fine_tuned_where_it_has_gained(tmp_path):
    product = {"name": "product", "text": as_circuit(polynomial_product(5, 5))}
    with started(tmp_path / "run", product) as (run, coordinator):
        challenger = hold_trial(coordinator, 0.0, Guide)
        assert next_task(coordinator, TensorSearch).guide is challenger is not shipped_guide()
        assert export(run, tmp_path / "out")["guide"]["step"] > 0


def test_a_trial_tells_a_trained_guide_from_one_that_takes_every_flip():
    blank = Guide({name: np.zeros_like(array) for name, array in shipped_guide().arrays.items()})
    matches = [Match(polynomial_product(6, 6), seed) for seed in range(2)]
    assert sum(Trial(blank, shipped_guide(), matches).run(2, None, REPLAY)) > 0
    assert Trial(blank, blank, matches).run(2, None, REPLAY) == [0, 0]


def test_with_no_share_nothing_is_recorded_or_learnt(tmp_path, table):
    with started(tmp_path / "run", table, share=0) as (run, coordinator):
        recorded = REPLAY.size("tries")
        for _ in range(40):
            finish(turn := coordinator.next_turn())
            assert not isinstance(turn.task, Fit | Trial | GuidePractice)
        assert REPLAY.size("tries") == recorded
        assert "policy" not in export(run, tmp_path / "out")


def test_the_ledger_adds_up_and_outlives_the_process(tmp_path, table, cli):
    with started(tmp_path / "run", table, share=0) as (run, coordinator):
        first = status(run)["targets"]["table"]["best"]
        for _ in range(30):
            assert take(coordinator)
        coordinator.report_play(120)
        coordinator.publish()
    standing = json.loads(cli("status", tmp_path / "run", "--json").out)
    engines, target = standing["engines"], standing["targets"]["table"]
    assert standing["cpu_hours"] == pytest.approx((120 + 30 * 0.05) / 3600, abs=1e-6)
    assert sum(each["share"] for each in engines.values()) == pytest.approx(1)
    assert sum(each["gain"] for each in engines.values()) == first - target["best"] > 0
    assert engines["agent"]["gain"] == 0 < engines["optimize"]["gain"]
    assert standing["curve"][0] == {"cpu_hours": 0, "cost": first}
    last = {"cpu_hours": standing["improved"]["table"]["cpu_hours"], "cost": target["best"]}
    assert standing["curve"][-1] == last
    assert all(word in cli("status", tmp_path / "run").out for word in ("CPU hours", "ago", "99%"))
    events = EventAccumulator(str(tmp_path / "run/tensorboard/by CPU time")).Reload()
    assert [(e.step, e.value) for e in events.Scalars(curves.COST_BY_CPU)] == [(2, target["best"])]
    for copy in run.shelf.copies("ledger.json"):
        copy.write_text("{")
    assert "counted anew" in status(Run.open(tmp_path / "run"))["warnings"][0]
