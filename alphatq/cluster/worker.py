"""What runs on each CPU of the cluster: self-play or the search, a turn at a time."""

import os
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import ray

from alphatq.agent.blueprint import Weights
from alphatq.cluster.buffers import Outbox
from alphatq.cluster.replay import ReplayAddress, ReverbReplay
from alphatq.experiments.games import FINE_TUNING_LAYOUT, AnyActor, Game
from alphatq.experiments.tasks import SearchWork, perform


@dataclass(frozen=True)
class Brief:
    """What every worker of a run is told when it starts."""

    game: Game | None
    replay: ReplayAddress


class Played(NamedTuple):
    """The results of one turn."""

    outcomes: list[Any]
    simulations: int
    dropped: int
    """Games that no Reverb server took."""
    unreported: int
    """Games that ended, and are not among the `outcomes`."""


def use_one_cpu() -> None:
    """Leaves the accelerators to the learner, and the other cores to other workers."""
    os.environ["PJRT_NPROC"] = "1"
    jax.config.update("jax_platforms", "cpu")


class Worker:
    """Holds nothing that the run would miss, so it may die at any time."""

    def __init__(self, brief: Brief, seed: int) -> None:
        use_one_cpu()
        self._brief, self._seed = brief, seed
        self._replay = ReverbReplay(brief.replay)
        self._outbox = Outbox(self._replay)
        self._fine_tuning_replay = ReverbReplay(replace(brief.replay, layout=FINE_TUNING_LAYOUT))
        self._actor: AnyActor | None = None

    def ready(self) -> str:
        """Gives its node, once the worker has found a CPU and started."""
        return str(ray.get_runtime_context().get_node_id())

    def play(
        self, seconds: float, priorities: Sequence[float], weights: Weights | None, most_games: int
    ) -> Played:
        """Makes moves for this long, and at least one, and stores at most so many of its games.

        The first turn must bring weights.
        """
        game, deadline = self._brief.game, time.monotonic() + seconds
        assert game is not None
        if self._actor is None:
            assert weights is not None
            self._actor = game.actor(weights, self._outbox, self._seed, jobs=1)
        elif weights is not None:
            self._actor.load(weights)
        self._actor.focus(priorities)
        simulations, dropped = self._actor.simulations, self._replay.dropped
        outcomes = self._actor.step()
        while time.monotonic() < deadline:
            outcomes += self._actor.step()
        self._outbox.flush(most_games)
        reported = game.worth_reporting(outcomes, most_games)
        return Played(
            reported,
            self._actor.simulations - simulations,
            self._replay.dropped - dropped,
            len(outcomes) - len(reported),
        )

    def search(self, task: SearchWork) -> tuple[Any, float]:
        return perform(task, 1, threading.Event(), self._fine_tuning_replay)
