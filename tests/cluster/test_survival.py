"""The chart's remedies for what KubeRay, Ray and a cluster's own tools do to a run."""

import json
import re
import shlex
import shutil
import time
from types import SimpleNamespace

import numpy as np
import yaml

from alphatq.cluster import learning, probe
from alphatq.cluster.chart import SaveRequest
from alphatq.cluster.learner_host import Trained
from alphatq.errors import WriteError
from alphatq.experiments import launch, run_directory
from alphatq.experiments.games import game_of
from alphatq.experiments.shelf import Shelf
from tests.cluster.support import CHART, FIELD, ROOT, only, pod_templates, render, succeed
from tests.kubernetes.kuberay.jobs import status_timeout

SMALL, PAPER = ROOT / "launch/cpu-small.yaml", ROOT / "launch/paper-scale.yaml"


def test_a_lost_head_or_submitter_does_not_end_the_job():
    assert status_timeout() >= 7 * 86400
    assert only(render("-f", SMALL), "RayJob")["spec"]["submitterConfig"]["backoffLimit"] >= 100


def test_a_stop_leaves_time_for_the_last_checkpoint():
    pods = pod_templates(render("-f", SMALL))
    head, learner = (pods[name]["spec"] for name in ("head", "learner"))
    variables = {each["name"]: each.get("value") for each in head["containers"][0]["env"]}
    stop = int(variables["RAY_JOB_STOP_WAIT_TIME_S"])
    stay = int(re.search(r"SECONDS < (\d+)", json.dumps(learner["containers"][0]["lifecycle"]))[1])
    assert learning._PATIENCE_SECONDS < stay < stop < head["terminationGracePeriodSeconds"]
    assert stay < learner["terminationGracePeriodSeconds"]


def test_a_learner_that_fails_waits_longer_each_time(monkeypatch):
    clock, waits = [0.0], []
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    for failures in (1, 3, 9):
        began = clock[0]
        learning.Learning._back_off(SimpleNamespace(_failures=failures, _stopping=False))
        waits.append(round(clock[0] - began))
    assert waits == [1, 4, 60]


def test_only_the_autoscaler_can_call_kubernetes():
    objects = render("-f", PAPER)
    cluster, head = (
        only(objects, "RayJob")["spec"]["rayClusterSpec"],
        pod_templates(objects)["head"],
    )
    (token,) = (each["name"] for each in head["spec"]["volumes"] if "projected" in each)
    assert cluster["enableInTreeAutoscaling"] and not head["spec"]["automountServiceAccountToken"]
    assert token in [each["name"] for each in cluster["autoscalerOptions"]["volumeMounts"]]
    assert token not in [each["name"] for each in head["spec"]["containers"][0]["volumeMounts"]]
    policies = {each["metadata"]["name"]: json.dumps(each) for each in objects}
    assert "6443" in policies["gf-autoscaler"] and "2112" in policies["gf-tpu"]
    queued = only(render("-f", PAPER, "--set", "cluster.queue=q"), "RayJob")["spec"][
        "rayClusterSpec"
    ]
    assert queued["workerGroupSpecs"][1]["replicas"] == 225 and "autoscalerOptions" not in queued


def test_the_head_picks_the_node_and_tensorboard_follows():
    pods = pod_templates(render("-f", SMALL))
    ((rule,),) = pods["tensorboard"]["spec"]["affinity"]["podAffinity"].values()
    assert rule["labelSelector"]["matchLabels"]["app.kubernetes.io/component"] == "head"
    # A pod that matches its own rule may be the first of its group.
    ((rule,),) = pods["head"]["spec"]["affinity"]["podAffinity"].values()
    assert (
        rule["labelSelector"]["matchLabels"].items() <= pods["head"]["metadata"]["labels"].items()
    )


def test_the_notes_wait_for_what_they_use():
    """KubeRay makes the Job whose log they show only once the cluster is up."""
    printed = succeed("helm", "install", "gf", CHART, "-f", SMALL, "--dry-run=client")
    steps = "wait rayjob/gf", "rollout status", "helm test", "export --release", "logs -f job/gf"
    places = [printed.partition("NOTES:")[2].index(step) for step in steps]
    assert places == sorted(places)


