"""A run works on each distinct segment of a circuit with loops or calls, and exports the whole."""

import json
from collections import Counter
from dataclasses import replace

import pytest

import alphatq
from alphatq.circuits.loops import Loops
from alphatq.errors import InputError
from alphatq.experiments.export import choose, export
from alphatq.experiments.guide_coordinator import GuideCoordinator
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status
from alphatq.report.runs import entries_of
from tests.experiments.turns import take_pressing
from tests.test_calls import random_calls
from tests.test_loops import HEAD, TROTTER

CHAIN = "ccx q[0], q[1], q[3]; ccx q[3], q[2], q[4]; ccx q[0], q[1], q[3]; h q;"
LOOPED = f"qubit[5] q; {CHAIN} t q[0]; h q[0]; for int i in [1:1000000000] {{ {CHAIN} }}"


@pytest.fixture
def file_of(tmp_path):
    def file_of(text):
        (path := tmp_path / "whole.qasm").write_text(HEAD + text)
        return path

    return file_of


def exported(run, file, tmp_path, **assumed):
    written = export(Run.open(run.path), tmp_path / "out")["targets"]["whole"]
    assert alphatq.verify(file, written["file"], proof=written["proof"], **assumed)
    return written


def test_a_long_loop_is_searched_once_and_shown_whole(start, file_of, circuits, tmp_path):
    with start([file := file_of(LOOPED), circuits[1]]) as run:
        assert [target.runs for target in run.targets] == [10**9, 1, None]
        take_pressing(GuideCoordinator(run))
    standing = status(reopened := Run.open(run.path))
    assert not reopened.targets[0].input.circuit.bits_start_at_zero
    whole, plain = standing["targets"].values()
    assert list(standing["targets"]) == ["whole", "shared"]
    assert (whole["initial"], whole["best"]) == (6 * 10**9 + 7, 4 * 10**9 + 5)
    assert standing["curve"][-1]["cost"] == whole["best"] + plain["best"]
    written = exported(run, file, tmp_path)
    assert written["best"] == written["after"]["cost"] == whole["best"]
    files = {path.name.partition(".")[0] for path in (tmp_path / "out").iterdir()}
    assert files == {"whole", "shared"}
    assert entries_of(run, choose(run))[0].summary.history[-1].cost == whole["best"]


def test_the_searchs_time_goes_by_the_number_of_runs(start, file_of, monkeypatch):
    with start([file_of(LOOPED)], time=100) as run:
        coordinator = GuideCoordinator(run)
        often, once = (coordinator.next_turn().task.options.time for _ in range(2))
        assert often == pytest.approx(30) and once < 1e-6
        for agenda in coordinator._agendas:
            agenda.first_seconds = 1.0
            monkeypatch.setattr(agenda, "_hopes", {agenda.tensors: 1.0})
        rates = [sum(agenda.rates().values()) for agenda in coordinator._agendas]
        assert rates[0] > 10**8 * rates[1] > 0


def test_a_run_with_segments_resumes_on_the_same_file_alone(start, file_of, circuits):
    with start([file_of(random_calls(1))], keep_calls=True) as run:
        runs = Counter(target.runs for target in run.targets)
    with start([file_of(random_calls(1)), circuits[0]]) as run:
        assert Counter(target.runs for target in run.targets) == runs + Counter([None])
    with pytest.raises(InputError, match="whole differ"), start([file_of(LOOPED), circuits[0]]):
        pass


def test_a_run_that_has_a_loop_unrolled_still_resumes(start, file_of, monkeypatch):
    file = file_of("qubit[2] q; t q[1]; for int i in [1:11000] { h q[0]; s q[0]; }")
    with monkeypatch.context() as patch:
        patch.setattr("alphatq.experiments.run_directory.loops_to_read", lambda *_: Loops.UNROLLED)
        patch.setattr("alphatq.experiments.segments.quick_assembly", lambda *_: None)
        with start([file]) as run:
            stored = json.loads((run.path / "targets/0.json").read_text())
    with start([file]) as run:
        assert len(stored["circuit"]["gates"]) == 22_001 and run.targets[0].runs is None


def test_calls_are_exported_within_a_limit_on_ancillas(start, file_of, tmp_path):
    with start([file := file_of(random_calls(2))], keep_calls=True, gadgets="none") as run:
        assert len(run.targets) > 2
    assert exported(run, file, tmp_path)["format"] == "qasm3"
    (narrow,) = choose(run, replace(run.experiment.options(effort=0), ancillas=0))
    assert narrow.result.summary.after.qubits == 5


def test_a_segment_of_a_run_is_lent_its_catalysts(start, file_of, tmp_path):
    with start([file := file_of(TROTTER.format(10**6))], gadgets="jones", epsilon=1e-3) as run:
        assert run.targets[0].input.circuit.catalyst_users == 10**6
        take_pressing(GuideCoordinator(run))
    assert not run.progress.rejected
    assert exported(run, file, tmp_path, epsilon=1e-3)["after"]["t"] <= 260 * 10**6
