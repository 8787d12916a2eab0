"""Training on one machine: the learner, one actor and the search take turns in one process."""

import math
import threading
import time
from collections.abc import Callable

from alphatq.agent.replay import MemoryReplay
from alphatq.experiments.checkpoints import Checkpoints, Diverged
from alphatq.experiments.coordinator import Coordinator
from alphatq.experiments.games import AnyActor, AnyLearner, game_of
from alphatq.experiments.run_directory import Run
from alphatq.experiments.shelf import Shelf
from alphatq.experiments.tasks import perform
from alphatq.search.driver import cores

MAX_SKIPPED_STEPS = 20
"""Training gives up after this many steps in a row whose loss is not finite."""
_SEEDING_SHARE = 0.1
"""Of `time`, the most that the agent waits for the search's first lessons."""


class Every:
    """Comes due at intervals."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._last = seconds, time.monotonic()

    def due(self) -> bool:
        due = time.monotonic() - self._last >= self._seconds
        if due:
            self._last = time.monotonic()
        return due


class _Asked(threading.Event):
    """An event that is set whenever a function says so."""

    def __init__(self, ask: Callable[[], bool]) -> None:
        super().__init__()
        self._ask = ask

    def is_set(self) -> bool:
        return self._ask()


def _search(coordinator: Coordinator, must_end: Callable[[], bool]) -> float | None:
    """Takes one turn on all cores, and gives the seconds that it took. None if there is no work."""
    began = time.monotonic()
    if (turn := coordinator.next_turn(cores())) is None:
        return None
    turn.finish(*perform(turn.task, cores(), _Asked(must_end)))
    return time.monotonic() - began


def check_finite(learner: AnyLearner) -> None:
    """Raises Diverged once the learner has had to skip too many steps."""
    if learner.skipped >= MAX_SKIPPED_STEPS:
        raise _diverged(learner)


def _diverged(learner: AnyLearner) -> Diverged:
    return Diverged(
        f"the loss is not finite after step {learner.steps}; the last checkpoint is kept: "
        "resume with a lower learner.learning_rate"
    )


def check_healthy(learner: AnyLearner) -> None:
    """Finite weights can still give a loss that is not, so they are tried before they are kept."""
    if not any(learner.is_healthy() for _ in range(MAX_SKIPPED_STEPS)):
        raise _diverged(learner)


def _save(learner: AnyLearner, checkpoints: Checkpoints, shelf: Shelf) -> None:
    if learner.steps and not checkpoints.holds(learner.steps):
        check_healthy(learner)
        shelf.attempt("checkpoints", lambda: checkpoints.save(learner.state()))


def _learn(learner: AnyLearner, coordinator: Coordinator) -> None:
    losses = learner.step()
    check_finite(learner)
    if losses and not learner.skipped:
        coordinator.report_losses(learner.steps, losses)


def _play(actor: AnyActor, learner: AnyLearner, coordinator: Coordinator) -> None:
    actor.load(learner.weights())
    actor.focus(coordinator.priorities())
    before = actor.simulations
    outcomes = actor.step()
    coordinator.report_games(outcomes, actor.simulations - before)
    coordinator.teach()


def train(
    run: Run,
    interrupted: Callable[[], bool] = lambda: False,
    on_report: Callable[[dict[str, float]], None] = lambda curves: None,
) -> None:
    """Trains a run from `run_directory.start` until its experiment ends or it is interrupted."""
    experiment, game = run.experiment, game_of(run)
    checkpoints = Checkpoints(run.path, game)
    state = checkpoints.latest()
    run.progress.step = int(state.step) if state else 0
    replay = MemoryReplay(experiment.replay.model_dump(), experiment.seed)

    coordinator = game.coordinator(run, replay)
    report = Every(experiment.loop.report_seconds)
    while coordinator.is_optimizing and not interrupted():
        _search(coordinator, interrupted)
        if report.due():
            on_report(coordinator.publish())
    seeding_ends = time.monotonic() + _SEEDING_SHARE * (experiment.time or math.inf)
    while coordinator.is_pressed and time.monotonic() < seeding_ends and not interrupted():
        _search(coordinator, interrupted)
    on_report(coordinator.publish())
    if interrupted():
        return
    learner = game.learner(replay, experiment.seed, state)
    seed = experiment.seed + (run.progress.games << 31)
    actor = game.actor(learner.weights(), replay, seed, cores())
    began: float | None = None  # set once the first turn has compiled everything
    owed = 0.0  # the seconds by which the search is behind its share

    def elapsed() -> float:
        return 0.0 if began is None else time.monotonic() - began

    def over() -> bool:
        if experiment.steps is None and experiment.time is None:
            return interrupted() or coordinator.all_solved
        enough_steps = experiment.steps is not None and learner.steps >= experiment.steps
        enough_time = experiment.time is not None and elapsed() >= experiment.time
        return interrupted() or enough_steps or enough_time

    checkpoint = Every(experiment.loop.checkpoint_seconds)
    while not over():
        if owed > 0:
            took = _search(coordinator, over)
            owed = 0.0 if took is None else owed - took
        else:
            turn_began = time.monotonic()
            _play(actor, learner, coordinator)
            for _ in range(experiment.loop.steps_per_move):
                if not over():
                    _learn(learner, coordinator)
            if began is not None:
                share = coordinator.search_share
                owed += (time.monotonic() - turn_began) * share / (1 - share)
            began = began or time.monotonic()
        if checkpoint.due():
            _save(learner, checkpoints, run.shelf)
            coordinator.save()
        if report.due():
            on_report(coordinator.publish())
    _save(learner, checkpoints, run.shelf)
    coordinator.wind_up()
    while coordinator.is_pressed and not interrupted():
        _search(coordinator, interrupted)
    coordinator.save()
    on_report(coordinator.publish(finished=not interrupted()))
