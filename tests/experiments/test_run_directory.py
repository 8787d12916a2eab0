import json
import shutil

import numpy as np
import pytest

import alphatq
from alphatq.errors import InputError
from alphatq.experiments import launch, run_directory, status
from alphatq.experiments.archive import Finder, WrongDecomposition
from alphatq.experiments.export import export
from alphatq.experiments.run_directory import Run
from alphatq.experiments.targets import TargetBlock
from alphatq.formats.text import read_circuit
from alphatq.tensors import Decomposition
from alphatq.verification import verify
from tests.circuits.netlists import blif
from tests.resynthesis.checks import comparator


def one_toffoli(run):
    """The best decomposition of the target `shared`."""
    return run.blocks[1].embedding.lift(Decomposition(3, ccz=((1, 2, 4),)))


def test_the_archive_checks_credits_and_only_improves(start):
    with start() as run:
        best, given = one_toffoli(run), run.blocks[1].start
        assert status.target_status(run, 1) == status.TargetStatus(4, 4, "input", None, 2)
        with pytest.raises(WrongDecomposition):
            run.archive.offer(1, Decomposition(best.dimension, t=(1,)), Finder.AGENT, 1)
        assert run.archive.offer(1, given, Finder.AGENT, 2)
        assert status.target_status(run, 1) == status.TargetStatus(4, 4, "input", 4, 2)
        assert run.archive.offer(1, best, Finder.SEARCH, 3)
        assert not run.archive.offer(1, given, Finder.SEARCH, 4)
        assert run.archive.offer(1, best, Finder.AGENT, 5)
    reopened = Run.open(run.path)
    assert status.target_status(reopened, 1) == status.TargetStatus(4, 2, "search", 2, 2)
    assert status.history(reopened, 1) == [(0, 4, "input"), (3, 2, "search")]


def test_what_the_agent_sees_depends_on_the_tensor_alone():
    neat = Decomposition(7, t=(77,), ccz=((3, 12, 48), (5, 24, 96)))
    first, second = TargetBlock(0, 0, neat), TargetBlock(0, 0, Decomposition(7, neat.points[::-1]))
    assert first.embedding == second.embedding
    assert first.project(neat).same_tensor(first.tensor)
    assert first.embedding.lift(first.tensor).same_tensor(neat)


def test_a_copied_run_exports_without_its_inputs(start, circuits, tmp_path):
    with start() as run:
        run.archive.offer(1, one_toffoli(run), Finder.AGENT, 1)
    original = read_circuit(circuits[1])
    shutil.copytree(run.path, tmp_path / "copy")
    shutil.rmtree(run.path), shutil.rmtree(circuits[1].parent)
    written = export(Run.open(tmp_path / "copy"), tmp_path / "out")["targets"]["shared"]
    assert (written["before"]["cost"], written["after"]["cost"], written["best"]) == (4, 2, 2)
    assert verify(original, read_circuit(tmp_path / "out" / "shared.qasm"))
    (block,) = json.loads((tmp_path / "out" / "shared.decompositions.json").read_text())["blocks"]
    assert (Decomposition.from_json(block), block["found_by"]) == (one_toffoli(run), "agent")


def test_export_does_not_overwrite_an_input(start, circuits):
    before = circuits[0].read_text()
    with start() as run, pytest.raises(InputError, match="the run's own input"):
        export(run, circuits[0].parent)
    assert circuits[0].read_text() == before


def test_targets_can_be_tensors_folders_families_and_text(start, circuits, tmp_path):
    tensor = Decomposition(4, t=(3, 14)).dense()
    np.save(tmp_path / "bare.npy", tensor)
    targets = [
        str(tmp_path / "bare.npy"),
        str(circuits[0].parent),
        {"family": "gf-mult", "sizes": [2]},
        {"name": "clifford", "text": 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q[0];'},
    ]
    with start([], targets=targets) as run:
        written = export(run, tmp_path / "out")["targets"]
    assert list(written) == ["bare", "chain", "shared", "gf-mult-2", "clifford"]
    factors = np.load(written["bare"]["file"]).astype(int)
    assert np.array_equal(np.einsum("ri,rj,rk->ijk", factors, factors, factors) % 2, tensor)


def test_a_second_writer_is_refused(start):
    with start(), pytest.raises(InputError, match="another process is training"), start():
        pass


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network": {"width": 32}}, "network.width=64, not 32"),
        ({"game": {"size": 7}}, "game.size=6, not 7"),
        ({"gadgets": "none"}, "gadgets=factory, not none"),
        ({"agent_only": True}, "agent_only=False, not True"),
    ],
)
def test_resuming_as_another_experiment_is_refused(start, changes, message):
    with start() as run:
        before = (run.path / "run.json").read_text()
    with pytest.raises(InputError, match=message), start(**changes):
        pass
    assert (run.path / "run.json").read_text() == before


