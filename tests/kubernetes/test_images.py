"""The real images in real pods: the manual's commands, and an upgrade from the last release."""

import json
import subprocess

import pytest

from alphatq.experiments.run_directory import Run
from tests.cluster.support import ROOT
from tests.kubernetes import images, manual
from tests.kubernetes.conftest import started
from tests.kubernetes.release import Release

pytestmark = pytest.mark.soak
RELEASED = "ace33f9"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """That commit's files. Its images are built once, before the network is left."""
    if not all(archive.exists() for archive in images.archives()):
        pytest.skip("the images are missing: as root on Debian, run `make images`")
    folder = tmp_path_factory.mktemp("released")
    files = subprocess.check_output(["git", "archive", RELEASED], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
    if not all(archive.exists() for archive in images.archives(RELEASED)):
        images.build(folder, RELEASED)
    return folder


@pytest.fixture(scope="module")
def cluster(released):
    with started(has_node=True) as cluster:
        cluster.load(*images.archives())
        yield cluster


def test_the_manuals_commands_run_in_their_order(cluster):
    release, folder = Release(cluster, "mine"), manual.workplace(cluster)
    for command in manual.commands("An experiment"):
        manual.follow(cluster, command)
    assert release.state == "Complete" and not release.failures
    (result,) = release.export(folder / "again").values()
    alone = (
        "alphatq",
        "optimize",
        "examples/comparator.blif",
        "--gadgets",
        "factory",
        "--time",
        "30",
    )
    summary = json.loads(cluster.succeed(*alone, "-o", "alone.qasm", "--json", cwd=folder))
    assert result["verified"] == "proved" and result["after"]["cost"] <= summary["after"]["cost"]
    assert (folder / "out/comparator.qasm").read_text() == (
        folder / "again/comparator.qasm"
    ).read_text()

    for command in manual.commands("Changing it"):
        manual.follow(cluster, command)
        if "suspend=true" in command:
            release.until(lambda: not release.pods("head"), "the head to go")
        elif "actors.pods=2" in command:
            release.until(lambda: len(release.ready("actor")) == 2, "a second pod")
        elif command.startswith("helm upgrade"):
            release.advances("step")
            assert not release.failures
    assert list(release.standing()["targets"]) == ["comparator", "toffoli_chain"]
    release.until(lambda: list(release.objects()) == ["PersistentVolumeClaim/mine-run"], "the end")


def test_a_release_of_the_last_chart_is_upgraded_and_resumes(cluster, released, tmp_path):
    cluster.load(*images.archives(RELEASED))
    pace = {"steps": 10**6, "loop": {"checkpoint_seconds": 10}}
    release = Release(
        cluster, "old", changes={"experiment": pace, "cluster": {"actors": {"perPod": 1}}}
    )
    chart, release.chart = release.chart, released / "helm/alphatq"
    release.launch = released / "launch/cpu-small.yaml"
    release.helm("install", f"cluster.image.tag={RELEASED}")
    release.advances()
    saved, before = release.until(release.last_checkpoint, "a checkpoint"), Run.open(release.path)

    release.chart, job = chart, release.job
    release.helm("upgrade")
    assert release.job["metadata"]["uid"] != job["metadata"]["uid"]
    release.until(lambda: release.log.count("--- started") == 2, "the new job")
    assert release.standing()["step"] >= saved
    release.advances()
    after = Run.open(release.path)
    for old, new in zip(before.archive.entries, after.archive.entries, strict=True):
        assert new.history[: len(old.history)] == old.history
    assert {each["verified"] for each in release.export(tmp_path).values()} == {"proved"}
    assert after.experiment.preset == "small" and not release.failures
    assert release.uninstall() == ["PersistentVolumeClaim/old-run"]
