"""A run works on what `optimize` works on, keeps its walkers, and exports by price."""

import json
import random
import shutil
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import alphatq
from alphatq.cluster import release
from alphatq.experiments import run_directory, tasks
from alphatq.experiments.accounts import Account
from alphatq.experiments.export import export
from alphatq.experiments.guide_coordinator import GuideCoordinator
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import history, status, target_status
from alphatq.experiments.tasks import GraphWalks, Optimization, TensorSearch
from alphatq.formats import read_circuit
from alphatq.options import Options
from alphatq.pipeline import Hooks, finish_program, solutions
from alphatq.search import Engines
from alphatq.search.graphs import LastingWalk, Pilot, WalkMemory
from tests.circuits.netlists import blif
from tests.experiments.turns import REPLAY, finish, take, take_pressing
from tests.resynthesis.checks import comparator

FIELD = {"family": "gf-mult", "sizes": [4]}
QUICK = {"search": {"seconds": 0.05}}


@pytest.fixture(autouse=True)
def _an_own_variant_that_is_not_searched(monkeypatch):
    monkeypatch.setattr("alphatq.experiments.targets._REWRITING_EFFORT", 0)


@pytest.fixture
def hasty(monkeypatch):
    """The first `optimize` leaves much to be found."""
    for name in ("DEFAULT_EFFORT", "TASK_WORK_PER_GATE", "LEAST_TASK_WORK"):
        monkeypatch.setattr(f"alphatq.search.graphs.tuning.{name}", 1)
    monkeypatch.setattr("alphatq.search.tuning.UNBUDGETED_WORK", 1)
    monkeypatch.setattr("alphatq.experiments.tuning.MOST_CIRCUIT_SECONDS", 0)


@pytest.fixture
def table(tmp_path):
    rng = random.Random(0)
    rows = (f"{x:05b} {rng.getrandbits(4):04b}" for x in range(32))
    (path := tmp_path / "logic.pla").write_text("\n".join([".i 5", ".o 4", *rows, ".e\n"]))
    return path


@pytest.fixture
def wide_netlist(tmp_path):
    (path := tmp_path / "logic.blif").write_text(blif(comparator(24)))
    return path


def until(coordinator, condition):
    for _ in range(200):
        if condition():
            return
        assert take(coordinator)
    raise AssertionError("the search did not get there")


def next_of(coordinator, kind):
    """Takes the turns before it."""
    for _ in range(200):
        if isinstance((turn := coordinator.next_turn()).task, kind):
            return turn
        finish(turn)
    raise AssertionError(f"no turn was one of {kind}")


def population(run):
    return json.loads((run.path / "population/0.json").read_text())


def test_the_agents_size_cuts_only_its_own_tensors(start, tmp_path):
    with start([], targets=[FIELD]) as run:
        assert len(run.blocks) > 2 and all(block.tensor.dimension <= 6 for block in run.blocks)
        assert take(GuideCoordinator(run))
    reopened = Run.open(run.path)
    assert status(reopened)["targets"] == status(run)["targets"]
    written = export(reopened, tmp_path / "out")["targets"]["gf-mult-4"]
    assert (written["best"], written["after"]["ccz"], written["found_by"]) == (18, 9, "search")
    assert [fall.cost for fall in history(reopened, 0)] == [32, 18]


def test_a_given_max_qubits_cuts_every_variant_and_outlasts_its_launch_file(start):
    with start([], targets=[FIELD], max_qubits=6) as run:
        assert take(GuideCoordinator(run))
    assert run.variants[0].later
    assert all(b.dimension <= 6 for each in run.variants[0] for b in each.target.blocks)
    unset = run.experiment.model_copy(update={"max_qubits": None})
    with run_directory.start(run.path, unset) as resumed:
        assert resumed.experiment.max_qubits == 6


