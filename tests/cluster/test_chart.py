"""The chart, the launch files and what else a cluster is given, checked with the real tools."""

import functools
import json
import os
import re
import shlex
import sys
from importlib.metadata import version
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from alphatq.agent.replay import GAMES
from alphatq.experiments import launch, run_directory
from alphatq.experiments.games import game_of
from tests.cluster.support import CHART, ROOT, only, pod_templates, render, run, succeed

LAUNCH_FILES = sorted((ROOT / "launch").glob("*.yaml"))
SMALL, PAPER = ROOT / "launch/cpu-small.yaml", ROOT / "launch/paper-scale.yaml"
ACCELERATORS = ("cpu", "gpu", "tpu")
KUBERAY_SCHEMAS = ("rayjob-v1.json", "raycluster-v1.json")
LONG_NAME = "9." + "long-name-" * 5 + "x"
EVERY_OPTION = {
    "image": {"registry": "example.com/team/", "tag": "1", "pullSecrets": ["pull"]},
    "circuits": {"persistentVolumeClaim": {"claimName": "circuits"}},
    "storage": {"className": "fast", "accessMode": "ReadWriteMany", "existingClaim": "kept"},
    "tokenSecret": "token",
    "queue": "research",
    "deadlineSeconds": 86400,
    "startDeadlineSeconds": 600,
    "avoidSpot": "require",
    "disruptionBudgets": True,
    "everyPod": {
        "labels": {"team": "q"},
        "annotations": {"a": "q"},
        "env": [{"name": "HOME", "value": "/tmp"}],
    },
    "head": {
        "priorityClassName": "high",
        "nodeSelector": {"pool": "steady"},
        "tolerations": [{"key": "a", "operator": "Exists"}],
    },
    "learner": {"accelerator": "gpu", "hosts": 2, "gpusPerHost": 8},
    "actors": {"spot": True, "pods": 0, "tolerations": [{"key": "b", "operator": "Exists"}]},
    "reverb": {"shards": 3, "cpu": 0.5},
    "networkPolicy": {"extraEgress": [{"ports": [{"port": 443}]}]},
}
every_file = pytest.mark.parametrize("file", LAUNCH_FILES, ids=lambda path: path.stem)


@functools.cache
def renderings(file):
    """For each accelerator, with a plain release name and with the longest."""
    return [
        render("-f", file, "--set", f"cluster.learner.accelerator={accelerator}", release=name)
        for accelerator in ACCELERATORS
        for name in ("gf", LONG_NAME)
    ]


@functools.cache
def with_every_option():
    return render("-f", SMALL, "--set-json", f"cluster={json.dumps(EVERY_OPTION)}")


_checked = set()


def check_core(objects):
    for each in objects:
        if (text := json.dumps(each)) not in _checked:
            kubernetes_validate.validate(each, "1.37", strict=True)
            _checked.add(text)


def closed(schema):
    """A schema that refuses the fields that it does not list."""
    if not isinstance(schema, dict):
        return schema
    result = dict(schema)
    if "properties" in schema:
        result["properties"] = {name: closed(each) for name, each in schema["properties"].items()}
        result.setdefault("additionalProperties", False)
    return result | {
        key: closed(schema[key]) for key in ("items", "additionalProperties") if key in schema
    }


@pytest.fixture(scope="module")
def kuberay():
    folder, names = os.environ.get("ALPHATQ_KUBERAY_SCHEMAS"), KUBERAY_SCHEMAS
    if not folder or not all(Path(folder, name).exists() for name in names):
        remedy = f"set ALPHATQ_KUBERAY_SCHEMAS to a folder with {' and '.join(names)}"
        pytest.skip(f"KubeRay's schemas are missing: {remedy} (see docs/cluster.md)")
    job, cluster = (
        jsonschema.Draft4Validator(closed(json.loads(Path(folder, name).read_text())))
        for name in names
    )

    def check(found):
        job.validate(found)
        cluster.validate({"spec": found["spec"]["rayClusterSpec"]})

    return check


def core_objects(objects):
    """With Ray's pod templates as pods, which KubeRay's schemas check less strictly."""
    pods = [{"apiVersion": "v1", "kind": "Pod", **each} for each in pod_templates(objects).values()]
    return [each for each in objects if each["kind"] != "RayJob"] + pods[:4]


@every_file
def test_a_launch_file_lints_and_makes_valid_objects(file):
    for accelerator in ACCELERATORS:
        choice = f"cluster.learner.accelerator={accelerator}"
        succeed("helm", "lint", "--strict", CHART, "-f", file, "--set", choice)
    for objects in renderings(file):
        check_core(core_objects(objects))


