"""One release, from its install to its end, through one fault after another.

The tests share it, and each leaves it training, except for the last.
"""

import json
import re

import pytest
import yaml

from alphatq.circuits.families import generate
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status
from alphatq.formats.text import render as render_circuit
from tests.cluster.kuberay import Operator
from tests.cluster.rehearsal import Stage, fetch
from tests.cluster.support import (
    ROOT,
    descendants,
    is_field_multiplier,
    render,
    run,
    succeed,
    until,
)

RELEASE = "gf"
PACE = {"report_seconds": 1, "checkpoint_seconds": 20}


@pytest.fixture(scope="module")
def stage(reverb, sandbox, tmp_path_factory, caches):
    """The small launch file, with a user's circuit and two learner hosts."""
    folder, circuits = tmp_path_factory.mktemp("stage"), tmp_path_factory.mktemp("circuits")
    (circuits / "mine.qasm").write_text(render_circuit(generate("gf-mult", [2]), "qasm2"))
    changes = {
        "experiment": {
            "targets": ["circuits"],
            "steps": 1_000_000,
            "search": {"seconds": 0.2},
            "loop": PACE,
        },
        "cluster": {
            "circuits": {"configMap": {"name": "mine"}},
            "learner": {"hosts": 2},
            "actors": {"perPod": 1, "startPods": 0},
            "lingerSeconds": 1,
            "reverb": {"checkpointSeconds": 1},
        },
    }
    (folder / "changes.yaml").write_text(yaml.safe_dump(changes))
    files = "-f", ROOT / "launch/cpu-small.yaml", "-f", folder / "changes.yaml"
    stage = Stage(folder, render(*files, release=RELEASE), {"mine": circuits}, caches)
    try:
        advances(stage)
        yield stage
    finally:
        stage.close()


def standing(stage):
    path = stage.folder / f"claims/{RELEASE}-run/{RELEASE}"
    return status(Run.open(path)) if (path / "run.json").exists() else {"step": 0, "games": 0}


def wait(stage, condition, what):
    def checked():
        assert not stage.operator.failures, stage.operator.log
        return condition()

    return stage.until(checked, what)


def advances(stage, *counters):
    for counter in counters or ("step", "games"):
        before = standing(stage)[counter]
        wait(stage, lambda c=counter, b=before: standing(stage)[c] > b, f"more of '{counter}'")


def metric(stage, name, **labels):
    found = (
        value
        for sample, have, value in stage.scrape()
        if sample == f"ray_alphatq_{name}" and labels.items() <= have.items()
    )
    return next(found, -1)


@pytest.fixture
def unharmed(stage):
    """Checks that the archive after a fault holds all that it held before."""
    path = stage.folder / f"claims/{RELEASE}-run/{RELEASE}"
    wait(stage, lambda: standing(stage)["targets"]["mine"]["best"] == 6, "three Toffolis")
    (before,) = Run.open(path).archive.entries
    yield
    (after,) = Run.open(path).archive.entries
    assert after.history[: len(before.history)] == before.history
    assert after.record.cost <= before.record.cost


def test_every_pod_passes_its_probes_and_has_a_read_only_root(stage):
    kinds = "head", "learner", "actor", "reverb", "tensorboard"
    pods = [pod for kind in kinds for pod in stage.live(kind)]
    assert len(pods) == 6
    for pod in pods:
        pod.await_probes()
        shell = [*pod.sandbox(pod.container), "sh", "-c"]
        assert succeed(*shell, "touch /tmp/file && id -u") == "10001\n"
        assert "Read-only" in run(*shell, "touch /file").stderr


def test_both_hosts_learn_from_played_games(stage):
    assert [len(descendants(pod.process, "ray::LearnerHost")) for pod in stage.live("learner")] == [
        1,
        1,
    ]
    for table in ("games", "best"):
        wait(stage, lambda t=table: metric(stage, "replay_samples", table=t) > 0, "samples")
    wait(stage, lambda: 0 <= metric(stage, "learner_starved_ratio") < 1, "games in the batches")


def test_tensorboard_serves_the_curves(stage):
    (pod,) = stage.live("tensorboard")
    url = f"http://{pod.address}:6006/data/plugin/scalars/scalars?"
    for curve in (".&tag=loss/total", ".&tag=games/return", "best&tag=targets/mine"):
        until(lambda c=curve: json.loads(fetch(f"{url}run={c}") or "[]"), f"the curve {curve}")


def test_the_job_started_before_it_had_actors_and_asked_for_them(stage):
    order = [pod.name.partition("-")[0] for pod in stage.pods]
    assert order.index("head") < order.index("tensorboard")
    assert order.index("submitter") < order.index("actor")


def test_helm_test_passes_on_a_live_release(stage):
    status, log = stage.hook("Pod")
    assert (status, log.splitlines()[-1][:7]) == (0, "Healthy"), log


def test_the_hook_that_runs_before_a_pod_stops_gets_a_checkpoint(stage):
    before, head = standing(stage)["step"], stage.head
    succeed(
        *head.sandbox(head.container), *head.container["lifecycle"]["preStop"]["exec"]["command"]
    )
    assert last_checkpoint(stage) >= before and not list(stage.folder.glob("claims/*/*/save-now"))