@pytest.mark.parametrize("source", ["table", "wide_netlist"])
def test_walkers_go_on_after_a_restart_and_their_graph_becomes_a_circuit(
    start, hasty, tmp_path, request, source
):
    files = [request.getfixturevalue(source)]
    with start(files, **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        first = target_status(run, 0).best
        while not population(run)["has_news"]:
            turn = next_of(coordinator, GraphWalks)
            finish(turn)
            coordinator.save()
    (saved,) = population(run)["graphs"]
    assert bool(saved["trails"]) == (source == "wide_netlist")

    with start(files, **QUICK) as run:
        coordinator = GuideCoordinator(run)
        assert not coordinator.is_optimizing
        coordinator.wind_up()
        take_pressing(coordinator)
        assert not take(coordinator)
    written = export(Run.open(run.path), tmp_path / "out")["targets"]["logic"]
    assert written["best"] < first and "logic walk" in written["found_by"]
    assert (run.progress.rejected, run.shelf.damage) == (0, [])
    assert alphatq.verify(*files, written["file"], proof=written["proof"]).method == "proved"


def test_a_search_on_tensors_goes_on_with_the_walkers_of_the_last(start, hasty):
    with start([], targets=[FIELD], **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        turn = next_of(coordinator, TensorSearch)
        searched = finish(turn)
        coordinator.save()
    assert any(any(each.pools) for each in searched.populations.values())
    with start([], targets=[FIELD], **QUICK) as run:
        assert dict(next_of(GuideCoordinator(run), TensorSearch).task.populations) == (
            searched.populations
        )


def test_a_wrong_graph_and_a_wrong_circuit_are_rejected(start, hasty, table, monkeypatch):
    with start([table], **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        turn = next_of(coordinator, GraphWalks)
        (walked,) = turn.task.run(1, threading.Event(), REPLAY)
        empty = replace(walked.best, gates=(), outputs=(0,) * len(walked.best.outputs))
        turn.finish([walked._replace(best=empty)], 1)
        assert run.progress.rejected == 1

        def without_gates(*arguments):
            program, _, counts = honest(*arguments)[0]
            broken = replace(program, stages=[])
            return [tasks.Solution(broken, [], replace(counts, cost=0))]

        turn, before, honest = next_of(coordinator, Optimization), status(run), tasks.solutions
        monkeypatch.setattr(tasks, "solutions", without_gates)
        finish(turn)
        assert run.progress.rejected == 2 and status(run)["targets"] == before["targets"]


def test_self_play_has_most_of_the_time_once_the_search_is_stale(start, hasty, circuits):
    with start([], targets=[FIELD], **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        assert coordinator.search_share == 0.9
        run.experiment = run_directory.experiment_for(run.path, [], {"search": {"share": 0.3}})
        assert coordinator.search_share == 0.3
    shutil.rmtree(run.path)
    with start(circuits[1:], **QUICK) as run:
        coordinator = GuideCoordinator(run)
        until(coordinator, lambda: coordinator.search_share == 0.15)


def test_a_stale_walk_keeps_its_time_where_nothing_else_has_gained(start, table, monkeypatch):
    monkeypatch.setattr("alphatq.experiments.tuning.COST_OF_FULL_HOPE", 1)
    with start([table], gadgets="factory", **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        turns = Counter()
        for _ in range(60):
            turn = coordinator.next_turn()
            turns[type(turn.task)] += 1
            turn.finish(None, 100)
        assert turns[GraphWalks] >= 45 and turns[Optimization]
        assert coordinator.search_share == 0.9


def test_time_goes_to_what_gains_and_a_gain_fades():
    gaining, stale = Account(), Account()

    def share_of_gaining(turns, gain):
        before = gaining.seconds
        for _ in range(turns):
            account = max((gaining, stale), key=lambda each: each.rate(0.005, 1))
            account.enter(1, gain if account is gaining else 0)
        return (gaining.seconds - before) / turns

    assert 0.9 < share_of_gaining(200, 0.001) < 1 and gaining.is_gaining
    assert share_of_gaining(5000, 0) < 0.55 and not gaining.is_gaining


def has_no_ancilla(variant):
    return variant.arrival.solution.counts.qubits == 9


@pytest.fixture
def traded(start, hasty, table, monkeypatch):
    """A run that has made circuits for other goals than its own."""
    monkeypatch.setattr("alphatq.experiments.tuning.HOPE_OF_A_TRADE", 1e9)
    with start([table], **QUICK) as run:
        coordinator = GuideCoordinator(run)
        take_pressing(coordinator)
        until(coordinator, lambda: any(has_no_ancilla(each) for each in run.variants[0].later))
        coordinator.save()
    return run


def test_an_export_chooses_by_its_own_price(traded, cli):
    def after(*flags):
        done = cli("export", traded.path, "-o", "out", "--json", *flags)
        written = json.loads(done.out)["targets"]["logic"]
        assert written["best"] == written["after"]["cost"]
        source = traded.targets[0].input.path
        assert alphatq.verify(source, written["file"], proof=written["proof"])
        return written["after"]

    plain, narrow, none = after(), after("--ancillas", 2), after("--ancillas", 0)
    assert plain["cost"] < narrow["cost"] <= none["cost"]
    assert plain["qubits"] > 11 >= narrow["qubits"] and none["qubits"] == 9
    light = after("--two-qubit-cost", 1000)
    assert light["two_qubit"] < plain["two_qubit"]
    small = after("--volume")
    assert small["cost"] * small["qubits"] == min(
        each["cost"] * each["qubits"] for each in (plain, narrow, none, small)
    )
    refused = cli("export", traded.path, "-o", "out", "--ancillas", -1)
    assert refused.status == 2 and "at least 0" in refused.err


def test_variants_travel_in_a_snapshot_and_damage_costs_only_itself(
    traded, start, tmp_path, caplog
):
    (copy := tmp_path / "copy").mkdir()
    release._unpack(release.snapshot(traded.path), copy, "release")
    assert len(Run.open(copy).variants[0].later) == len(traded.variants[0].later)
    assert status(Run.open(copy))["targets"] == status(traded)["targets"]

    (narrowest,) = filter(has_no_ancilla, traded.variants[0].later)
    last = f"variants/0-{narrowest.number}.json"
    for name in (last, "population/0.json"):
        for path in traded.shelf.copies(name):
            path.write_text("{")
    with start([Path(traded.targets[0].input.path)]) as run:
        assert GuideCoordinator(run).is_optimizing and "walkers start anew" in caplog.text
    assert "that variant of the target is gone" in run.shelf.damage[0]
    assert target_status(run, 0).best == target_status(traded, 0).best


def test_a_reader_finds_the_variant_that_took_the_place_of_one_that_it_missed(traded, monkeypatch):
    later, honest = traded.variants[0].later, type(traded.shelf).stems

    def racing(shelf, pattern):
        stems = honest(shelf, pattern)
        for path in shelf.copies(f"variants/0-{later[0].number}.json"):
            if path.exists():
                path.rename(path.with_name("0-99.json"))
        return stems

    monkeypatch.setattr(type(traded.shelf), "stems", racing)
    reopened = Run.open(traded.path)
    numbers = [each.number for each in reopened.variants[0].later]
    assert numbers == [*(each.number for each in later[1:]), 99] and not reopened.shelf.damage


def test_the_windows_of_merged_regions_are_a_proof(tmp_path, monkeypatch):
    monkeypatch.setattr("alphatq.search.graphs.tuning.REGION_GATES", 60)
    monkeypatch.setattr("alphatq.pipeline.writing._MOST_COMPILED_WITH_GADGETS", 0)
    monkeypatch.setattr("alphatq.search.graphs.tuning.MOST_SPRINTS", 0)
    (path := tmp_path / "wide.blif").write_text(blif(comparator(100)))
    circuit, options = read_circuit(path), Options(gadgets="factory", effort=1, jobs=1)
    solutions(circuit, options, Engines(), Hooks(walk_memory=(memory := WalkMemory())))
    walk, rng = LastingWalk(start := memory.problems[0].start, 0.0, True), random.Random(0)
    for _ in range(20):
        loan, task = walk.lend(10**7, None, Pilot(), rng)
        walk.hand_back(loan, task(np.zeros(1, np.int64)))
    assert len(walk.problem.best.trails) > 1
    hooks = Hooks(walk_memory=WalkMemory({start: [walk.problem.best]}))
    best = min(solutions(circuit, options, Engines(), hooks), key=lambda each: each.counts.cost)
    assert best.counts.ccz <= walk.score < 0.8 * start.toffolis
    assert finish_program(circuit, best.program, best.found, options).output.method == "proved"


def test_a_netlist_that_gives_the_agent_no_tensor_has_the_search_alone(
    wide_netlist, cli, hasty, monkeypatch
):
    monkeypatch.setattr("alphatq.pipeline.writing._MOST_COMPILED_WITH_GADGETS", 0)
    train = "train", wide_netlist, "--run-dir", "run", "--gadgets", "factory", "--json"
    assert "too large to give the agent a tensor" in cli(*train, "--agent-only").err
    standing = json.loads(cli(*train, "--set", "steps=6", "--set", "search.seconds=0.02").out)
    assert (standing["step"] >= 6, standing["games"], standing["rejected"]) == (True, 0, 0)
    assert standing["engines"]["logic walk"]["cpu_hours"] > 0
    assert standing["targets"]["logic"]["lower_bound"] == 0
    written = json.loads(cli("export", "run", "-o", "out", "--json").out)
    assert written["targets"]["logic"]["best"] == standing["targets"]["logic"]["best"]
    assert cli("verify", wide_netlist, "out/logic.qasm", "--proof", "out/logic.proof").status == 0
    assert "has no agent" in cli("optimize", wide_netlist, "-o", "o.qasm", "--agent", "run").err