@every_file
def test_a_launch_file_makes_a_valid_rayjob(file, kuberay):
    for objects in renderings(file):
        kuberay(only(objects, "RayJob"))


def test_every_option_makes_valid_objects():
    objects = with_every_option()
    check_core(core_objects(objects))
    pods = {name: each["spec"] for name, each in pod_templates(objects).items()}
    assert pods["learner"]["containers"][0]["image"] == "example.com/team/alphatq-gpu:1"
    assert [each["key"] for each in pods["actor"]["tolerations"]][:2] == [
        "b",
        "cloud.google.com/gke-spot",
    ]
    assert list(pods["head"]["affinity"]) == ["nodeAffinity"]
    (required,) = pods["head"]["affinity"]["nodeAffinity"].values()
    assert {rule["operator"] for rule in required["nodeSelectorTerms"][0]["matchExpressions"]} == {
        "NotIn"
    }
    assert pods["head"]["priorityClassName"] == "high"
    for template in pod_templates(objects).values():
        assert (
            template["metadata"]["labels"]["team"]
            == template["metadata"]["annotations"]["a"]
            == "q"
        )
        variables = template["spec"]["containers"][0]["env"]
        assert [each["value"] for each in variables if each["name"] == "HOME"] == ["/tmp"]
    job = only(objects, "RayJob")
    assert job["metadata"]["labels"]["kueue.x-k8s.io/queue-name"] == "research"
    assert (job["spec"]["activeDeadlineSeconds"], job["spec"]["preRunningDeadlineSeconds"]) == (
        86400,
        600,
    )
    budgets = [each["spec"] for each in objects if each["kind"] == "PodDisruptionBudget"]
    assert [each["minAvailable"] for each in budgets] == [1, 2, 3]
    assert "PersistentVolumeClaim" not in {each["kind"] for each in objects}


def test_the_validators_refuse_a_misspelt_field(kuberay):
    kuberay(only(with_every_option(), "RayJob"))
    objects = render("-f", SMALL)
    pod_templates(objects)["actor"]["spec"]["containers"][0]["volumeMount"] = []
    with pytest.raises(jsonschema.ValidationError, match="volumeMount"):
        kuberay(only(objects, "RayJob"))
    with pytest.raises(kubernetes_validate.ValidationError, match="volumeMount"):
        check_core(core_objects(objects))


@every_file
def test_the_pod_trains_on_what_the_launch_file_says(file, tmp_path):
    mounted = tmp_path / "experiment.yaml"
    mounted.write_text(only(renderings(file)[0], "ConfigMap")["data"]["experiment.yaml"])
    (tmp_path / "circuits").symlink_to(ROOT / "examples")
    (tmp_path / file.name).write_text(file.read_text())
    experiment = launch.resolve({}, mounted)
    assert experiment == launch.resolve({}, tmp_path / file.name)
    with run_directory.start(tmp_path / "run", experiment) as started:
        assert GAMES in game_of(started).layout()
        assert experiment.trains != "agent" or game_of(started).plan.largest >= 6


def test_names_fit_their_limits_and_tell_releases_apart():
    assert len(LONG_NAME) == 53
    names = set()
    for release in (LONG_NAME, LONG_NAME[:-1] + "y", "a" * 36, "a" * 37, "a" * 53, "true", "12"):
        for each in render("-f", SMALL, release=release):
            name, limit = (
                each["metadata"]["name"],
                {"RayJob": 47, "StatefulSet": 52}.get(each["kind"], 63),
            )
            assert re.fullmatch(r"[a-z]([a-z0-9-]*[a-z0-9])?", name) and len(name) <= limit
            assert each["metadata"]["labels"]["app.kubernetes.io/instance"] == release
            assert (each["kind"], name) not in names
            names.add((each["kind"], name))


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("experimnt.seed=1", "experimnt"),
        ("experiment.mcts.simulatons=1", "simulatons"),
        ("experiment.mcts.simulations=0", "minimum"),
        ("experiment.gadgets=all", "gadgets"),
        ("experiment.targets[0].famly=mcx", "famly"),
        ("experiment.targets={adder.qasm}", "'adder.qasm' is not in the cluster"),
        ("experiment.targets={circuits}", "cluster.circuits"),
        ("cluster.actors.pod=1", "'pod'"),
        ("cluster.learner.accelerator=npu", "accelerator"),
        ("cluster.head.memory=8GB", "memory"),
        ("cluster.learner.accelerator=tpu,cluster.learner.tpu.topology=1x2", "whole number"),
    ],
)
def test_a_bad_value_is_refused(setting, complaint):
    done = run("helm", "template", "gf", CHART, "-f", SMALL, "--set", setting)
    assert done.returncode == 1 and complaint in done.stderr, done.stderr


