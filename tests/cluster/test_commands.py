"""`train --ray` and `--release`, as a user types them."""

import json
import shlex
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import yaml

from alphatq.cluster.servers import free_port
from alphatq.experiments import run_directory
from alphatq.experiments.status import status
from tests.circuits.netlists import blif
from tests.cluster.support import (
    BIN,
    EXPERIMENT,
    FIELD,
    HANG_SECONDS,
    descendants,
    environment,
    is_field_multiplier,
    need,
    run,
    succeed,
    until,
)
from tests.resynthesis.checks import comparator
from tests.support import EXAMPLE, as_circuit, polynomial_product


@pytest.fixture
def train(tmp_path):
    """The start of a command that trains in tmp_path/run."""
    file = tmp_path / "launch.yaml"
    file.write_text(yaml.safe_dump({"experiment": EXPERIMENT | {"targets": [FIELD]}}))
    return [BIN / "alphatq", "train", file, "--run-dir", tmp_path / "run", "--json"]


def gone(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


@pytest.mark.soak
def test_local_ray_learns_stops_resumes_and_leaves_no_process(reverb, train, tmp_path, caches):
    folder, command = tmp_path / "run", [*train, "--ray", "local", "--agent-only"]

    def standing():
        assert process.poll() is None
        return status(run_directory.Run.open(folder)) if run_directory.exists(folder) else {}

    def agent_best():
        return standing().get("targets", {}).get("gf-mult-2", {}).get("agent_best") or 99

    options = {"env": environment(**caches), "stdout": subprocess.PIPE}
    process = subprocess.Popen(command, **options)
    try:
        until(lambda: agent_best() <= 6, "the agent to save a Toffoli")
        started = descendants(process)
        assert descendants(process, "reverb_server.py") and descendants(process, "raylet")
        process.send_signal(signal.SIGTERM)
        first = json.loads(process.communicate(timeout=HANG_SECONDS)[0])
        assert process.returncode == 0 and gone(started)
        assert first["targets"]["gf-mult-2"]["found_by"] == "agent"
        assert (folder / "checkpoints" / str(first["step"])).is_dir()

        process = subprocess.Popen(command, **options)
        assert (
            until(lambda: (s := standing()["step"]) != first["step"] and s, "a step")
            > first["step"]
        )
        assert "Loading checkpoint from" in (folder / "replay/server.log").read_text()
        started = descendants(process)
    finally:
        process.kill()
        process.communicate()
    until(lambda: gone(started), "the processes of a killed run to end")

    succeed("alphatq", "export", folder, "-o", tmp_path / "out")
    assert is_field_multiplier(tmp_path / "out/gf-mult-2.qasm")


def test_a_search_on_ray_outlives_a_worker_and_gives_the_same_bytes(loopback, tmp_path):
    source = tmp_path / "in.qasm"
    source.write_text(as_circuit(polynomial_product(5, 6)))
    command = [BIN / "alphatq", "optimize", source, "-o", "-", "--gadgets", "factory"]
    command += ["--effort", "30000"]
    options = {"env": environment(), "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--ray", "local"], **options) as process:
        try:
            until(lambda: process.poll() or descendants(process, "ray::_run"), "a task")[0].kill()
            text = process.communicate(timeout=HANG_SECONDS)[0]
        finally:
            process.kill()
    assert (process.returncode, text) == (0, succeed(*command))


def test_the_logic_walk_on_ray_gives_the_same_bytes(loopback, tmp_path):
    (source := tmp_path / "less.blif").write_text(blif(comparator(12)))
    command = [BIN / "alphatq", "optimize", source, "-o", "-", "--gadgets", "factory"]
    command += ["--effort", "6000"]
    text = succeed(*command, "--ray", "local")
    assert text == succeed(*command)
    assert text.count("\nccz ") == 12


def test_one_process_can_start_a_local_ray_twice(loopback):
    twice = "for _ in range(2):\n  with ray_cluster('local'): print('up')"
    program = f"from alphatq.cluster.servers import ray_cluster\n{twice}"
    assert succeed(BIN / "python", "-c", program).split() == ["up", "up"]


