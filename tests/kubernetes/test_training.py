"""One release on a real node, from its install to its end, through one change after another.

The tests share it, and each leaves it training, except for the last.
"""

import base64
import json
import re
import subprocess

import pytest

from alphatq.circuits.families import generate
from alphatq.experiments.run_directory import Run
from alphatq.formats.text import render as render_circuit
from alphatq.search.guided.guide import Guide
from tests.cluster.support import ROOT, is_field_multiplier, run
from tests.kubernetes.checkout_images import TAG
from tests.kubernetes.release import Release, fetch
from tests.support import as_circuit, polynomial_product

CHANGES = {
    "experiment": {
        "targets": ["circuits"],
        "steps": 1_000_000,
        "search": {"seconds": 0.2},
        "loop": {"report_seconds": 1, "checkpoint_seconds": 20},
    },
    "cluster": {
        "image": {"tag": TAG},
        "circuits": {"configMap": {"name": "mine"}},
        "learner": {"hosts": 2},
        "actors": {"perPod": 1, "startPods": 0},
        "lingerSeconds": 1,
        "reverb": {"checkpointSeconds": 1},
    },
}
KILLED = b"137"
MINE = {"kind": "ConfigMap", "metadata": {"name": "mine"}}


@pytest.fixture(scope="module")
def release(node):
    """The small launch file, with a user's circuit and two learner hosts."""
    node.api.create(
        MINE | {"data": {"mine.qasm": render_circuit(generate("gf-mult", [2]), "qasm2")}}
    )
    (release := Release(node, "gf", changes=CHANGES)).helm("install")
    release.advances()
    assert not release.failures, release.log
    return release


@pytest.fixture
def unharmed(release):
    """Checks that the archive after a fault holds all that it held before."""
    release.until(lambda: release.standing()["targets"]["mine"]["best"] == 6, "three Toffolis")
    before = Run.open(release.path).archive.entries[0]
    yield
    after = Run.open(release.path).archive.entries[0]
    assert after.history[: len(before.history)] == before.history
    assert after.record.cost <= before.record.cost


def test_every_pod_passes_its_probes_and_has_a_read_only_root(release):
    for kind in ("head", "learner", "actor", "reverb", "tensorboard"):
        pod = release.until(lambda kind=kind: release.ready(kind), kind)[0]
        shell = "kubectl", "exec", pod["metadata"]["name"], "--", "sh", "-c"
        done = release.cluster.run(
            *shell, "touch /tmp/file && id -u; ls /var/run/secrets; touch /f"
        )
        assert done.stdout == "10001\n" and "Read-only" in done.stderr


def test_both_hosts_learn_from_played_games(release):
    assert len(release.processes("learner", "ray::LearnerHost")) == 2
    for table in ("games", "best"):
        release.until(lambda t=table: release.metric("replay_samples", table=t) > 0, "samples")
    release.until(lambda: 0 <= release.metric("learner_starved_ratio") < 1, "games in the batches")


def test_tensorboard_serves_the_curves(release):
    url = f"http://{release.address('tensorboard')}:6006/data/plugin/scalars/scalars?"
    for curve in (".&tag=loss/total", ".&tag=games/return", "best&tag=targets/mine"):
        release.until(lambda c=curve: json.loads(fetch(f"{url}run={c}") or "[]"), curve)


def test_the_job_started_before_it_had_actors_and_asked_for_them(release):
    (submitter,), (actor,) = release.pods("submitter"), release.pods("actor")
    assert submitter["metadata"]["creationTimestamp"] < actor["metadata"]["creationTimestamp"]


def test_helm_test_passes_on_a_live_release(release):
    assert "Healthy" in release.cluster.succeed("helm", "test", release.name, "--logs")


def test_the_hook_that_runs_before_a_pod_stops_gets_a_checkpoint(release):
    before, (head,) = release.standing()["step"], release.pods("head")
    hook = head["spec"]["containers"][0]["lifecycle"]["preStop"]["exec"]["command"]
    release.cluster.succeed("kubectl", "exec", head["metadata"]["name"], "--", *hook)
    assert release.last_checkpoint() >= before and not (release.path / "save-now").exists()


def test_the_dashboard_and_the_alerts_name_metrics_that_are_served(release):
    text = "".join(path.read_text() for path in (ROOT / "dashboards").iterdir())
    named = set(re.findall(r"\bray_\w+", text))
    assert len(named) > 15
    release.until(lambda: named <= {name for name, _, _ in release.scrape()}, "every metric")
    samples = release.scrape()
    assert {labels["run"] for _, labels, _ in samples} == {release.name}
    for label, name in re.findall(r"max by \((\w+)\) \((?:\w+\()?(ray_\w+)", text):
        assert all(label in labels for sample, labels, _ in samples if sample == name)


def exported(release, folder):
    result = release.export(folder)["mine"]
    assert is_field_multiplier(folder / "mine.qasm")
    return result["before"]["cost"], result["after"]["cost"]


def test_a_release_is_exported_while_it_trains(release, unharmed, tmp_path):
    assert exported(release, tmp_path) == (8, 6)