def test_a_release_with_no_launch_file_is_refused():
    assert "give a launch file" in run("helm", "template", "gf", CHART).stderr


def test_the_generated_files_are_in_step_with_the_code(tmp_path):
    succeed(sys.executable, ROOT / "helm/generate.py", tmp_path, tmp_path / "rule")
    assert (ROOT / "k8s/prometheus-rule.yaml").read_text() == (tmp_path / "rule").read_text()
    for name in ("values.schema.json", "capacities.json"):
        assert (CHART / name).read_text() == (tmp_path / name).read_text(), (
            "run `make chart-schema`"
        )


def test_the_chart_names_the_versions_that_the_images_hold():
    chart = yaml.safe_load((CHART / "Chart.yaml").read_text())
    assert chart["appVersion"] == version("alphatq")
    pins = (ROOT / "constraints.txt").read_text().split()
    assert f"ray=={chart['annotations']['alphatq/ray-version']}" in pins


def test_the_papers_scale():
    objects = render("-f", PAPER)
    job = only(objects, "RayJob")["spec"]
    learner, actors = job["rayClusterSpec"]["workerGroupSpecs"]
    assert (only(objects, "ConfigMap")["data"]["actors"], actors["replicas"]) == ("3600", 4)
    pod = learner["template"]["spec"]
    chips = pod["containers"][0]["resources"]["limits"]["google.com/tpu"]
    assert (learner["replicas"], learner["numOfHosts"] * chips) == (1, 256)
    assert pod["nodeSelector"]["cloud.google.com/gke-tpu-topology"] == "16x16"
    words, experiment = shlex.split(job["entrypoint"]), launch.resolve({}, PAPER)
    assert words[words.index("--learner-hosts") + 1] == str(learner["numOfHosts"])
    assert experiment.learner.batch == 2048
    shards = only(objects, "StatefulSet")["spec"]["replicas"]
    assert words.count("--reverb") == shards > 1
    arguments = pod_templates(objects)["reverb"]["spec"]["containers"][0]["args"]
    assert f"--games={-(-experiment.replay.games // shards)}" in arguments


