"""Helm 3 and 4 on a real control plane, which enforces Pod Security `restricted`."""

import json
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from tests.cluster.support import CHART, ROOT
from tests.kubernetes import layout
from tests.kubernetes.release import Release

LAUNCH_FILES = sorted(file.stem for file in (ROOT / "launch").glob("*.yaml"))
RESPELT = {"cluster": {"learner": {"cpu": 0.5}}}
"""KubeRay writes this back as 500m, and so comes to own the list of worker groups."""


def uid(content):
    return content["metadata"]["uid"]


def managers(release):
    return {each["manager"] for each in release.job["metadata"]["managedFields"]}


def live_through(release):
    release.helm("install")
    release.await_state("Running")
    release.until(lambda: release.pods("submitter") and release.pods("tensorboard"), "all pods")
    seen = {pod["metadata"]["labels"]["app.kubernetes.io/component"] for pod in release.pods()}
    writers = managers(release)
    release.helm("upgrade", "cluster.suspend=true")
    release.await_state("Suspended")
    left = release.uninstall()
    release.helm("install")
    release.await_state("Running")
    return seen, writers, left, release.uninstall()


@pytest.fixture(scope="module")
def lives(control_plane):
    """Several at a time, as each mostly waits."""
    with ThreadPoolExecutor(4) as pool:
        releases = (Release(control_plane, f"x{k}", name) for k, name in enumerate(LAUNCH_FILES))
        return dict(
            zip(LAUNCH_FILES, [pool.submit(live_through, r) for r in releases], strict=True)
        )


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_a_launch_file_is_installed_upgraded_uninstalled_and_installed_again(lives, name):
    seen, writers, left, left_again = lives[name].result()
    assert seen >= {"head", "learner", "actor", "submitter", "reverb", "tensorboard"}
    assert layout.OPERATOR in writers
    assert left == left_again == [f"PersistentVolumeClaim/x{LAUNCH_FILES.index(name)}-run"]


def test_the_namespace_refuses_a_pod_that_is_not_restricted(control_plane):
    spec = {"containers": [{"name": "plain", "image": "plain"}]}
    with pytest.raises(requests.HTTPError, match="violates PodSecurity"):
        control_plane.api.create({"kind": "Pod", "metadata": {"name": "plain"}, "spec": spec})


@pytest.fixture(scope="module", params=["helm", pytest.param("helm3", marks=pytest.mark.soak)])
def release(control_plane, request):
    """The tests share it. Each upgrade takes back what the one before it set."""
    release = Release(control_plane, request.param, "oracles", RESPELT, helm=request.param)
    mine = {"kind": "ConfigMap", "metadata": {"name": "oracles"}, "data": {"a.blif": "a"}}
    control_plane.api.create(mine)
    release.helm("install", "cluster.actors.pods=2")
    release.await_state("Running")
    yield release
    control_plane.api.delete(mine)


def running(release, *settings):
    """KubeRay's first write to a new job must not fall between Helm's reading and its writing."""
    release.until(lambda: release.state, "KubeRay's first write")
    release.helm("upgrade", *settings)
    release.await_state("Running")
    return release.job


def test_scaling_and_suspending_leave_the_job_as_it_is(release):
    job = running(release, "cluster.actors.pods=2")
    assert job["spec"]["rayClusterSpec"]["enableInTreeAutoscaling"]
    for pods in (9, 1, 2):
        assert uid(running(release, f"cluster.actors.pods={pods}")) == uid(job)
        objects = release.objects()
        assert objects[f"ConfigMap/{release.name}"]["data"]["actors"] == str(8 * pods)
        assert f"NetworkPolicy/{release.name}-autoscaler" in objects
    release.helm("upgrade", "cluster.actors.pods=2", "cluster.suspend=true")
    release.until(lambda: release.state == "Suspended" and not release.pods("head"), "no head")
    assert uid(running(release, "cluster.actors.pods=2")) == uid(job)


def test_what_a_job_reads_only_at_its_start_starts_it_again(release):
    first = running(release)
    second = running(release, "experiment.seed=1")
    release.cluster.api.patch(
        {"kind": "ConfigMap", "metadata": {"name": "oracles"}}, {"data": {"b": ""}}
    )
    third = running(release, "experiment.seed=1")
    fourth = running(release, "experiment.seed=1", "cluster.image.tag=later")
    assert len({uid(job) for job in (first, second, third, fourth)}) == 4
    (head,) = release.until(lambda: len(heads := release.pods("head")) == 1 and heads, "one head")
    assert head["spec"]["containers"][0]["image"] == "alphatq-cpu:later"
    release.cluster.succeed(release.program, "rollback", release.name)
    assert "later" not in json.dumps(release.job["spec"])


