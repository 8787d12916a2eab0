"""A trained network as an engine for tensors that it may never have seen."""

from dataclasses import dataclass, replace
from pathlib import Path

from alphatq.agent.actor import Actor
from alphatq.agent.blueprint import Blueprint, Weights
from alphatq.agent.settings import ActorSettings
from alphatq.errors import InputError
from alphatq.experiments.checkpoints import Checkpoints
from alphatq.experiments.games import PointerGame, TensorGame, game_of
from alphatq.experiments.run_directory import Run
from alphatq.pointer.actor import PointerActor
from alphatq.pointer.plan import PointerPlan
from alphatq.tensors import CostModel, Decomposition

_LARGEST_TO_PLAY = 256
"""A game on so many variables takes some seconds, in which the search cannot stop it."""
_BATCH, _WHOLE_GAMES, _RESUMING_STEPS = 16, 16, 48


@dataclass(frozen=True)
class TrainedAgent:
    """Plays by the rules that it was trained on, and ranks its games by `model`."""

    blueprint: Blueprint
    weights: Weights
    model: CostModel

    @property
    def max_dimension(self) -> int:
        return self.blueprint.rules.size

    def propose(self, tensor: Decomposition, seed: int) -> Decomposition | None:
        """The best finished game, from one batch that plays up to the move limit."""
        if tensor.dimension > self.max_dimension:
            raise ValueError(f"{tensor.dimension} variables, but at most {self.max_dimension} fit")
        dense = tensor.dense()
        if not dense.any():
            return Decomposition(tensor.dimension)
        actor = Actor(self.blueprint, [dense], self.weights, seed=seed % 2**64)
        outcomes = [each for _ in range(self.blueprint.rules.max_moves) for each in actor.step()]
        games = [outcome.decomposition for outcome in outcomes if outcome.finished]
        if self.model is CostModel.NONE:
            games = [game.expanded() for game in games]
        games.sort(key=lambda game: game.cost(self.model))
        return next((game for game in games if game.same_tensor(tensor)), None)


@dataclass(frozen=True)
class TrainedPointer:
    """The same for the pointer network, which takes tensors of other sizes than it has seen."""

    plan: PointerPlan
    weights: Weights
    model: CostModel

    @property
    def max_dimension(self) -> int:
        return max(_LARGEST_TO_PLAY, self.plan.largest)

    def propose(self, tensor: Decomposition, seed: int) -> Decomposition | None:
        """The best game, from a batch that plays the whole tensor and then resumes for a while."""
        if not any(tensor.slices()):
            return Decomposition(tensor.dimension)
        monomials = Decomposition.from_dense(tensor.dense())
        settings = self.plan.settings.model_copy(update={"actor": ActorSettings(batch=_BATCH)})
        actor = PointerActor(
            replace(self.plan, settings=settings), [monomials], self.weights, seed=seed % 2**64
        )
        lines, whole_games = actor.lines[0], 0
        while lines.best is None and whole_games < _WHOLE_GAMES:
            whole_games += len(actor.step())
        for _ in range(_RESUMING_STEPS if lines.best else 0):
            actor.step()
        if lines.best is None or not lines.best.same_tensor(tensor):
            return None
        return lines.best.expanded() if self.model is CostModel.NONE else lines.best


def load_agent(run: Path, model: CostModel) -> TrainedAgent | TrainedPointer:
    """The newest checkpoint of a run directory, which may still be training."""
    game = game_of(opened := Run.open(run))
    if game is None:
        raise InputError("this run has no agent, as its targets gave it no tensor", run)
    if not isinstance(game, TensorGame | PointerGame):
        name = opened.experiment.trains
        raise InputError(
            f"this run trains a {name}: export it, and give {name}.npz to --{name}", run
        )
    state = Checkpoints(run, game).latest()
    if state is None:
        raise InputError("the run has no checkpoint yet: train it first", run)
    if isinstance(game, PointerGame):
        return TrainedPointer(game.plan, state.weights(), model)
    return TrainedAgent(game.blueprint, state.weights(), model)
