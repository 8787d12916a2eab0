"""Training on one machine: the learner, one actor and the search take turns in one process."""

import math
import threading
import time
from collections.abc import Callable

from alphatq.agent.replay import FINE_TUNING_CAPACITIES, MemoryReplay
from alphatq.experiments.checkpoints import Checkpoints, Diverged
from alphatq.experiments.coordinator import Coordinator
from alphatq.experiments.games import AnyActor, AnyLearner, game_of
from alphatq.experiments.run_directory import Run
from alphatq.experiments.search_coordinator import SearchCoordinator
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


class _Machine:
    """One start of a run in this process."""

    def __init__(
        self,
        run: Run,
        coordinator: Coordinator,
        interrupted: Callable[[], bool],
        on_report: Callable[[dict[str, float]], None],
    ) -> None:
        self._run, self._coordinator = run, coordinator
        self._interrupted, self._on_report = interrupted, on_report
        self._fine_tuning_replay = MemoryReplay(FINE_TUNING_CAPACITIES, run.experiment.seed)
        self._report = Every(run.experiment.loop.report_seconds)
        self._began: float | None = None
        """Set once the first turn has compiled everything."""

    def _search(self, must_end: Callable[[], bool]) -> float | None:
        """Takes one turn on all cores, and gives its seconds. None if there is no work."""
        began = time.monotonic()
        if (turn := self._coordinator.next_turn(cores())) is None:
            return None
        turn.finish(*perform(turn.task, cores(), _Asked(must_end), self._fine_tuning_replay))
        return time.monotonic() - began

    def _report_if_due(self) -> None:
        if self._report.due():
            self._on_report(self._coordinator.publish())

    def _is_over(self) -> bool:
        experiment = self._run.experiment
        if experiment.steps is None and experiment.time is None:
            return self._interrupted() or self._coordinator.all_solved
        elapsed = 0.0 if self._began is None else time.monotonic() - self._began
        enough_steps = experiment.steps is not None and self._run.progress.step >= experiment.steps
        enough_time = experiment.time is not None and elapsed >= experiment.time
        return self._interrupted() or enough_steps or enough_time

    def begin(self) -> None:
        """Gives each target to `optimize`, and the search a while to find the agent's lessons."""
        coordinator, interrupted = self._coordinator, self._interrupted
        while coordinator.is_optimizing and not interrupted():
            self._search(interrupted)
            self._report_if_due()
        seeding_ends = time.monotonic() + _SEEDING_SHARE * (self._run.experiment.time or math.inf)
        while coordinator.is_pressed and time.monotonic() < seeding_ends and not interrupted():
            self._search(interrupted)
        self._on_report(coordinator.publish())

    def search_alone(self) -> None:
        self._began, saving = time.monotonic(), Every(self._run.experiment.loop.checkpoint_seconds)
        while not self._is_over() and self._search(self._is_over) is not None:
            if saving.due():
                self._coordinator.save()
            self._report_if_due()

    def _play_and_learn(self, actor: AnyActor, learner: AnyLearner) -> float:
        """Gives the seconds that it took."""
        began = time.monotonic()
        _play(actor, learner, self._coordinator)
        for _ in range(self._run.experiment.loop.steps_per_move):
            if not self._is_over():
                _learn(learner, self._coordinator)
        self._coordinator.report_play((took := time.monotonic() - began) * cores())
        return took

    def train(self, actor: AnyActor, learner: AnyLearner, checkpoints: Checkpoints) -> None:
        saving = Every(self._run.experiment.loop.checkpoint_seconds)
        owed = 0.0  # the seconds by which the search is behind its share
        while not self._is_over():
            if owed > 0:
                took = self._search(self._is_over)
                owed = 0.0 if took is None else owed - took
            else:
                took, share = self._play_and_learn(actor, learner), self._coordinator.search_share
                owed += took * share / (1 - share) if self._began else 0.0
                self._began = self._began or time.monotonic()
            if saving.due():
                _save(learner, checkpoints, self._run.shelf)
                self._coordinator.save()
            self._report_if_due()
        _save(learner, checkpoints, self._run.shelf)

    def end(self) -> None:
        self._coordinator.wind_up()
        while self._coordinator.is_pressed and not self._interrupted():
            self._search(self._interrupted)
        self._coordinator.save()
        self._on_report(self._coordinator.publish(finished=not self._interrupted()))


def train(
    run: Run,
    interrupted: Callable[[], bool] = lambda: False,
    on_report: Callable[[dict[str, float]], None] = lambda curves: None,
) -> None:
    """Trains a run from `run_directory.start` until its experiment ends or it is interrupted."""
    if (game := game_of(run)) is None:
        machine = _Machine(run, SearchCoordinator(run), interrupted, on_report)
        machine.begin()
        machine.search_alone()
        machine.end()
        return
    experiment, checkpoints = run.experiment, Checkpoints(run.path, game)
    state = checkpoints.latest()
    run.progress.step = int(state.step) if state else 0
    replay = MemoryReplay(experiment.replay.model_dump(), experiment.seed)
    machine = _Machine(run, game.coordinator(run, replay), interrupted, on_report)
    machine.begin()
    if interrupted():
        return
    learner = game.learner(replay, experiment.seed, state)
    seed = experiment.seed + (run.progress.games << 31)
    machine.train(game.actor(learner.weights(), replay, seed, cores()), learner, checkpoints)
    machine.end()
