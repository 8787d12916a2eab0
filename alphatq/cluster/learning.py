"""Keeps the learner running: places its hosts, gives them turns, and saves what they return."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from alphatq.agent.blueprint import Weights
from alphatq.cluster.fleet import ClusterFailure, Publication
from alphatq.cluster.learner_host import LearnerHost, Trained
from alphatq.cluster.replay import ReplayAddress
from alphatq.errors import InputError
from alphatq.experiments.checkpoints import Checkpoints, Diverged
from alphatq.experiments.games import Game
from alphatq.experiments.loop import Every
from alphatq.experiments.run_directory import Run

RESOURCE = "learner"
"""The Ray resource that marks a node as a learner host."""

_TURN_SECONDS = 1.0
_TURNS_AHEAD = 2
"""A host always has its next turn in hand, so it does not wait for the driver."""
_MAX_FAILURES, _LONGEST_PAUSE_SECONDS = 10, 60
"""In a row, with no checkpoint between them."""
_PATIENCE_SECONDS = 40
"""How long a stop waits for the learner's last state."""

_log = logging.getLogger(__name__)


class _Abandoned(Exception):
    """The run is stopping, and the learner has nothing to give in time."""


def _host_on(node: dict[str, Any]) -> Any:
    """A host that has all of the node's accelerators."""
    resources = node["Resources"]
    return (
        ray.remote(LearnerHost)
        .options(
            num_cpus=0,
            num_gpus=resources.get("GPU", 0),
            resources={name: resources[name] for name in (RESOURCE, "TPU") if name in resources},
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False),
        )
        .remote()
    )