def test_an_upgrade_with_no_change_starts_only_a_failed_job_again(release):
    def starts_again(state, *settings):
        job = release.until(lambda: release.state in ("Running", state) and release.job, state)
        release.cluster.api.patch(job, {"status": {"jobDeploymentStatus": state}}, "status")
        release.helm("upgrade", *settings)
        return uid(release.job) != uid(job)

    running(release, "experiment.seed=1")
    assert starts_again("Failed", "experiment.seed=1")
    assert not starts_again("Complete", "experiment.seed=1")
    assert starts_again("Complete")


def specs(release):
    kept = "RayJob", "StatefulSet", "ConfigMap", "PersistentVolumeClaim", "NetworkPolicy"
    found = release.objects().items()
    return {n: (uid(o), o.get("spec"), o.get("data")) for n, o in found if n.startswith(kept)}


def test_what_cannot_change_is_refused_before_anything_is(release):
    running(release)
    before = specs(release)
    for setting, complaint in {
        "cluster.reverb.storageSize=11Gi": "cluster.reverb.storageSize cannot change from '10Gi'",
        "cluster.storage.className=fast": "cluster.storage.className cannot change",
        "cluster.storage.accessMode=ReadWriteMany": "cluster.storage.accessMode cannot change",
        "experiment.seed=13": "pre-upgrade hooks failed",
    }.items():
        done = release.attempt("upgrade", setting, "cluster.actors.perPod=1")
        assert done.returncode == 1 and complaint in done.stderr, done.stderr
    assert specs(release) == before
    release.helm("upgrade", "cluster.reverb.storageSize=10240Mi")


def test_the_disk_grows_by_either_tool_and_never_shrinks(release):
    cluster, name = release.cluster, f"{release.name}-run"

    def size():
        return cluster.api.get("PersistentVolumeClaim", name)["spec"]["resources"]["requests"][
            "storage"
        ]

    def let_grow(allowed):
        change = json.dumps({"allowVolumeExpansion": allowed})
        cluster.succeed("kubectl", "patch", "storageclass", "standard", "--patch", change)

    let_grow(False)
    assert (
        "does not let volumes grow"
        in release.attempt("upgrade", "cluster.storage.size=30Gi").stderr
    )
    let_grow(True)
    release.helm("upgrade", "cluster.storage.size=30Gi")
    assert size() == "30Gi"
    larger = json.dumps({"spec": {"resources": {"requests": {"storage": "1Ti"}}}})
    cluster.succeed("kubectl", "patch", "pvc", name, "--patch", larger)
    release.helm("upgrade")
    release.uninstall()
    release.helm("install", "cluster.storage.size=1050G")
    assert size() == "1Ti"
    done = release.attempt("upgrade", "cluster.storage.size=2Ti")
    assert size() == "2Ti" if done.returncode == 0 else f"kubectl edit pvc {name}" in done.stderr


def test_uninstalling_takes_the_pod_of_a_test_and_a_failed_check(release):
    running(release)
    assert release.attempt("upgrade", "experiment.seed=13").returncode == 1
    release.cluster.succeed(release.program, "test", release.name)
    assert release.pods("test") and release.pods("check")
    assert release.uninstall() == [f"PersistentVolumeClaim/{release.name}-run"]


def test_after_a_failed_check_settings_are_checked_until_they_pass(release):
    assert "pre-install" in release.attempt("install", "experiment.seed=13").stderr
    assert "pre-upgrade" in release.attempt("upgrade --install", "experiment.seed=13").stderr
    assert not release.job
    release.helm("upgrade --install")
    release.await_state("Running")
    release.uninstall()


def test_the_role_for_results_may_read_what_our_messages_point_to(control_plane):
    binding = "rolebinding", "reader", "--role=alphatq-results", "--user=reader"
    control_plane.succeed("kubectl", "create", *binding)
    may = "kubectl", "auth", "can-i", "--as=reader"
    control_plane.until(lambda: control_plane.run(*may, "list", "events").returncode == 0, "leave")
    assert control_plane.run(*may, "list", "secrets").returncode == 1


def test_a_packaged_chart_installs_with_its_own_launch_files(control_plane, tmp_path):
    control_plane.succeed("helm", "package", CHART, "--destination", tmp_path)
    release = Release(control_plane, "packed")
    (release.chart,) = tmp_path.glob("*.tgz")
    with tarfile.open(release.chart) as package:
        package.extractall(tmp_path, filter="data")
    assert sorted(file.stem for file in tmp_path.glob("alphatq/launch/*")) == LAUNCH_FILES
    release.launch = tmp_path / "alphatq/launch/cpu-small.yaml"
    release.helm("install")
    release.await_state("Running")
