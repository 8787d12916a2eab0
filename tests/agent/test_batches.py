"""A step is the same however its batch is cut, and no device holds more than its part."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import jax
import numpy as np
import pytest

from alphatq.agent import records
from alphatq.agent.batches import Chunking
from alphatq.agent.learner import Learner
from alphatq.agent.replay import BEST, GAMES, MemoryReplay
from alphatq.tensors import Decomposition
from tests.agent.tiny import BLUEPRINT
from tests.support import ROOT


def with_learner(precision="auto", **changes):
    learner = BLUEPRINT.settings.learner.model_copy(update=changes)
    update = {"learner": learner, "precision": precision}
    return replace(BLUEPRINT, settings=BLUEPRINT.settings.model_copy(update=update))


def first_step(blueprint):
    replay = MemoryReplay({GAMES: 1, BEST: 1})
    replay.add(BEST, records.lessons(BLUEPRINT.rules, [Decomposition(6, ccz=((1, 6, 40),))]))
    return Learner(blueprint, replay).step()


@pytest.mark.parametrize("devices", [1, 8, 256, 512])
def test_the_shares_hold_over_the_whole_batch(devices):
    chunking = Chunking.of(with_learner(batch=512), devices)
    rows = {
        table: {
            k * chunking.rows + row
            for k, own in enumerate(places)
            for row in own
            if row < chunking.rows
        }
        for table, places in chunking.places().items()
    }
    assert rows == {GAMES: set(range(0, 512, 4)), BEST: set(range(1, 512, 8))}


def test_accumulating_gives_the_same_step():
    whole, parts = (first_step(with_learner(microbatch=rows)) for rows in (None, 5))
    assert parts == pytest.approx(whole, rel=1e-4)
    assert {"loss_by_source/best", "loss_by_source/demonstrations"} < whole.keys()
    assert "loss_by_source/games" not in whole
    assert whole["learner/policy_entropy"] == pytest.approx(np.log(63), rel=1e-4)


def test_a_step_runs_in_bfloat16():
    exact, rough = first_step(BLUEPRINT), first_step(with_learner("bfloat16"))
    assert jax.default_backend() == "cpu" and rough != exact
    assert rough == pytest.approx(exact, rel=0.05)


def test_the_papers_step_fits_eight_devices_and_moves_only_the_gradient():
    command = [sys.executable, "-m", "benchmarks.learner_memory", "8"]
    variables = os.environ | {"JAX_PLATFORMS": "cpu"}
    found = json.loads(subprocess.check_output(command, cwd=ROOT, env=variables))
    assert found["batch"] == 2048 and 4 < found["gib_on_each"] < 16
    assert found["collectives"] == ["all-reduce"]
    assert found["gradient_bytes"] <= found["moved_bytes"] < 1.01 * found["gradient_bytes"]
