"""The fleet and the coordinator on real Ray, with workers that follow a script."""

import itertools
import os
import threading
import time
from dataclasses import replace

import pytest

from alphatq.agent.actor import Outcome
from alphatq.agent.replay import MemoryReplay
from alphatq.cluster.servers import ray_cluster
from alphatq.experiments import launch, run_directory
from alphatq.experiments.agent_coordinator import AgentCoordinator
from alphatq.experiments.archive import Finder
from alphatq.experiments.tasks import Searched, TensorSearch
from alphatq.search import Found
from alphatq.tensors import Decomposition
from tests.cluster.support import EXPERIMENT, FIELD, until

WRONG = Decomposition(6, ccz=((1, 2, 4),))


@pytest.fixture(scope="module")
def ray(loopback):
    with ray_cluster("local"):
        import ray

        yield ray


@pytest.fixture
def run(tmp_path):
    settings = EXPERIMENT | {"targets": [FIELD], "loop": {"report_seconds": 0.01}}
    with run_directory.start(tmp_path, launch.resolve(settings)) as run:
        yield run


@pytest.fixture
def employ(ray, run):
    """Gives a fleet of such workers, and a function that runs it."""
    from alphatq.cluster.fleet import Fleet, Publication
    from alphatq.cluster.worker import Played

    class Scripted:
        def __init__(self, play, search, node):
            self._play, self._search, self._node = play, search, node

        def ready(self):
            return self._node

        def play(self, seconds, priorities, weights, most_games):
            time.sleep(seconds)
            return Played(self._play(weights), 1, 0, unreported=10)

        def search(self, task):
            time.sleep(0.01)
            return self._search(task), 0.01

    fleets, scripted = [], ray.remote(num_cpus=0)(Scripted)

    def employ(play=lambda weights: [], search=lambda task: None, nodes="a"):
        places = itertools.cycle(nodes)
        fleet = Fleet(
            coordinator, run.experiment, lambda seed: scripted.remote(play, search, next(places))
        )
        fleets.append(fleet)

        def serve_until(condition, count=1, weights=Publication(ray.put("first"), 1.0)):  # noqa: B008
            def review():
                fleet.review(count, weights)
                fleet.serve(0.1)
                return condition()

            until(review, "the fleet")

        return fleet, serve_until

    coordinator = AgentCoordinator(run, MemoryReplay({}))
    yield employ
    for fleet in fleets:
        fleet.disband()


def test_wrong_decompositions_are_rejected_and_counted(run, employ):
    honest = Outcome(0, True, -8, run.blocks[0].tensor, 0)
    games = [replace(honest, decomposition=WRONG), honest, replace(honest, tensor=7)]
    wrong = Searched([Found(WRONG, "toffoli", 0)], {})
    fleet, serve_until = employ(
        lambda weights: games, lambda task: wrong if isinstance(task, TensorSearch) else None
    )
    serve_until(lambda: fleet.plays >= 3)
    assert run.progress.games == (1 + 10) * fleet.plays, "those not reported are counted too"
    assert run.progress.rejected > 2 * fleet.plays, "the search's are counted too"
    (entry,) = run_directory.Run.open(run.path).archive.entries
    assert entry.best.same_tensor(run.blocks[0].start)
    assert {each.engine for each in entry.history} == {"input", "agent"}


def test_a_first_search_is_not_lost_with_its_worker(run, employ, tmp_path):
    def search(task):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return task.run(1, threading.Event(), None)

    fleet, serve_until = employ(search=search)
    serve_until(lambda: fleet.lost and not fleet.is_pressed, weights=None)
    assert fleet.lost == 1
    assert [variant.cost for variant in run.variants[0].later] == [6]
    assert run.archive.entries[0].cost_by(Finder.SEARCH)


def test_a_turn_that_kills_each_worker_is_given_up(employ):
    fleet, serve_until = employ(search=lambda task: isinstance(task, TensorSearch) or os._exit(1))
    serve_until(lambda: fleet.lost == 3, weights=None)
    assert not fleet._orphans


def test_weights_travel_once_for_each_publication(ray, employ, tmp_path):
    from alphatq.cluster.fleet import Publication

    def play(weights):
        with (tmp_path / "seen").open("a") as file:
            file.write(f"{weights} " if weights else "")
        return []

    fleet, serve_until = employ(play)
    serve_until(lambda: fleet.plays > 3)
    target = fleet.plays + 20
    serve_until(lambda: fleet.plays > target, weights=Publication(ray.put("second"), 2.0))
    assert (tmp_path / "seen").read_text() == "first second "


def test_a_share_of_the_workers_searches(run, employ):
    run.experiment = launch.resolve(run.experiment.model_dump() | {"search": {"share": 0.5}})
    fleet, serve_until = employ()
    expected, streak = {"playing": 1, "searching": 1, "waiting": 0}, []
    serve_until(lambda: fleet.plays and fleet.roles() == expected, count=2)
    serve_until(lambda: streak.append(fleet.roles()) or len(streak) > 5, count=2)
    assert streak[2:] == [expected] * 4


def test_fewer_workers_leave_whole_nodes_idle(employ):
    fleet, serve_until = employ(nodes="ab")
    serve_until(lambda: sum(fleet.roles().values()) == 4, count=4)
    serve_until(lambda: fleet.size == 2, count=2)
    assert [member.node for member in fleet._members] == ["a", "a"] and not fleet.lost


def test_the_autoscaler_has_no_request_while_there_are_cpus_to_give_back(
    ray, tmp_path, monkeypatch
):
    from ray._raylet import GcsClient
    from ray.autoscaler.v2.sdk import get_cluster_resource_state

    from alphatq.cluster.chart import WantedActors

    def requested():
        state = get_cluster_resource_state(GcsClient(ray.get_runtime_context().gcs_address))
        constraints = state.cluster_resource_constraints
        return sum(each.count for own in constraints for each in own.resource_requests)

    monkeypatch.setenv("ALPHATQ_ACTORS_FILE", str(file := tmp_path / "actors"))
    monkeypatch.setattr("ray.autoscaler.v2.utils.is_autoscaler_v2", lambda: True)  # as on KubeRay
    wanted = WantedActors()
    assert (wanted.among(2), requested()) == (2, 0)
    for text, cpus, used, request in [
        ("8", 2, 2, 8),
        ("8", 8, 8, 8),
        ("4", 8, 4, 0),
        ("4", 4, 4, 4),
        ("", 3, 3, 4),
    ]:
        file.write_text(text)
        assert (wanted.among(cpus), requested()) == (used, request)


def test_workers_that_always_fail_end_the_run(employ, monkeypatch):
    from alphatq.cluster import fleet

    monkeypatch.setattr(fleet, "_MAX_FAILURES", 2)
    _, serve_until = employ(lambda weights: 1 / 0)
    with pytest.raises(fleet.ClusterFailure, match="ZeroDivisionError"):
        serve_until(lambda: False)