def test_resuming_with_other_targets_is_refused(start, circuits):
    with start():
        pass
    with pytest.raises(InputError, match=r"other targets \(shared differ"), start(circuits[:1]):
        pass
    circuits[0].write_text(circuits[0].read_text() + "t q[0];\n")
    with pytest.raises(InputError, match=r"other targets \(chain differ"), start():
        pass


def test_a_resumed_run_takes_more_targets_and_keeps_what_it_has(tmp_path, circuits):
    def start(files):
        experiment = launch.resolve({"targets": list(map(str, files)), "gadgets": "factory"})
        return run_directory.start(tmp_path / "grown", experiment)

    with start(circuits[1:]) as run:
        before = (run.path / "targets/0.json").read_text(), run.archive.entries[0].history
    with start(circuits) as run:
        assert [target.name for target in run.targets] == ["shared", "chain"]
    again = run_directory.Run.open(run.path)
    assert [target.name for target in again.targets] == ["shared", "chain"]
    assert ((run.path / "targets/0.json").read_text(), again.archive.entries[0].history) == before
    assert len(again.experiment.targets) == len(again.blocks) == 2


def test_the_papers_network_takes_no_target_that_would_change_its_shape(tmp_path):
    def experiment(*sizes):
        targets = [{"family": "gf-mult", "sizes": [size]} for size in sizes]
        return launch.resolve({"preset": "small", "gadgets": "factory", "targets": targets})

    with run_directory.start(tmp_path, experiment(3)):
        pass
    run_directory.check(tmp_path, experiment(2, 3))
    with pytest.raises(InputError, match="for smaller tensors"):
        run_directory.check(tmp_path, experiment(3, 4))
    assert len(run_directory.Run.open(tmp_path).targets) == 1


def test_a_run_resumes_from_its_directory_alone(start, circuits):
    with start(time=5, mcts={"simulations": 3}) as run:
        shutil.rmtree(circuits[0].parent)
    experiment = run_directory.experiment_for(run.path, [], {"seed": 9})
    with run_directory.start(run.path, experiment) as resumed:
        assert [target.name for target in resumed.targets] == ["chain", "shared"]
        assert resumed.experiment == run.experiment.model_copy(update={"seed": 9})


def test_a_start_that_was_cut_short_starts_again(start):
    with start() as run:
        for path in run.shelf.copies("run.json"):
            path.unlink()
    with start() as again:
        assert len(again.targets) == 2


@pytest.mark.parametrize("name", ["notes.txt", "targets"])
def test_a_folder_in_other_use_is_left_alone(start, tmp_path, name):
    (tmp_path / "run" / name).mkdir(parents=True)
    with pytest.raises(InputError, match="not empty"), start():
        pass
    assert [path.name for path in (tmp_path / "run").iterdir()] == [name]


def test_unusable_targets_are_refused(start, circuits):
    too_small = {"game": {"size": 5}, "max_qubits": 40}
    with pytest.raises(InputError, match=r"chain.qasm: .*6 variables"), start(**too_small):
        pass
    with pytest.raises(InputError, match="two targets are named 'chain'"), start(circuits * 2):
        pass
    with pytest.raises(InputError, match="no targets"), start([]):
        pass


def test_resuming_keeps_when_to_stop_unless_that_is_given(start):
    with start(steps=70) as run:
        resumed = [run_directory.experiment_for(run.path, [], given) for given in ({}, {"time": 5})]
    assert [(each.steps, each.time) for each in resumed] == [(70, None), (None, 5)]


def test_a_netlist_is_a_target_and_its_export_has_its_proof(start, tmp_path):
    (source := tmp_path / "less.blif").write_text(blif(comparator(10)))
    with start([source], max_qubits=6) as run:
        path = run.path
    written = export(Run.open(path), tmp_path / "out")["targets"]["less"]
    assert (written["after"]["ccz"], written["verified"]) == (10, "proved")
    files = source, tmp_path / "out" / "less.qasm"
    assert alphatq.verify(*files, proof=tmp_path / "out" / "less.proof").method == "proved"
