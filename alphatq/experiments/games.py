"""What an experiment trains: either agent at TensorGame, the guide, or the walk's policy.

The loop, the cluster and the checkpoints know only `Game`, so another needs a class here and a
coordinator.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from alphatq.agent import records
from alphatq.agent.actor import Actor
from alphatq.agent.blueprint import Blueprint, Weights
from alphatq.agent.descent import LearnerState
from alphatq.agent.learner import Learner, state_shapes
from alphatq.agent.regression import Regression
from alphatq.agent.replay import EPISODES, GAMES, TRIES, Layout, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.experiments.agent_coordinator import AgentCoordinator, blueprint_of
from alphatq.experiments.coordinator import Coordinator
from alphatq.experiments.guide_coordinator import GuideCoordinator
from alphatq.experiments.networks import TrainedNetwork, file_of
from alphatq.experiments.pointer_coordinator import PointerCoordinator, plan_of
from alphatq.experiments.policy_coordinator import PolicyCoordinator
from alphatq.experiments.reports import best_and_a_sample
from alphatq.experiments.run_directory import Run
from alphatq.experiments.shelf import Shelf
from alphatq.guide import learner as guide_learner
from alphatq.guide import records as guide_records
from alphatq.guide.actor import GuideActor
from alphatq.guide.network import as_guide
from alphatq.guide.settings import GuideSettings
from alphatq.pointer import learner as pointer_learner
from alphatq.pointer import records as pointer_records
from alphatq.pointer.actor import PointerActor
from alphatq.pointer.plan import PointerPlan
from alphatq.policy import learner as policy_learner
from alphatq.policy import records as policy_records
from alphatq.policy.actor import PolicyActor
from alphatq.policy.network import as_policy
from alphatq.policy.settings import PolicySettings
from alphatq.search.guided.guide import Guide
from alphatq.search.policy import Policy
from alphatq.tensors import Decomposition


class AnyActor(Protocol):
    simulations: int

    def load(self, weights: Weights) -> None: ...

    def focus(self, priorities: Sequence[float]) -> None: ...

    def step(self) -> list[Any]:
        """Plays on. The results go to the game's `Coordinator.report_games`."""


class AnyLearner(Protocol):
    steps: int
    skipped: int

    def prepare(self) -> None:
        """Does what is slow in the first step, so that several hosts can then take it together."""

    def step(self) -> dict[str, float]:
        """The losses, or none if there was nothing to learn from."""

    def is_healthy(self) -> bool: ...

    def state(self) -> LearnerState: ...

    def weights(self) -> Weights: ...


class Game(Protocol):
    """Plain data, which is sent to every actor and learner host."""

    def layout(self) -> Layout: ...

    def state_shapes(self) -> LearnerState: ...

    def actor(self, weights: Weights, replay: Replay, seed: int, jobs: int) -> AnyActor: ...

    def learner(self, replay: Replay, seed: int, state: LearnerState | None) -> AnyLearner: ...

    def coordinator(self, run: Run, replay: Replay) -> Coordinator: ...

    def worth_reporting(self, outcomes: list[Any], most_stored: int) -> list[Any]:
        """What the coordinator needs of a turn that may store this many games in the replay."""

    def checkpointed(self, run_path: Path, state: LearnerState) -> None:
        """Stores what an export needs of a state that has just been saved."""


@dataclass(frozen=True)
class TensorGame:
    """With the paper's network."""

    blueprint: Blueprint
    tensors: Sequence[np.ndarray]

    def layout(self) -> Layout:
        return records.layout(self.blueprint)

    def state_shapes(self) -> LearnerState:
        return state_shapes(self.blueprint)

    def actor(self, weights: Weights, replay: Replay, seed: int, jobs: int) -> AnyActor:
        return Actor(self.blueprint, self.tensors, weights, replay, seed=seed)

    def learner(self, replay: Replay, seed: int, state: LearnerState | None) -> AnyLearner:
        return Learner(self.blueprint, replay, seed=seed, state=state)

    def coordinator(self, run: Run, replay: Replay) -> Coordinator:
        return AgentCoordinator(run, replay)

    def worth_reporting(self, outcomes: list[Any], most_stored: int) -> list[Any]:
        return best_and_a_sample(outcomes, most_stored)

    def checkpointed(self, run_path: Path, state: LearnerState) -> None:
        """Does nothing, as this game's exports are circuits, which come from the archive."""


