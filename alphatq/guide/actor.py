"""Plays groups of episodes, and turns each into a target for the guide.

The episodes of a group have one start, and differ in the noise on the guide's outputs. An episode's
advantage is how far it fell below the group's mean. The advantage times the noise estimates the
gradient of the fall with respect to the outputs, so a target is the outputs, moved along that.
Regressing on targets needs no fresh weights, which lets any number of actors feed one learner.
"""

import random
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from alphatq.agent.blueprint import Weights
from alphatq.agent.replay import GAMES, Replay
from alphatq.guide import records
from alphatq.guide.network import as_guide
from alphatq.guide.settings import GuideSettings
from alphatq.guide.tensors import training_tensor, validation_tensors
from alphatq.search.guided import energy
from alphatq.search.guided.episode import Burst, play
from alphatq.search.guided.guide import Guide
from alphatq.search.guided.terrain import Terrain
from alphatq.search.guided.walk import GuidedWalk
from alphatq.tensors import Decomposition

_SPEED_SHARE = 0.25
"""The part of a score that is the mean over the bursts. The rest is where the episode ended."""
_NEGLIGIBLE = 0.01
"""A group whose scores differ by less than this share has small advantages."""


@dataclass(frozen=True)
class Group:
    """What an actor reports of some episodes."""

    episodes: int
    before: float
    after: float
    """The Toffolis at their start and at their end, in all."""
    is_validation: bool = False
    target: int | None = None
    """The number of the tensor, if it is one of the experiment's."""
    best: Decomposition | None = None
    """The shortest scheme of that tensor."""


class _Start(NamedTuple):
    terrain: Terrain
    scheme: Decomposition
    """In the terrain's basis."""
    target: int | None = None

    @classmethod
    def of(cls, tensor: Decomposition, seed: int, target: int | None = None) -> "_Start":
        terrain = Terrain.of(tensor, seed)
        return cls(terrain, terrain.embedding.inner, target)


def _score(bursts: Sequence[Burst]) -> float:
    mean = sum(burst.least for burst in bursts) / len(bursts)
    return _SPEED_SHARE * mean + (1 - _SPEED_SHARE) * bursts[-1].least


def least_after_an_episode(guide: Guide, scheme: Decomposition, seed: int) -> int:
    start = _Start.of(scheme, seed)
    walk = GuidedWalk(start.terrain, start.scheme, seed)
    play(walk, guide, np.zeros(energy.SIZE), 0, np.zeros(1, np.int64))
    return walk.least


class GuideActor:
    def __init__(
        self,
        settings: GuideSettings,
        targets: Mapping[int, Decomposition],
        weights: Weights,
        replay: Replay,
        seed: int,
        jobs: int,
    ) -> None:
        """`targets` are schemes of two terms or more. The results do not depend on `jobs`."""
        self._settings, self._targets, self._replay, self._jobs = settings, targets, replay, jobs
        self._rng, self._noise = random.Random(seed), np.random.default_rng(seed)
        self._groups = 0
        self._last: _Start | None = None
        self._priorities: Sequence[float] = ()
        self.simulations = 0
        """The number of bursts so far."""
        self.load(weights)

    def load(self, weights: Weights) -> None:
        self._guide = as_guide(weights.params)

    def focus(self, priorities: Sequence[float]) -> None:
        self._priorities = priorities

    def step(self) -> list[Group]:
        """Plays one group, and at times the validation tensors first."""
        due = self._groups % self._settings.validate_every == 0
        self._groups += 1
        return [self._validate(), self.play_group()] if due else [self.play_group()]

    def _episode(
        self, start: _Start, noise: np.ndarray, seed: int
    ) -> tuple[GuidedWalk, list[Burst]]:
        walk = GuidedWalk(start.terrain, start.scheme, seed)
        return walk, play(walk, self._guide, noise, 0, np.zeros(1, np.int64))

    def _validate(self) -> Group:
        tensors, least = validation_tensors(), partial(least_after_an_episode, self._guide, seed=0)
        with ThreadPoolExecutor(self._jobs) as pool:
            after = sum(pool.map(least, tensors))
        return Group(
            len(tensors), sum(len(each.ccz) for each in tensors), after, is_validation=True
        )

    def _next_start(self) -> _Start:
        rng, settings = self._rng, self._settings
        if self._last and len(self._last.scheme.ccz) > 1 and rng.random() < settings.continue_share:
            return self._last
        if self._targets and rng.random() < settings.targets_share:
            shares = [self._priorities[k] for k in self._targets] if self._priorities else None
            (target,) = rng.choices(list(self._targets), shares)
            return _Start.of(self._targets[target], rng.getrandbits(63), target)
        return _Start.of(training_tensor(rng), rng.getrandbits(63))

    def play_group(self) -> Group:
        start, settings = self._next_start(), self._settings
        half = self._noise.normal(0, settings.noise, (settings.pairs, energy.SIZE))
        noises = np.concatenate([half, -half])
        seeds = [self._rng.getrandbits(63) for _ in noises]
        with ThreadPoolExecutor(self._jobs) as pool:
            walks, episodes = zip(
                *pool.map(partial(self._episode, start), noises, seeds), strict=True
            )
        scores = np.array([_score(bursts) for bursts in episodes])
        advantages = (scores.mean() - scores) / (scores.std() + _NEGLIGIBLE * scores.mean())
        for bursts, shift in zip(
            episodes, settings.stride * advantages[:, None] * noises, strict=True
        ):
            self._replay.add(GAMES, records.record(bursts, shift, self._noise))
            self.simulations += len(bursts)
        self._last = start._replace(scheme=min(walks, key=lambda walk: walk.least).best)
        best = None if start.target is None else start.terrain.embedding.lift(self._last.scheme)
        before, after = len(walks) * len(start.scheme.ccz), sum(walk.least for walk in walks)
        return Group(len(walks), before, after, target=start.target, best=best)
