"""Odd paths, damaged files and a full disk cost nothing that was whole."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from alphatq.cluster.release import snapshot
from alphatq.errors import InputError, WriteError
from alphatq.experiments import checkpoints as checkpointing
from alphatq.experiments import curves, loop
from alphatq.experiments.archive import Finder
from alphatq.experiments.checkpoints import Checkpoints
from alphatq.experiments.games import TensorGame
from alphatq.experiments.metrics import Metrics, Rate
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status
from tests import namespaces
from tests.agent.tiny import BLUEPRINT
from tests.experiments.test_loop import same, state_at
from tests.experiments.test_run_directory import one_toffoli
from tests.support import ROOT

FILES = ["run.json", "targets/1.json", "archive/1-0.json", "progress.json"]


def checkpoints_in(folder):
    return Checkpoints(folder, TensorGame(BLUEPRINT, []))


def largest_file(folder):
    return max((p for p in folder.rglob("*") if p.is_file()), key=lambda p: p.stat().st_size)


@pytest.fixture
def run(start):
    """One whose second target has a result."""
    with start() as run:
        run.archive.offer(1, one_toffoli(run), Finder.AGENT, 7)
        run.progress.games = 5
        run.save_progress()
    return run


@pytest.mark.parametrize("name", ["lr=[1e-3]", "a\\b", "any*?"])
def test_checkpoints_are_readable_under_any_path(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    checkpoints_in(folder).save(state_at(1))
    assert same(checkpoints_in(folder).latest(), state_at(1))


def test_a_checkpoint_that_does_not_read_back_replaces_none(tmp_path, monkeypatch):
    checkpoints, honest = checkpoints_in(tmp_path), checkpointing.write_atomically
    for step in (1, 2):
        checkpoints.save(state_at(step))

    def tearing(path, content):
        largest_file(path.parent).write_bytes(b"")
        honest(path, content)

    monkeypatch.setattr(checkpointing, "write_atomically", tearing)
    with pytest.raises(WriteError, match="checkpoints: cannot write"):
        checkpoints.save(state_at(3))
    assert sorted(path.name for path in (tmp_path / "checkpoints").iterdir()) == ["1", "2"]


def test_one_changed_byte_is_noticed_and_that_step_is_saved_again(tmp_path):
    for step in (1, 2):
        checkpoints_in(tmp_path).save(state_at(step))
    data = bytearray((file := largest_file(tmp_path / "checkpoints/2")).read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    checkpoints = checkpoints_in(tmp_path)
    assert same(checkpoints.latest(), state_at(1)) and not checkpoints.holds(2)
    checkpoints.save(state_at(2))
    assert same(checkpoints_in(tmp_path).latest(), state_at(2)) and checkpoints.steps() == [2, 1]


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("")])
def test_one_damaged_file_costs_nothing_and_is_mended(start, run, cli, file, harm):
    before = status(run)
    harm(run.path / file)
    result = cli("status", run.path, "--json")
    assert json.loads(result.out) | {"warnings": []} == before
    assert result.status == 0 and file in result.err and "spare copy" in result.err
    assert json.loads(json.loads(snapshot(run.path))["files"][file])["format"] == 1
    with start():
        pass
    assert status(Run.open(run.path)) == before


def test_with_no_whole_copy_the_other_targets_go_on(start, run, cli):
    shutil.rmtree(run.path / "spares")
    data = json.loads((path := run.path / "archive/1-0.json").read_text())
    data["best"]["terms"] = [[[0], [1], [2]]]
    path.write_text(json.dumps(data))
    (run.path / "progress.json").write_text("")
    result = cli("export", run.path, "-o", "out", "--json")
    assert json.loads(result.out)["targets"]["shared"]["found_by"] == "input"
    assert "makes another tensor" in result.err and "counters start again" in result.err
    with start():
        assert json.loads((run.path / "archive/1-0.damaged").read_text()) == data


@pytest.mark.parametrize("file", FILES)
def test_a_newer_file_is_refused_and_not_taken_for_damaged(run, file):
    (path := run.path / file).write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match=f"{file}.*format 2, by a later alphatq"):
        Run.open(run.path)


@contextmanager
def full(folder):
    with (folder / "ballast").open("wb", 0) as file, pytest.raises(OSError, match="No space"):
        while True:
            file.write(bytes(4096))
    yield
    (folder / "ballast").unlink()


def train_through_a_full_disk(folder):
    """In a process for which the folder is a small disk."""
    from alphatq.experiments import launch, run_directory
    from tests.agent.tiny import SETTINGS

    pace = {"checkpoint_seconds": 0.2, "report_seconds": 1e-3}
    given = SETTINGS | {"gadgets": "factory", "steps": 40, "loop": pace}
    experiment = launch.resolve(given | {"targets": [{"family": "gf-mult", "sizes": [2]}]})
    with run_directory.start(folder / "run", experiment) as run:
        with full(folder):
            loop.train(run)
            with pytest.raises(InputError, match=r"No space.*archive, checkpoints"):
                run.shelf.require_written()
        assert status(run)["targets"]["gf-mult-2"]["best"] == 6
        loop.train(run)
        run.shelf.require_written()
    assert status(Run.open(run.path)) == status(run) and checkpoints_in(run.path).holds(40)
    events = EventAccumulator(str(run.path / "tensorboard")).Reload()
    assert events.Scalars("loss/total")[-1].step == 40


def test_training_goes_on_through_a_full_disk_and_says_so_once(tmp_path):
    small_disk = namespaces.with_small_disk(tmp_path, 2**24)
    if small_disk is None:
        pytest.skip("a small disk needs a mount namespace, which this user may not make")
    command = sys.executable, "-m", "tests.experiments.test_disk", tmp_path
    done = subprocess.run(
        [*small_disk, *command], cwd=ROOT, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("No space left") == done.stderr.count("written again") == 1


def test_the_overview_has_an_engine_that_has_solved_only_some_targets(run):
    Metrics(run).publish()
    events = EventAccumulator(str(run.path / "tensorboard/agent")).Reload()
    given = sum(target["initial"] for target in status(run)["targets"].values())
    assert set(events.Tags()["scalars"]) == {curves.COST, "targets/shared"}
    assert events.Scalars(curves.COST)[-1].value == given - 2


def test_a_rate_leaves_out_compiling_and_outlasts_a_quiet_report():
    rate = Rate(0)
    points = [(60, 0), (65, 100), (70, 100), (75, 300), (80, 300), (85, 500), (90, 500)]
    assert [rate.at(*point) for point in points] == [None, None, None, 20, 20, 20, 20]
    assert rate.at(1000, 500) < 1 and rate.is_stalled(1000, 0) and not rate.is_stalled(100, 0)


if __name__ == "__main__":
    train_through_a_full_disk(Path(sys.argv[1]))