class Learning(threading.Thread):
    """Drives the learner, in its own thread, so the number of workers cannot slow it.

    If a host dies, all are started again from the last checkpoint.
    """

    def __init__(self, run: Run, game: Game, replay: ReplayAddress, hosts: int | None) -> None:
        """With no number of `hosts`, there is one, on the driver's node."""
        super().__init__(daemon=True)
        self._experiment, self._game, self._replay = run.experiment, game, replay
        self._hosts, self._own_node = hosts, ray.get_runtime_context().get_node_id()
        self._checkpoints, self._shelf = Checkpoints(run.path, game), run.shelf
        self._saved, self._step_to_secure = self._checkpoints.latest(), 0
        self._give_up_at, self._failures = math.inf, 0
        self.step = self._saved_step
        self.turns: deque[Trained] = deque()
        """For the driver to take, without their weights and states."""
        self.publication: Publication | None = None
        self.restarts = 0
        self.error: Exception | None = None
        """What ended the thread, if it did not end in good order."""

    def secure(self, step: int) -> bool:
        """Asks for a checkpoint of this step or a later one, and tells whether there is one.

        Steps that went with a lost host are not waited for.
        """
        self._step_to_secure = min(step, self.step)
        return self._is_secure

    @property
    def _is_secure(self) -> bool:
        return self._checkpoints.whole_step >= self._step_to_secure

    @property
    def _saved_step(self) -> int:
        return int(self._saved.step) if self._saved else 0

    def finish(self) -> None:
        """Asks for a last checkpoint, and waits for it."""
        self._give_up_at = min(self._give_up_at, time.monotonic() + _PATIENCE_SECONDS)
        self.join()

    def run(self) -> None:
        try:
            while not self._attempt():
                self.restarts, self.step = self.restarts + 1, self._saved_step
                self._back_off()
        except _Abandoned:
            self.step = self._saved_step
        except Exception as error:
            self.error = error

    def _back_off(self) -> None:
        """What made it fail, such as a busy machine or a dying node, may need time to pass."""
        until = time.monotonic() + min(2.0 ** (self._failures - 1), _LONGEST_PAUSE_SECONDS)
        while time.monotonic() < until and not self._stopping:
            time.sleep(0.2)

    @property
    def _stopping(self) -> bool:
        return self._give_up_at < math.inf

    def _attempt(self) -> bool:
        """Trains to the end, or tells that a host was lost."""
        hosts = [_host_on(node) for node in self._nodes()]
        try:
            self._start(hosts)
            self._train(hosts)
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, InputError | Diverged):
                raise error.cause from None
            self._failures += 1
            if self._failures >= _MAX_FAILURES:
                raise ClusterFailure(f"the learner keeps failing: {error}") from None
            _log.warning("the learner was lost: %s", error)
            return False
        finally:
            for host in hosts:
                ray.kill(host)
        return True

    def _nodes(self) -> list[dict[str, Any]]:
        reminder = Every(30)
        while not self._stopping:
            alive = [node for node in ray.nodes() if node["Alive"]]
            if self._hosts is None:
                return [node for node in alive if node["NodeID"] == self._own_node]
            marked = [node for node in alive if RESOURCE in node["Resources"]]
            if len(marked) >= self._hosts:
                return marked[: self._hosts]
            if reminder.due():
                message = "waiting for nodes with the Ray resource '%s': %d of %d"
                _log.warning(message, RESOURCE, len(marked), self._hosts)
            time.sleep(1)
        raise _Abandoned

    def _first_of(self, calls: Sequence[Any], worth_waiting: bool = True) -> Any:
        """The first host's result, once all have theirs. One that dies leaves the others stuck."""
        pending = list(calls)
        while pending:
            if time.monotonic() > self._give_up_at or (self._stopping and not worth_waiting):
                raise _Abandoned
            done, pending = ray.wait(pending, num_returns=len(pending), timeout=0.5)
            ray.get(done)
        return ray.get(calls[0])

    def _start(self, hosts: Sequence[Any]) -> None:
        meeting_point = self._first_of([hosts[0].meeting_point.remote()], worth_waiting=False)
        shared = self._game, self._replay, self._experiment.seed, ray.put(self._saved)
        calls = [
            host.start.remote((meeting_point, len(hosts), rank), *shared)
            for rank, host in enumerate(hosts)
        ]
        self._publish(self._first_of(calls, worth_waiting=False))

    def _train(self, hosts: Sequence[Any]) -> None:
        pace, last_step = self._experiment.loop, self._experiment.steps or math.inf
        publishing, saving = Every(pace.report_seconds), Every(pace.checkpoint_seconds)
        turns: deque[list[Any]] = deque()
        count, stepped = 1, False
        while not self._stopping and self.step < last_step:
            while len(turns) < _TURNS_AHEAD:
                orders = count, last_step, publishing.due(), saving.due() or not self._is_secure
                turns.append([host.train.remote(*orders) for host in hosts])
            turn = self._take(self._first_of(turns.popleft(), worth_waiting=stepped))
            stepped = True
            if turn.losses:
                count = math.ceil(_TURN_SECONDS / turn.step_seconds)
        turns.append([host.train.remote(0, last_step, False, True) for host in hosts])
        for calls in turns:
            self._take(self._first_of(calls))

    def _take(self, turn: Trained) -> Trained:
        self.step = turn.step
        self.turns.append(turn._replace(weights=None, state=None))
        if turn.weights:
            self._publish(turn.weights)
        if turn.state and turn.step:
            self._shelf.attempt("checkpoints", partial(self._checkpoints.save, turn.state))
            self._saved, self._failures = turn.state, 0
        return turn

    def _publish(self, weights: Weights) -> None:
        """The driver's own copy outlives the learner's node."""
        self.step = weights.version
        self.publication = Publication(ray.put(weights), time.monotonic())


class NoLearning:
    """`Learning` for a run that has no learner, whose steps are the search's turns."""

    publication, restarts, error = None, 0, None

    def __init__(self, run: Run) -> None:
        self._run, self.turns = run, deque[Trained]()

    @property
    def step(self) -> int:
        return self._run.progress.step

    def is_alive(self) -> bool:
        return self.step < (self._run.experiment.steps or math.inf)

    def start(self) -> None:
        """There is nothing to start."""

    def secure(self, step: int) -> bool:
        return True

    def finish(self) -> None:
        """There is nothing to save."""