def test_an_unreachable_ray_or_reverb_is_given_up_on_and_named(loopback, train, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    search = "alphatq", "optimize", EXAMPLE, "-o", tmp_path / "out.qasm"
    cases = {
        "no Ray head answers within": [*search, "--ray", address],
        "no Ray head answers": [*train, "--ray", address],
        "no Reverb server answers": [
            *train,
            "--ray",
            "local",
            "--reverb",
            address,
            "--run-dir",
            tmp_path / "b",
        ],
    }
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda command: run(*command), cases.values()))
    for complaint, done in zip(cases, results, strict=True):
        assert done.returncode == 2 and f"error: {address}: {complaint}" in done.stderr


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--reverb", "host:1"], "need --ray"),
        (["--ray", "ray://head:10001"], "--ray: expected HOST:PORT"),
        (["--ray", "local", "--reverb", "host"], "--reverb: expected HOST:PORT"),
        (["--ray", "local", "--learner-hosts", "2"], "not --ray local"),
        (["--ray", "local"], "make reverb"),
    ],
)
def test_bad_options_are_refused_before_any_work(loopback, train, tmp_path, options, complaint):
    done = run(*train, *options, env={"ALPHATQ_REVERB_PYTHON": str(tmp_path / "absent")})
    assert done.returncode == 2 and complaint in done.stderr, done.stderr
    assert not (tmp_path / "run").exists()


LABELS = {"app.kubernetes.io/instance": "gf", "app.kubernetes.io/component": "tensorboard"}


def stand_in_kubectl(folder, pods):
    """Variables under which `kubectl` serves these pods."""
    (folder / "pods.json").write_text(json.dumps(pods))
    script = Path(__file__).with_name("kubectl.py")
    line = shlex.join(map(str, [BIN / "python", script, folder / "pods.json"]))
    (folder / "kubectl").write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    (folder / "kubectl").chmod(0o755)
    return {"PATH": f"{folder}:{BIN}:/usr/bin:/bin"}


def answering(script):
    return {"labels": LABELS, "enter": {"tensorboard": ["sh", "-c", script, "sh"]}}


@pytest.mark.parametrize(
    ("pod", "complaint"),
    [
        ({"labels": LABELS | {"app.kubernetes.io/instance": "other"}}, "not found"),
        ({"labels": LABELS, "phase": "Pending"}, "kubectl describe pod pod"),
        (answering('exec "$@"'), "training has not started yet"),
        (answering("""echo '{"format": 1, "fil'"""), "arrived damaged"),
        (answering("""echo '{"format": 2, "files": {}}'"""), "later alphatq"),
        (answering("""echo '{"format": 1, "files": {"../x": ""}}'"""), "unexpected file"),
    ],
)
def test_a_release_that_cannot_be_read_is_explained(pod, complaint, tmp_path):
    variables = stand_in_kubectl(tmp_path, {"pod": pod})
    done = run("alphatq", "status", "--release", "gf", env=variables)
    assert done.returncode == 2 and "release gf: " in done.stderr and complaint in done.stderr


def test_the_real_kubectl_takes_our_arguments_and_its_error_is_passed_on(loopback, tmp_path):
    need("kubectl")
    server = f"127.0.0.1:{free_port()}"
    config = {
        "clusters": [{"name": "c", "cluster": {"server": f"http://{server}"}}],
        "contexts": [{"name": "c", "context": {"cluster": "c"}}],
        "current-context": "c",
    }
    (tmp_path / "config").write_text(json.dumps(config))
    variables = {"KUBECONFIG": str(tmp_path / "config"), "HOME": str(tmp_path)}
    done = run("alphatq", "export", "--release", "gf", "-o", tmp_path / "out", env=variables)
    assert done.returncode == 2 and f"{server} was refused" in done.stderr, done.stderr


@pytest.mark.parametrize("arguments", [[], ["run", "--release", "gf"], ["--release", "a,b"]])
def test_status_needs_one_run_or_one_release(arguments):
    done = run("alphatq", "status", *arguments)
    assert done.returncode == 2 and "--release" in done.stderr
