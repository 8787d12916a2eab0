"""What runs on each learner node. Several hosts are one learner, through `jax.distributed`."""

import time
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import jax
import ray
from jax.experimental import multihost_utils

from alphatq.agent.blueprint import Weights
from alphatq.agent.descent import LearnerState
from alphatq.agent.replay import GAMES
from alphatq.cluster.buffers import Prefetcher
from alphatq.cluster.replay import ReplayAddress, ReverbReplay
from alphatq.cluster.servers import free_port
from alphatq.experiments.games import Game
from alphatq.experiments.loop import check_finite, check_healthy


class Trained(NamedTuple):
    """The results of one turn."""

    step: int
    losses: dict[str, float]
    """The mean of each loss over the turn."""
    step_seconds: float
    starved: float
    """The share of its steps in which demonstrations stood in for played games."""
    weights: Weights | None
    state: LearnerState | None


def join(meeting_point: str, hosts: int, rank: int) -> None:
    """Makes the devices of all hosts one mesh. It must come before any other use of JAX."""
    if hosts > 1:
        jax.distributed.initialize(
            meeting_point, hosts, rank, cluster_detection_method="deactivate"
        )
        # CPU hosts connect at their first collective, and wait only 30 s for each other. They are
        # in step now, but may not be once each has compiled the learner.
        multihost_utils.sync_global_devices("joined")


def _means(steps: Sequence[dict[str, float]]) -> dict[str, float]:
    names = {name: None for step in steps for name in step}
    return {name: fmean(step[name] for step in steps if name in step) for name in names}


class LearnerHost:
    """All hosts must be given the same turns."""

    def meeting_point(self) -> str:
        """An address at which the other hosts can find this one."""
        return f"{ray.util.get_node_ip_address()}:{free_port()}"

    def start(
        self,
        place: tuple[str, int, int],
        game: Game,
        replay: ReplayAddress,
        seed: int,
        state: LearnerState | None,
    ) -> Weights | None:
        """`place` holds the arguments of `join`. Only the first host hands anything large back."""
        join(*place)
        self._first = place[2] == 0
        self._replay = Prefetcher(ReverbReplay(replay))
        self._learner = game.learner(self._replay, seed, state)
        self._learner.prepare()
        return self._learner.weights() if self._first else None

    def train(self, count: int, last_step: float, weights: bool, state: bool) -> Trained:
        """Takes `count` steps, or stops at `last_step`. The flags say what to hand back."""
        learner, replay = self._learner, self._replay
        began, losses = time.monotonic(), []
        for _ in range(count):
            if learner.steps < last_step:
                step = learner.step()
                check_finite(learner)
                if step and not learner.skipped:
                    losses.append(step)
        seconds = time.monotonic() - began
        starved = replay.missed.pop(GAMES, 0) / replay.asked.pop(GAMES, 1)
        if state:
            check_healthy(learner)
        return Trained(
            learner.steps,
            _means(losses),
            seconds / max(1, len(losses)),
            starved,
            learner.weights() if weights and self._first else None,
            learner.state() if state and self._first else None,
        )