def test_the_dashboard_and_the_alerts_name_metrics_that_are_served(stage):
    text = "".join(path.read_text() for path in (ROOT / "dashboards").iterdir())
    named = set(re.findall(r"\bray_\w+", text))
    assert len(named) > 15
    wait(stage, lambda: named <= {name for name, _, _ in stage.scrape()}, "every metric")
    samples = stage.scrape()
    assert {labels["run"] for _, labels, _ in samples} == {RELEASE}
    for label, name in re.findall(r"max by \((\w+)\) \((?:\w+\()?(ray_\w+)", text):
        assert all(label in labels for sample, labels, _ in samples if sample == name)


def exported(stage, folder):
    arguments = "export", "--release", RELEASE, "-o", folder, "--json"
    (result,) = json.loads(succeed("alphatq", *arguments, env=stage.kubectl()))["targets"].values()
    assert is_field_multiplier(folder / "mine.qasm")
    return result["before"]["cost"], result["after"]["cost"]


def test_a_release_is_exported_while_it_trains(stage, unharmed, tmp_path):
    assert exported(stage, tmp_path) == (8, 6)


@pytest.mark.parametrize("token", [{}, {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "guess"}])
def test_a_client_without_the_token_is_refused(stage, token, tmp_path):
    launch, address = ROOT / "launch/cpu-small.yaml", f"{stage.head.address}:6379"
    done = run("alphatq", "train", launch, "--run-dir", tmp_path, "--ray", address, env=token)
    assert done.returncode == 2 and "Ray refuses this client" in done.stderr, done.stderr
    jobs = f"http://{stage.head.address}:8265/api/jobs/"
    assert fetch(jobs) is None
    assert fetch(jobs, {"Authorization": f"Bearer {stage.operator.variables['RAY_AUTH_TOKEN']}"})


def test_a_killed_actor_is_replaced(stage, unharmed):
    (pod,) = stage.live("actor")
    (worker,) = descendants(pod.process, "ray::Worker")
    worker.kill()
    (kept,) = stage.folder.glob("claims/*/*/logs/train.log")
    wait(stage, lambda: "an actor was lost" in kept.read_text(), "the loss, on the volume")
    wait(stage, lambda: descendants(pod.process, "ray::Worker.play"), "another actor")
    advances(stage)


@pytest.mark.soak
def test_the_learner_outlives_its_actors_node_and_a_new_node_joins(stage, unharmed):
    (pod,) = stage.live("actor")
    stage.operator.unschedulable.add("actor")
    pod.kill()
    advances(stage, "step", "step")
    stage.operator.unschedulable.clear()
    (pod,) = wait(stage, lambda: stage.live("actor"), "a new node")
    wait(stage, lambda: descendants(pod.process, "ray::Worker.play"), "an actor on the new node")
    advances(stage)


@pytest.mark.soak
def test_training_goes_on_without_reverb_and_takes_it_back(stage, unharmed):
    (pod,) = stage.live("reverb")
    stage.operator.unschedulable.add("reverb")
    pod.kill()
    wait(stage, lambda: metric(stage, "replay_servers_down") == 1, "the loss")
    advances(stage)
    stage.operator.unschedulable.clear()
    wait(stage, lambda: metric(stage, "replay_servers_down") == 0, "the server")
    inserts = metric(stage, "replay_inserts", table="games")
    wait(stage, lambda: metric(stage, "replay_inserts", table="games") > inserts, "new games")


@pytest.mark.soak
def test_a_killed_learner_host_resumes_with_the_other(stage, unharmed):
    saved = last_checkpoint(stage)
    hosts = [host for pod in stage.live("learner") for host in descendants(pod.process, "ray::Lea")]
    hosts[1].kill()
    wait(stage, lambda: "the learner was lost" in stage.operator.log, "the loss")
    wait(stage, lambda: not hosts[0].is_running(), "the other host to be ended")
    reached = standing(stage)["step"]

    def past():
        assert standing(stage)["step"] >= saved
        return last_checkpoint(stage) > reached

    wait(stage, past, "a later checkpoint")


def last_checkpoint(stage):
    names = (path.name for path in stage.folder.glob("claims/*/*/checkpoints/*"))
    return max((int(name) for name in names if name.isdecimal()), default=0)


@pytest.mark.soak
def test_a_lost_head_costs_no_more_than_one_retry(stage, unharmed):
    saved = last_checkpoint(stage)
    stage.head.kill()
    stage.until(lambda: last_checkpoint(stage) > saved + 1, "training under a new head")
    assert stage.operator.failures <= 1
    stage.operator.failures = 0


@pytest.mark.soak
def test_uninstalling_saves_and_installing_again_resumes_and_ends(stage, unharmed, tmp_path):
    wait(stage, lambda: standing(stage)["step"] > last_checkpoint(stage), "steps to lose")
    before = standing(stage)
    stage.operator.delete()
    saved = last_checkpoint(stage)
    assert saved >= before["step"]
    launch = stage.folder / "config/experiment.yaml"
    launch.write_text(re.sub(r"(?m)^  steps: .*", f"  steps: {saved + 5}", launch.read_text()))
    stage.operator = Operator(stage)
    wait(stage, lambda: stage.operator.status == "Complete", "the end")

    after = json.loads(
        succeed("alphatq", "status", "--release", RELEASE, "--json", env=stage.kubectl())
    )
    assert after["step"] == last_checkpoint(stage) == saved + 5
    assert after["games"] >= before["games"]
    assert exported(stage, tmp_path) == (8, 6)
    assert stage.hook("Pod")[0] == 0