@dataclass(frozen=True)
class PointerGame:
    plan: PointerPlan
    tensors: Sequence[Decomposition]
    finished: Mapping[int, Decomposition]
    """The agent's best game on each tensor that it has finished, for a new actor to resume."""

    def layout(self) -> Layout:
        return pointer_records.LAYOUT

    def state_shapes(self) -> LearnerState:
        return pointer_learner.first_state(self.plan, 0)

    def actor(self, weights: Weights, replay: Replay, seed: int, jobs: int) -> AnyActor:
        actor = PointerActor(self.plan, self.tensors, weights, replay, seed=seed, jobs=jobs)
        for tensor, game in self.finished.items():
            actor.adopt(tensor, game)
        return actor

    def learner(self, replay: Replay, seed: int, state: LearnerState | None) -> AnyLearner:
        return pointer_learner.PointerLearner(self.plan, replay, seed=seed, state=state)

    def coordinator(self, run: Run, replay: Replay) -> Coordinator:
        return PointerCoordinator(run, replay)

    def worth_reporting(self, outcomes: list[Any], most_stored: int) -> list[Any]:
        return best_and_a_sample(outcomes, most_stored)

    def checkpointed(self, run_path: Path, state: LearnerState) -> None:
        """Does nothing, as this game's exports are circuits, which come from the archive."""


@dataclass(frozen=True)
class GuideGame:
    settings: GuideSettings
    learning: LearnerSettings
    targets: Mapping[int, Decomposition]
    """The run's tensors that are Toffoli schemes, by their number."""

    def layout(self) -> Layout:
        return guide_records.LAYOUT

    def state_shapes(self) -> LearnerState:
        return guide_learner.first_state(self.settings, self.learning, 0)

    def actor(self, weights: Weights, replay: Replay, seed: int, jobs: int) -> AnyActor:
        return GuideActor(self.settings, self.targets, weights, replay, seed, jobs)

    def learner(self, replay: Replay, seed: int, state: LearnerState | None) -> AnyLearner:
        state = state or guide_learner.first_state(self.settings, self.learning, seed)
        return Regression(guide_learner.loss, self.learning, replay, state)

    def coordinator(self, run: Run, replay: Replay) -> Coordinator:
        return GuideCoordinator(run)

    def worth_reporting(self, outcomes: list[Any], most_stored: int) -> list[Any]:
        """All of them, as each sums up a group of episodes."""
        return outcomes

    def checkpointed(self, run_path: Path, state: LearnerState) -> None:
        Shelf(run_path).write(
            file_of(Guide), TrainedNetwork(as_guide(state.params), int(state.step)).to_json()
        )


@dataclass(frozen=True)
class PolicyGame:
    settings: PolicySettings
    learning: LearnerSettings

    def layout(self) -> Layout:
        return policy_records.LAYOUT

    def state_shapes(self) -> LearnerState:
        return policy_learner.first_state(self.settings, self.learning, 0)

    def actor(self, weights: Weights, replay: Replay, seed: int, jobs: int) -> AnyActor:
        return PolicyActor(self.settings, weights, replay, seed, jobs)

    def learner(self, replay: Replay, seed: int, state: LearnerState | None) -> AnyLearner:
        state = state or policy_learner.first_state(self.settings, self.learning, seed)
        return Regression(policy_learner.loss, self.learning, replay, state)

    def coordinator(self, run: Run, replay: Replay) -> Coordinator:
        return PolicyCoordinator(run)

    def worth_reporting(self, outcomes: list[Any], most_stored: int) -> list[Any]:
        """All of them, as each sums up a group of walks."""
        return outcomes

    def checkpointed(self, run_path: Path, state: LearnerState) -> None:
        Shelf(run_path).write(
            file_of(Policy), TrainedNetwork(as_policy(state.params), int(state.step)).to_json()
        )


FINE_TUNING_LAYOUT: Layout = {
    TRIES: policy_records.LAYOUT[GAMES],
    EPISODES: guide_records.LAYOUT[GAMES],
}


def game_of(run: Run) -> Game | None:
    if not run.has_a_learner:
        return None
    experiment, tensors = run.experiment, [block.tensor for block in run.blocks]
    if experiment.has_the_pointer:
        games = enumerate(entry.agent for entry in run.archive.entries)
        finished = {k: run.blocks[k].project(game) for k, game in games if game}
        return PointerGame(plan_of(run), tensors, finished)
    if experiment.trains == "agent":
        return TensorGame(blueprint_of(run), [tensor.dense() for tensor in tensors])
    if experiment.trains == "policy":
        return PolicyGame(experiment.policy, experiment.learner)
    schemes = {
        k: each for k, each in enumerate(tensors) if each.is_alternating and len(each.ccz) > 1
    }
    return GuideGame(experiment.guide, experiment.learner, schemes)
