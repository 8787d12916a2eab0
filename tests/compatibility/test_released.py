"""The two promises: a release's callers keep working, and so do the files that it stored.

Each folder here is named for a released commit, and holds what that commit made. Never edit one.

| In a folder | Is |
|---|---|
| `surface.txt` | Its public names, keywords, flags, JSON fields and chart values, by `surface.py` |
| `examples.txt`, `launch/`, `values.yaml` | Its API examples, launch files and chart values |
| `launch.yaml`, `run/` | A tiny experiment and its run directory, less its curves and paths |
| `status.json`, `exported/` | What `status --json` and `export` made of that run |
| `blocks/` | What `compile` made of `examples/toffoli_chain.qasm` |
| `replay/` | One item of each of that run's tables, which `tests/cluster/test_replay.py` reads |
| `guide/` | A second experiment, which trains the guide and has an `epsilon`, laid out alike |
"""

import doctest
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from alphatq.experiments import launch
from alphatq.experiments.run_directory import Run
from alphatq.formats.text import read_circuit
from alphatq.pipeline.proposals import compare
from tests.cluster.support import render
from tests.compatibility.surface import surface
from tests.support import EXAMPLE, ROOT

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
WITH_GUIDE = [release for release in RELEASES if (release / "guide").is_dir()]
LAUNCH_FILES = [file for release in RELEASES for file in sorted(release.glob("launch/*.yaml"))]
WIDENED = {"Result.text has format = 'qasm2'"}
"""Defaults that have changed, but only for calls that used to raise."""


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def holds(new, old):
    """Whether `new` has all that `old` has. A later release may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


def test_nothing_public_is_gone(release):
    released = set((release / "surface.txt").read_text().splitlines())
    assert released - set(surface(release / "run")) - WIDENED == set()


def test_the_api_examples_run_unchanged(release, monkeypatch):
    monkeypatch.chdir(ROOT)
    results = doctest.testfile(str(release / "examples.txt"), module_relative=False)
    assert (results.failed, results.attempted > 20) == (0, True)


def test_a_run_has_the_same_status_and_exports(release, cli):
    status = json.loads(cli("status", release / "run", "--json").out)
    assert holds(status, json.loads((release / "status.json").read_text()))
    written = json.loads(cli("export", release / "run", "-o", "out", "--json").out)["targets"]
    for name, target in status["targets"].items():
        assert written[name]["after"]["cost"] == target["best"]
    for target in Run.open(release / "run").targets:
        for folder in (Path("out"), release / "exported"):
            output = read_circuit(folder / f"{target.name}.qasm")
            assert compare(target.input.content, output, None)


def test_a_run_serves_as_an_agent_and_resumes(release, cli):
    run, stored = release / "run", json.loads((release / "status.json").read_text())
    flags = "--gadgets", "factory", "--effort", 10, "--agent", run
    assert cli("optimize", EXAMPLE, "-o", "out.qasm", *flags).status == 0
    steps = stored["step"] + 2
    done = cli(
        "train", release / "launch.yaml", "--run-dir", run, "--set", f"steps={steps}", "--json"
    )
    status = json.loads(done.out)
    assert (status["step"], status["seconds"] > stored["seconds"]) == (steps, True)
    assert {path.name for path in (run / "checkpoints").iterdir()} == {
        str(stored["step"]),
        str(steps),
    }
    for name, target in stored["targets"].items():
        assert status["targets"][name]["best"] <= target["best"]


@pytest.mark.parametrize("release", WITH_GUIDE, ids=lambda release: release.name)
def test_a_guides_run_exports_and_resumes_and_its_weights_steer(release, cli):
    folder = shutil.copytree(release / "guide", Path("guide").resolve())
    run, stored = folder / "run", json.loads((folder / "status.json").read_text())
    assert holds(json.loads(cli("status", run, "--json").out), stored)
    assert cli("export", run, "-o", "out").status == 0
    old, new = (np.load(each / "guide.npz") for each in (folder / "exported", Path("out")))
    assert all(np.array_equal(old[name], new[name]) for name in old if name != "format")
    for target in Run.open(run).targets:
        for each in (Path("out"), folder / "exported"):
            output = read_circuit(each / f"{target.name}.qasm")
            assert compare(target.input.content, output, target.input.content.assumed.epsilon)

    flags = "--gadgets", "factory", "--effort", 10, "--guide", folder / "exported/guide.npz"
    assert cli("optimize", EXAMPLE, "-o", "out.qasm", *flags).status == 0
    steps = stored["step"] + 1
    flags = "--run-dir", run, "--set", f"steps={steps}", "--json"
    assert json.loads(cli("train", folder / "launch.yaml", *flags).out)["step"] == steps


def test_compiled_blocks_are_read_and_still_written_alike(release, cli):
    stored = json.loads((release / "blocks/blocks.json").read_text())
    (old,), manifest = (
        stored.pop("blocks"),
        json.loads(cli("compile", EXAMPLE, "-o", "b", "--json").out),
    )
    assert holds(manifest, stored)
    assert old.keys() <= manifest["blocks"][0].keys()
    assert cli("optimize", release / "blocks" / old["tensor"], "-o", "short.npy").status == 0
    tensor, factors = np.load(release / "blocks" / old["tensor"]), np.load("short.npy")
    assert np.array_equal(np.einsum("ri,rj,rk->ijk", factors, factors, factors) % 2, tensor)


@pytest.mark.parametrize("file", LAUNCH_FILES, ids=lambda file: f"{file.parts[-3]}-{file.stem}")
def test_launch_files_and_chart_values_still_install(file):
    experiment = launch.resolve({}, file)
    assert experiment.targets or experiment.trains == "guide"
    objects = render("-f", file.parent.parent / "values.yaml", "-f", file)
    assert {"RayJob", "StatefulSet", "ConfigMap"} <= {each["kind"] for each in objects}
