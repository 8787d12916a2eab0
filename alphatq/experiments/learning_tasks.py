"""The work of fine-tuning the guide or the policy, as tasks that any process can do."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from alphatq.agent.blueprint import Weights
from alphatq.agent.descent import LearnerState
from alphatq.agent.regression import Loss, Regression, params_of, state_with
from alphatq.agent.replay import EPISODES, OneTable, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.experiments import tuning
from alphatq.guide.actor import GuideActor, least_after_an_episode
from alphatq.guide.settings import GuideSettings
from alphatq.search.graphs import Graph, Pilot, lone_walk
from alphatq.search.guided.guide import Guide
from alphatq.search.networks import SearchNetwork
from alphatq.search.policy import Policy
from alphatq.tensors import Decomposition
from alphatq.tensors.stopwatch import Stopwatch


@dataclass(frozen=True)
class GuidePractice:
    """Episodes on some schemes, whose targets go into the replay."""

    settings: GuideSettings
    schemes: Sequence[Decomposition]
    guide: SearchNetwork
    seconds: float
    seed: int

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> int:
        """Gives the number of episodes."""
        weights, episodes = Weights(0, params_of(self.guide.arrays)), 0
        schemes, table = dict(enumerate(self.schemes)), OneTable(replay, EPISODES)
        actor = GuideActor(self.settings, schemes, weights, table, self.seed, jobs)
        with Stopwatch() as watch:
            while not episodes or (watch.read() < self.seconds and not interrupt.is_set()):
                episodes += actor.play_group().episodes
        return episodes


@dataclass(frozen=True)
class Fit:
    """Some steps of a network's learner."""

    loss: Loss
    settings: LearnerSettings
    table: str
    start: SearchNetwork
    state: LearnerState | None
    """With none, the learner begins from `start`."""
    steps: int

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> LearnerState:
        state = self.state or state_with(params_of(self.start.arrays), self.settings)
        learner = Regression(self.loss, self.settings, OneTable(replay, self.table), state)
        for _ in range(self.steps):
            if interrupt.is_set() or not learner.step():
                break
        return learner.state()


class Match(NamedTuple):
    start: Any
    """A graph for two policies, or a scheme for two guides."""
    seed: int


def _toffolis_left(network: SearchNetwork, match: Match) -> int:
    if isinstance(network, Guide):
        return least_after_an_episode(network, *match)
    assert isinstance(network, Policy) and isinstance(match.start, Graph)
    return lone_walk(Pilot(network), tuning.WORK_OF_A_MATCH, *match).best.toffolis


@dataclass(frozen=True)
class Trial:
    """Two networks of one kind, each with the same work from the same starts."""

    challenger: SearchNetwork
    holder: SearchNetwork
    matches: Sequence[Match]

    def _log_ratio(self, match: Match) -> float:
        ours, theirs = (_toffolis_left(each, match) for each in (self.challenger, self.holder))
        return float(np.log((ours + 1) / (theirs + 1)))

    def run(self, jobs: int, interrupt: threading.Event, replay: Replay) -> list[float]:
        """For each match, the logarithm of the challenger's Toffolis over the holder's."""
        with ThreadPoolExecutor(jobs) as pool:
            return list(pool.map(self._log_ratio, self.matches))