@pytest.mark.parametrize("accelerator", ACCELERATORS)
def test_a_release_is_secure_by_default(accelerator):
    objects = renderings(SMALL)[2 * ACCELERATORS.index(accelerator)]
    assert only(objects, "RayJob")["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}
    assert not {each["kind"] for each in objects} & {"Ingress", "RoleBinding", "ClusterRoleBinding"}
    assert {
        each["spec"].get("type", "ClusterIP") for each in objects if each["kind"] == "Service"
    } == {"ClusterIP"}
    for pod in (each["spec"] for each in pod_templates(objects).values()):
        assert pod["automountServiceAccountToken"] is False
        assert pod["securityContext"]["runAsNonRoot"] is True
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        for container in pod["containers"] + pod.get("initContainers", []):
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert container["resources"]["requests"].keys() == {
                "cpu",
                "memory",
                "ephemeral-storage",
                *container["resources"]["limits"],
            }


def selects(selector, labels):
    listed = (
        labels.get(each["key"]) in each["values"] for each in selector.get("matchExpressions", [])
    )
    return selector.get("matchLabels", {}).items() <= labels.items() and all(listed)


def permits(policies, direction, own, peer, port):
    """Whether a pod's policies let it hear from, or call, a peer. Each is (namespace, labels)."""

    def matches(entry):
        if "namespaceSelector" in entry:
            return selects(entry["namespaceSelector"], {"kubernetes.io/metadata.name": peer[0]})
        return (
            "podSelector" in entry
            and peer[0] == "default"
            and selects(entry["podSelector"], peer[1])
        )

    binding = [
        p
        for p in policies
        if direction in p["policyTypes"]
        and own[0] == "default"
        and selects(p["podSelector"], own[1])
    ]
    side = "from" if direction == "Ingress" else "to"
    return not binding or any(
        port in [each["port"] for each in rule.get("ports", [{"port": port}])]
        and (side not in rule or any(map(matches, rule[side])))
        for policy in binding
        for rule in policy.get(direction.lower(), [])
    )


def test_the_network_policies_allow_the_traffic_of_training_and_no_other():
    objects = renderings(SMALL)[0]
    policies = [each["spec"] for each in objects if each["kind"] == "NetworkPolicy"]
    pods = {
        name: ("default", each["metadata"]["labels"])
        for name, each in pod_templates(objects).items()
    }
    pods["test"] = "default", only(objects, "Pod")["metadata"]["labels"]
    ours, ray = list(pods), ("head", "learner", "actor", "submitter")
    pods["other release"] = (
        "default",
        pod_templates(renderings(SMALL)[1])["actor"]["metadata"]["labels"],
    )
    pods |= {name: (name, {}) for name in ("default", "kuberay", "monitoring", "elsewhere")}
    ports = (53, 443, 6006, 6379, 8000, 8080, 8265)
    allowed = {
        (source, target, port)
        for source in pods
        for target in pods
        for port in ports
        if {source, target} & set(ours)
        and (port != 53 or target == "elsewhere")
        and permits(policies, "Egress", pods[source], pods[target], port)
        and permits(policies, "Ingress", pods[target], pods[source], port)
    }
    assert allowed == {
        *((source, target, port) for source in ray for target in ray for port in ports[1:]),
        *((source, "reverb", 8000) for source in ray[:3]),
        *((source, "elsewhere", 53) for source in ray),
        ("test", "reverb", 8000),
        ("test", "tensorboard", 6006),
        ("test", "elsewhere", 53),
        ("kuberay", "head", 8265),
        ("monitoring", "head", 8080),
    }


def test_the_volume_is_kept_and_has_one_writer_on_one_node():
    objects = renderings(SMALL)[0]
    claim = only(objects, "PersistentVolumeClaim")
    assert claim["metadata"]["annotations"] == {"helm.sh/resource-policy": "keep"}
    assert claim["spec"]["accessModes"] == ["ReadWriteOnce"]
    pods = pod_templates(objects)
    mounts = {
        name: mount.get("readOnly", False)
        for name, pod in pods.items()
        for mount in pod["spec"]["containers"][0]["volumeMounts"]
        if mount["name"] == "run"
    }
    assert mounts == {"head": False, "tensorboard": True}
    for name in mounts:
        affinity = pods[name]["spec"]["affinity"]["podAffinity"]
        (rule,) = affinity["requiredDuringSchedulingIgnoredDuringExecution"]
        chosen = {
            n
            for n, pod in pods.items()
            if selects(rule["labelSelector"], pod["metadata"]["labels"])
        }
        # Kubernetes waives a rule only for a pod that meets it itself, so the head picks the node.
        assert chosen == {"head": {"head", "tensorboard"}, "tensorboard": {"head"}}[name]


def test_the_notes_name_what_was_installed():
    printed = succeed("helm", "install", LONG_NAME, CHART, "-f", SMALL, "--dry-run=client")
    notes, name = (
        printed.partition("NOTES:")[2],
        only(renderings(SMALL)[1], "Deployment")["metadata"]["name"],
    )
    assert f"port-forward service/{name} 6006" in notes
    assert f"alphatq export --release {LONG_NAME} " in notes
    steps = ["kubectl wait rayjob/", "helm test", "alphatq export", "kubectl logs -f job/"]
    assert sorted(steps, key=notes.index) == steps


def test_what_a_cluster_needs_once_is_valid():
    for name in ("namespace.yaml", "storage-gke.yaml"):
        check_core(yaml.safe_load_all((ROOT / "k8s" / name).read_text()))
    monitor = yaml.safe_load((ROOT / "k8s/pod-monitor.yaml").read_text())["spec"]
    for name in ("pod-monitor.yaml", "prometheus-rule.yaml"):
        labels = yaml.safe_load((ROOT / "k8s" / name).read_text())["metadata"]["labels"]
        assert labels == {"release": "kube-prometheus-stack"}
    head = pod_templates(renderings(SMALL)[0])["head"]
    assert selects(monitor["selector"], head["metadata"]["labels"])
    assert monitor["podMetricsEndpoints"][0]["port"] in [
        port["name"] for port in head["spec"]["containers"][0]["ports"]
    ]


def test_the_dockerfiles_pass_hadolint_and_copy_what_exists():
    files = sorted((ROOT / "k8s").glob("Dockerfile*"))
    assert len(files) == 2
    succeed("hadolint", *files)
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)
    for line in re.findall(r"^COPY (.*)", "".join(file.read_text() for file in files), re.M):
        for source in map(Path, line.split()[:-1]):
            assert (ROOT / source).exists() and any(map(source.is_relative_to, admitted))


def test_the_alerts_fire_when_they_should():
    assert "SUCCESS: 8 rules" in succeed(
        "promtool", "check", "rules", ROOT / "dashboards/alerts.yaml"
    )
    succeed("promtool", "test", "rules", Path(__file__).with_name("alerts.yaml"))


def test_the_dashboards_queries_parse(tmp_path):
    panels = json.loads((ROOT / "dashboards/grafana.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    rules = [{"record": f"query{i}", "expr": query} for i, query in enumerate(queries)]
    (tmp_path / "rules").write_text(yaml.safe_dump({"groups": [{"name": "all", "rules": rules}]}))
    assert f"SUCCESS: {len(queries)} rules" in succeed(
        "promtool", "check", "rules", tmp_path / "rules"
    )
