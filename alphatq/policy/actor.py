"""Walks on generated graphs with the latest policy, and stores a sample of its tries.

The learner fits the reward that a try earns, given its features. That does not rest on how likely
the try was, so actors may walk with stale weights, and any number of them can feed one learner.
"""

import random
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from alphatq.agent.blueprint import Weights
from alphatq.agent.replay import GAMES, Replay
from alphatq.policy.graphs import training_graph, validation_graphs
from alphatq.policy.network import as_policy
from alphatq.policy.records import items_of
from alphatq.policy.settings import PolicySettings
from alphatq.search.graphs import Graph, Pilot, lone_walk

_WORK = 25 * 10**7
"""Of one walk: about as many steps as are recorded."""
_LEAST_GATES = 20
"""A smaller graph has little left to teach."""


class Walks(NamedTuple):
    """What an actor reports of some walks."""

    walks: int
    before: int
    after: int
    """The Toffolis at their start and at their end, in all."""
    is_validation: bool = False


class PolicyActor:
    def __init__(
        self, settings: PolicySettings, weights: Weights, replay: Replay, seed: int, jobs: int
    ) -> None:
        self._settings, self._replay, self._rng = settings, replay, random.Random(seed)
        self._graphs = [training_graph(self._rng) for _ in range(jobs)]
        self._validated_at = -settings.validate_every
        self.simulations = 0
        """The number of walks so far."""
        self.load(weights)

    def load(self, weights: Weights) -> None:
        self._policy = as_policy(weights.params)

    def focus(self, priorities: Sequence[float]) -> None:
        """Does nothing, as it plays none of the run's tensors."""

    def step(self) -> list[Walks]:
        """Takes one walk on each core, and at times walks on the validation graphs first."""
        if self.simulations - self._validated_at < self._settings.validate_every:
            return [self._train()]
        self._validated_at = self.simulations
        return [self._validate(), self._train()]

    def _validate(self) -> Walks:
        graphs = validation_graphs()
        with ThreadPoolExecutor(len(self._graphs)) as pool:
            walk = partial(lone_walk, Pilot(self._policy), _WORK)
            after = sum(each.best.toffolis for each in pool.map(walk, graphs, range(len(graphs))))
        return Walks(len(graphs), sum(each.toffolis for each in graphs), after, is_validation=True)

    def _next_after(self, graph: Graph) -> Graph:
        if len(graph.gates) >= _LEAST_GATES and self._rng.random() < self._settings.continue_share:
            return graph
        return training_graph(self._rng)

    def _train(self) -> Walks:
        graphs, seeds = self._graphs, [self._rng.getrandbits(63) for _ in self._graphs]
        with ThreadPoolExecutor(len(graphs)) as pool:
            walk = partial(lone_walk, Pilot(self._policy, records=True), _WORK)
            walks = list(pool.map(walk, graphs, seeds))
        for walked in walks:
            if walked.tries:
                self._replay.add(GAMES, items_of(walked.tries))
        self.simulations += len(walks)
        self._graphs = [self._next_after(walked.last) for walked in walks]
        after = sum(walked.best.toffolis for walked in walks)
        return Walks(len(walks), sum(graph.toffolis for graph in graphs), after)
