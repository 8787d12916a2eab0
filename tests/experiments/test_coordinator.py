from contextlib import contextmanager

import pytest

from alphatq.agent.actor import Outcome
from alphatq.agent.replay import BEST, MemoryReplay
from alphatq.experiments.agent_coordinator import AgentCoordinator
from alphatq.experiments.archive import Finder
from alphatq.experiments.status import TargetStatus, target_status
from alphatq.experiments.tasks import Searched
from alphatq.search import Found
from alphatq.tensors import Decomposition, gf2
from tests.experiments.turns import take, take_pressing

TOFFOLI = Decomposition(3, ccz=((1, 2, 4),))
WASTEFUL = Decomposition(3, ccz=((1, 2, 4),) * 3)


@pytest.fixture
def coordinate(start, circuits):
    """A run on the one target whose tensor is a single Toffoli."""

    @contextmanager
    def coordinate(**changes):
        replay = MemoryReplay({BEST: 16})
        with start(circuits[1:], **changes) as run:
            each = AgentCoordinator(run, replay)
            yield run, each, replay

    return coordinate


def game(decomposition, finished=True, tensor=0):
    return [Outcome(tensor, finished, -9.0, decomposition, 0)]


def taught(coordinator, replay):
    """The numbers of terms in the demonstrations that it gives."""
    coordinator.teach()
    items = replay.sample(BEST, 20)
    return items and {sum(map(bool, gf2.from_words(terms[:, 0]))) for terms in items["terms"]}


def test_agent_only_teaches_nothing_but_its_own_games(coordinate):
    with coordinate(agent_only=True) as (run, coordinator, replay):
        assert coordinator.next_turn() is None and taught(coordinator, replay) is None
        coordinator.report_games(game(WASTEFUL), 0)
        assert coordinator.next_turn() is None
        assert taught(coordinator, replay) == {3}  # the input has two terms, and is not shown
        assert target_status(run, 0) == TargetStatus(4, 4, "input", 6, 2)
        assert coordinator.priorities() == [1]
        coordinator.report_games(game(TOFFOLI), 0)
        assert target_status(run, 0) == TargetStatus(4, 2, "agent", 2, 2)
        assert coordinator.all_solved and coordinator.priorities() < [1]
    with coordinate(agent_only=True) as (run, coordinator, replay):
        assert taught(coordinator, replay) == {1}


def test_the_search_seeds_the_archive_and_teaches(coordinate):
    with coordinate() as (run, coordinator, replay):
        take_pressing(coordinator)
        assert target_status(run, 0) == TargetStatus(4, 2, "search", None, 2)
        assert taught(coordinator, replay) == {1}
        assert sum(take(coordinator) for _ in range(20)) < 10 and not coordinator.all_solved


def test_a_polished_game_is_credited_to_both(coordinate):
    with coordinate() as (run, coordinator, _):
        while coordinator.is_pressed:
            coordinator.next_turn()  # the first turns, which go unanswered
        coordinator.report_games(game(Decomposition(3, t=(3, 5)), finished=False), 0)
        assert take(coordinator) and not take(coordinator)
        assert target_status(run, 0) == TargetStatus(4, 2, "agent+search", None, 2)
        assert run.archive.entries[0].cost_by(Finder.SEARCH) is None


def test_wrong_results_are_rejected_and_counted(coordinate):
    with coordinate() as (run, coordinator, _):
        wrong = Decomposition(3, t=(1,))
        for outcomes in (game(wrong), game(TOFFOLI, tensor=1), game(Decomposition(3, t=(64,)))):
            coordinator.report_games(outcomes, 0)
        coordinator.next_turn().finish(None, 1)
        searched = Searched([Found(Decomposition(4, t=(1,)), "waring", 0)], {})
        coordinator.next_turn().finish(searched, 1)
        assert (run.progress.rejected, run.progress.games) == (4, 0)
        assert target_status(run, 0).found_by == "input"


def test_the_search_leaves_a_tensor_once_a_game_has_met_its_bound(coordinate):
    with coordinate() as (run, coordinator, _):
        while coordinator.is_pressed:
            coordinator.next_turn().finish(None, 1)
        coordinator.report_games(game(TOFFOLI), 0)
        assert target_status(run, 0).found_by == "agent"
        assert coordinator.next_turn() is None