def test_what_must_last_keeps_off_spot_nodes_and_reverb_off_arm():
    chosen = "cluster.learner.nodeSelector.cloud\\.google\\.com/gke-spot=true"
    pods = pod_templates(render("-f", PAPER, "--set-string", chosen))

    def avoided(name):
        (terms,) = pods[name]["spec"]["affinity"]["nodeAffinity"].values()
        rules = (rule for term in terms for rule in term["preference"]["matchExpressions"])
        return {rule["key"] for rule in rules if rule["operator"] == "NotIn"}

    assert (
        avoided("head") == avoided("reverb") == avoided("learner") | {"cloud.google.com/gke-spot"}
    )
    assert avoided("learner") < avoided("head") and not avoided("actor")
    assert pods["reverb"]["spec"]["nodeSelector"] == {"kubernetes.io/arch": "amd64"}
    assert "FROM --platform=linux/amd64" in (ROOT / "k8s/Dockerfile.reverb").read_text()


def test_a_request_to_save_stays_until_all_is_on_the_disk(tmp_path):
    def fail():
        raise WriteError("cannot write: No space left on device", tmp_path)

    shelf, written, searches = Shelf(tmp_path), [3], []
    learner = SimpleNamespace(step=7, secure=lambda step: written[-1] >= step)
    request = SaveRequest(shelf, learner, lambda: searches.append(shelf.attempt("walkers", fail)))

    def stays():
        request.attend()
        return (tmp_path / "save-now").exists()

    assert not stays() and not searches
    (tmp_path / "save-now").touch()
    assert stays(), "the learner has yet to save"
    learner.step = 20
    written.append(7)
    assert stays(), "the walkers are not written"
    shelf.attempt("walkers", lambda: None)
    assert not stays() and len(searches) == 1


def test_a_checkpoint_that_the_disk_refuses_secures_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(
        learning.ray, "get_runtime_context", lambda: SimpleNamespace(get_node_id=str)
    )
    with run_directory.start(tmp_path, launch.resolve({"targets": [FIELD]})) as run:
        game = game_of(run)
        state = game.state_shapes()._replace(step=np.int32(5))
        keeper = learning.Learning(run, game, None, None)
        turn = Trained(*[None] * len(Trained._fields))._replace(step=5, state=state)
        with monkeypatch.context() as disk:
            disk.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
            keeper._take(turn)
            assert not keeper.secure(5)
        keeper._take(turn)
        assert keeper.secure(5)


def test_helm_test_fails_with_the_cause(loopback, monkeypatch, capsys):
    monkeypatch.setenv("ALPHATQ_TEST_SECONDS", "0")
    assert probe.main("127.0.0.1:9", "127.0.0.1:9") == probe.main("127.0.0.1:9") == 1
    first, second = capsys.readouterr().out.splitlines()
    assert "Reverb at 127.0.0.1:9 does not answer" in first and "TensorBoard at" in second


def test_the_quick_start_installs_a_valid_release_and_ends_with_its_circuits(tmp_path):
    """Its tools only note their calls, for want of Docker. Helm then renders the install."""
    for folder in ("k8s", "helm"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tools := tmp_path / "bin").mkdir()
    for tool in ("docker", "kind", "helm", "kubectl", "alphatq"):
        note = f'#!/bin/bash\nprintf "%q " {tool} "$@" >>{tmp_path}/calls; echo >>{tmp_path}/calls'
        (tools / tool).write_text(note + "; echo arm64\n")
        (tools / tool).chmod(0o755)
    succeed(tmp_path / "k8s/kind.sh", env={"PATH": f"{tools}:/usr/bin:/bin"})
    calls = [shlex.split(line) for line in (tmp_path / "calls").read_text().splitlines()]
    (install,) = (call for call in calls if call[:4] == ["helm", "upgrade", "--install", "small"])
    given = [str(ROOT / word) if word.startswith("launch/") else word for word in install[5:]]
    objects = render(*given, release="small")
    pods = [each["spec"] for each in pod_templates(objects).values()]
    (loaded,) = (call[5:] for call in calls if call[:2] == ["kind", "load"])
    assert {pod["containers"][0]["image"] for pod in pods} == set(loaded)
    assert [pod["nodeSelector"] for pod in pods if "nodeSelector" in pod] == [
        {"kubernetes.io/arch": "arm64"}
    ]
    assert yaml.safe_load(only(objects, "ConfigMap")["data"]["experiment.yaml"])["experiment"][
        "time"
    ]
    assert calls[-1][:4] == ["alphatq", "export", "--release", "small"]
