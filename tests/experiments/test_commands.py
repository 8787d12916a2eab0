"""`alphatq train`, `status` and `export` as real processes, with real signals."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

import yaml

from alphatq.experiments import run_directory
from alphatq.experiments.checkpoints import Checkpoints
from alphatq.experiments.games import TensorGame
from alphatq.experiments.run_directory import Run
from alphatq.formats.text import read_circuit
from alphatq.verification import verify
from tests.agent.tiny import BLUEPRINT, SETTINGS
from tests.cluster.support import HANG_SECONDS

ALPHATQ = [sys.executable, "-c", "from alphatq.cli import main; main()"]


def alphatq(*arguments):
    return subprocess.run(
        [*ALPHATQ, *arguments], capture_output=True, text=True, timeout=HANG_SECONDS
    )


@contextmanager
def running(*command, env=None):
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process, pause=0.1):
    deadline = time.monotonic() + HANG_SECONDS
    while not (result := condition()):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(pause)
    return result


def served_curves(logdir):
    """The scalar tags, the loss curve and the text tags that TensorBoard serves for a run."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(route):
        try:
            return json.load(opener.open(f"http://127.0.0.1:{port}/data/plugin/{route}"))
        except OSError:
            return {}

    def tags(plugin, run="tensorboard"):
        return set(get(f"{plugin}/tags").get(run, ()))

    options = ["--logdir", logdir, "--host", "127.0.0.1", "--port", str(port), "--load_fast=false"]
    with running(sys.executable, "-m", "tensorboard.main", *options) as server:
        wait_for(lambda: "targets/shared" in tags("scalars", "tensorboard/agent"), server)
        losses = wait_for(lambda: get("scalars/scalars?run=tensorboard&tag=loss/policy"), server)
        return tags("scalars"), losses, tags("text")


def test_a_run_survives_kills_and_is_usable_throughout(tmp_path, circuits):
    run, launch, rng = tmp_path / "run", tmp_path / "launch.yaml", random.Random(0)
    pace = {"loop": {"checkpoint_seconds": 0.3, "report_seconds": 0.1}}
    experiment = SETTINGS | pace | {"targets": [circuits[0].parent.name], "gadgets": "factory"}
    launch.write_text(yaml.safe_dump({"experiment": experiment}))
    train = ["train", launch, "--run-dir", run, "--agent-only", "--time", "86400"]
    env = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "compiled"), **os.environ}
    checkpoints = Checkpoints(run, TensorGame(BLUEPRINT, []))

    def saved():
        return max(checkpoints.steps(), default=0)

    def histories():
        return [entry.history for entry in Run.open(run).archive.entries]

    def assert_kept(before):
        assert all(new[: len(old)] == old for old, new in zip(before, histories(), strict=True))

    def half_written():
        return [path for path in (run / "checkpoints").iterdir() if ".new" in path.name]

    with running(*ALPHATQ, *train, env=env) as process:
        wait_for(lambda: run_directory.exists(run) and saved(), process)
        wait_for(lambda: Run.open(run).archive.entries[1].cost_by("agent") == 2, process)
        before = histories()
        time.sleep(rng.random())
    assert_kept(before)

    step = saved()
    with running(*ALPHATQ, *train, env=env) as process:
        wait_for(lambda: saved() > step, process)
        while True:  # freeze it while it writes a checkpoint
            wait_for(half_written, process, pause=0.002)
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
            if half_written():
                break
            process.send_signal(signal.SIGCONT)
        before = histories()
    assert half_written()

    step = saved()
    with running(*ALPHATQ, *train, env=env) as process:
        wait_for(lambda: saved() > step, process)
        # The oldest checkpoint goes only after the newest has its name, so there are briefly three.
        wait_for(lambda: len(checkpoints.steps()) == 2, process)
        assert min(checkpoints.steps()) >= step
        second = alphatq(*train)
        assert second.returncode == 2 and "another process is training" in second.stderr
        exported = json.loads(alphatq("export", run, "-o", tmp_path / "out", "--json").stdout)
        process.terminate()
        assert process.wait(HANG_SECONDS) == 0
    assert_kept(before)
    assert exported["targets"]["shared"]["after"]["cost"] == 2
    assert all(verify(read_circuit(c), read_circuit(tmp_path / "out" / c.name)) for c in circuits)

    standing = json.loads(alphatq("status", run, "--json").stdout)
    assert standing["step"] == saved() and standing["games"] > 0 and not half_written()
    expected = {"initial": 4, "best": 2, "found_by": "agent", "agent_best": 2, "lower_bound": 2}
    assert standing["targets"]["shared"] == expected

    tags, losses, texts = served_curves(run)
    assert {"loss/value", "games/return", "games/finished", "targets_return/chain"} <= tags
    assert {"games/moves", "throughput/simulations_per_second", "learner/learning_rate"} <= tags
    assert {"learner/policy_entropy", "loss_by_source/games", "Overview/3 loss"} <= tags
    assert losses and all(0 < value < 10 for _, _, value in losses)
    assert "settings/text_summary" in texts


def test_a_misspelt_setting_is_refused_before_any_work(tmp_path, circuits):
    result = alphatq("train", *circuits, "--run-dir", tmp_path / "run", "--set", "lerner.batch=4")
    assert result.returncode == 2 and "nearest valid name is 'learner" in result.stderr
    assert not (tmp_path / "run").exists()


def test_reading_a_run_does_not_load_jax(start, tmp_path):
    with start() as run:
        code = (
            "import sys; from alphatq.cli.app import app; run = sys.argv[1];"
            "app(['status', run], standalone_mode=False);"
            "app(['export', run, '-o', run + '/out'], standalone_mode=False);"
            "assert 'jax' not in sys.modules"
        )
        shown = subprocess.check_output([sys.executable, "-c", code, run.path], text=True)
    assert "lower bound" in shown and "chain.qasm: cost 6 -> " in shown