@pytest.mark.parametrize("token", [{}, {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "guess"}])
def test_a_client_without_the_token_is_refused(release, token, tmp_path):
    launch, head = ROOT / "launch/cpu-small.yaml", release.address("head")
    done = run(
        "alphatq", "train", launch, "--run-dir", tmp_path, "--ray", f"{head}:6379", env=token
    )
    assert done.returncode == 2 and "Ray refuses this client" in done.stderr, done.stderr
    secret = release.cluster.api.get("Secret", release.job["status"]["rayClusterName"])
    right, jobs = (
        base64.b64decode(secret["data"]["auth_token"]).decode(),
        f"http://{head}:8265/api/jobs/",
    )
    assert fetch(jobs) is None and fetch(jobs, {"Authorization": f"Bearer {right}"})


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("experiment.gadgets=none", "the run has gadgets=factory, not none"),
        pytest.param("cluster.learner.hosts=3", "multiple of 3 devices", marks=pytest.mark.soak),
    ],
)
def test_bad_settings_stop_an_upgrade_and_not_the_job(release, setting, complaint):
    job, done = release.job, release.attempt("upgrade", setting)
    assert done.returncode == 1 and complaint in done.stderr, done.stderr
    assert release.job["metadata"]["uid"] == job["metadata"]["uid"]


@pytest.mark.soak
def test_a_killed_actor_is_replaced(release, unharmed):
    (worker,) = release.processes("actor", "ray::Worker")
    worker.kill()
    release.until(lambda: "an actor was lost" in release.log, "the loss, on the volume")
    release.advances("games")


@pytest.mark.soak
def test_the_actors_grow_and_shrink_under_the_running_job(release, unharmed):
    job = release.job
    for pods in (2, 1):
        release.helm("upgrade", f"cluster.actors.pods={pods}")
        release.until(lambda n=pods: len(release.processes("actor", "ray::Worker")) == n, "actors")
        release.until(lambda n=pods: len(release.pods("actor")) == n, "their pods")
    assert release.job["status"]["jobId"] == job["status"]["jobId"]


@pytest.mark.soak
def test_training_goes_on_without_reverb_and_takes_it_back(release, unharmed):
    scale = "kubectl", "scale", "statefulset", "gf-reverb"
    release.cluster.succeed(*scale, "--replicas=0")
    release.until(lambda: release.metric("replay_servers_down") == 1, "the loss")
    release.advances()
    release.cluster.succeed(*scale, "--replicas=1")
    release.until(lambda: release.metric("replay_servers_down") == 0, "the server")
    inserts = release.metric("replay_inserts", table="games")
    release.until(lambda: release.metric("replay_inserts", table="games") > inserts, "new games")


@pytest.mark.soak
def test_a_killed_learner_host_resumes_with_the_other(release, unharmed):
    saved, hosts = release.last_checkpoint(), release.processes("learner", "ray::LearnerHost")
    hosts[1].kill()
    release.until(lambda: "the learner was lost" in release.log, "the loss")
    release.until(lambda: not hosts[0].is_running(), "the other host to be ended")
    reached = release.standing()["step"]

    def past():
        assert release.standing()["step"] >= saved
        return release.last_checkpoint() > reached

    release.until(past, "a later checkpoint")


@pytest.mark.soak
def test_an_added_target_starts_the_job_again_and_it_ends(release, unharmed, tmp_path):
    before = release.standing()
    chain = (ROOT / "examples/toffoli_chain.qasm").read_text()
    release.cluster.api.patch(MINE, {"data": {"chain.qasm": chain}})
    release.helm("upgrade", "experiment.time=10")
    release.await_state("Complete")
    after = release.standing()
    assert after["step"] == release.last_checkpoint() > before["step"]
    assert after["games"] >= before["games"] and not release.failures
    assert release.export(tmp_path)["chain"]["after"]["cost"] == 4
    assert "Healthy" in release.cluster.succeed("helm", "test", release.name, "--logs")
    release.helm("upgrade")
    release.advances("step")


def test_uninstalling_saves_and_no_pod_sits_out_its_grace(release, unharmed):
    release.until(lambda: release.standing()["step"] > release.last_checkpoint(), "steps to lose")
    before, cluster = release.standing()["step"], release.cluster
    codes = "jsonpath={.status.containerStatuses[*].state.terminated.exitCode} "
    watch = "kubectl", "get", "pods", "--watch", "--output", codes
    with subprocess.Popen(watch, env=cluster.environment, stdout=subprocess.PIPE) as watcher:
        try:
            assert release.uninstall() == ["PersistentVolumeClaim/gf-run"]
        finally:
            watcher.kill()
        endings = watcher.stdout.read().split()
    assert release.last_checkpoint() >= before
    assert len(endings) >= 7 and KILLED not in endings


@pytest.mark.soak
def test_the_guide_trains_and_its_target_improves(node, tmp_path):
    target = {"name": "product", "text": as_circuit(polynomial_product(5, 5))}
    changes = {
        "experiment": {"targets": [target], "steps": 6, "loop": {"report_seconds": 1}},
        "cluster": {"image": {"tag": TAG}, "actors": {"pods": 1, "perPod": 1}, "lingerSeconds": 0},
    }
    (release := Release(node, "guide", "guide", changes)).helm("install")
    release.await_state("Complete")
    product = release.export(tmp_path)["product"]
    assert product["before"]["ccz"] == 25 and product["after"]["ccz"] <= 17
    assert Guide.read(tmp_path / "guide.npz").arrays["outputs/bias"].any()
    assert release.standing()["step"] == 6 and not release.failures
