"""Self-play."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.agent import mcts, records
from alphatq.agent.blueprint import Blueprint, Weights
from alphatq.agent.replay import GAMES, Items, Replay
from alphatq.environment import game, symmetries, transcript
from alphatq.environment.game import State
from alphatq.network.model import Params
from alphatq.tensors import Decomposition, gf2


@dataclass(frozen=True)
class Outcome:
    """One game that has ended."""

    tensor: int
    """The tensor's place in the actor's list of tensors."""
    finished: bool
    """Whether the residual reached zero within the move limit."""
    reward: float
    """The sum of its rewards, with the penalty if it is unfinished."""
    decomposition: Decomposition
    """The gates played, in the tensor's own basis. They make the tensor only if it is finished."""
    version: int
    """The version of the weights that made its last move."""
    moves: int = 0


class _Seats(NamedTuple):
    """A batch of games under way."""

    tensor: Array
    basis: Array
    state: State


@partial(jax.jit, static_argnums=0)
def _deal(
    blueprint: Blueprint, tensors: Array, chosen: Array, seed: Array, breadth: Array
) -> _Seats:
    def seat(number: Array, key: Array) -> _Seats:
        basis = symmetries.random_basis(blueprint.settings.game, blueprint.rules.size, key, breadth)
        tensor = symmetries.change_tensor(tensors[number], basis)
        return _Seats(number, basis, game.start(blueprint.rules, tensor))

    return jax.vmap(seat)(chosen, jax.random.split(jax.random.key(seed), len(chosen)))


@partial(jax.jit, static_argnums=0)
def _move(
    blueprint: Blueprint, params: Params, states: State, seed: Array, breadth: Array
) -> tuple[mcts.Plan, State, Array]:
    plan = mcts.plan(blueprint, params, jax.random.key(seed), states, breadth)
    return plan, *jax.vmap(partial(game.step, blueprint.rules))(states, plan.factor)


class Actor:
    """Plays a batch of games, a move at a time, and stores those that end.

    It sees its targets as dense tensors only, never as decompositions.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        tensors: Sequence[np.ndarray],
        weights: Weights,
        replay: Replay | None = None,
        *,
        seed: int = 0,
    ) -> None:
        """`tensors` are non-zero uint8[d, d, d], each with d at most the rules' size."""
        size, batch = blueprint.rules.size, blueprint.settings.actor.batch
        self._blueprint, self._replay = blueprint, replay
        self._dimensions = [len(tensor) for tensor in tensors]
        self._tensors = jnp.asarray(np.stack([np.pad(t, (0, size - len(t))) for t in tensors]))
        self._rng = np.random.default_rng(seed)
        self._records = records.blank(blueprint, GAMES, batch)
        self._rewards = np.zeros(batch)
        self.simulations = 0
        """The number of simulations so far."""
        self.load(weights)
        self.focus(np.ones(len(tensors)))
        self._seats = self._new_seats()

    def load(self, weights: Weights) -> None:
        """Plays on with other weights."""
        self.version, self._breadth = weights.version, np.float32(weights.breadth)
        self._params = jax.device_put(weights.params)

    def focus(self, priorities: Sequence[float] | np.ndarray) -> None:
        """From now on, starts games on each tensor in proportion to its priority."""
        self._shares = np.asarray(priorities, float) / np.sum(priorities)

    def step(self) -> list[Outcome]:
        """Makes one move in every game. A game that ends is stored, reported and replaced."""
        before = self._seats.state
        rows, number = np.arange(len(self._rewards)), before.moves
        plan, states, rewards = jax.device_get(
            _move(self._blueprint, self._params, before, self._seed(), self._breadth)
        )
        self.simulations += len(rows) * self._blueprint.settings.mcts.simulations
        self._records["tensor"][number == 0] = records.pack(before.residual[number == 0])
        self._records["moves"][rows, number] = records.pack(plan.factor)
        self._records["factors"][rows, number] = records.pack(plan.factors)
        self._records["weights"][rows, number] = plan.weights
        self._rewards += rewards
        self._seats = self._seats._replace(state=jax.tree.map(np.array, states))
        finished = ~states.residual.any((1, 2, 3))
        ended = np.flatnonzero(finished | (states.moves >= self._blueprint.rules.max_moves))
        outcomes = [self._outcome(row, bool(finished[row])) for row in ended.tolist()]
        if outcomes:
            self._store(ended, finished)
            self._replace(ended)
        return outcomes

    def _seed(self) -> np.uint32:
        return self._rng.integers(2**32, dtype=np.uint32)

    def _new_seats(self) -> _Seats:
        chosen = self._rng.choice(len(self._shares), len(self._rewards), p=self._shares)
        chosen = chosen.astype(np.int32)
        seats = _deal(self._blueprint, self._tensors, chosen, self._seed(), self._breadth)
        return jax.tree.map(np.array, seats)

    def _moves(self, row: int) -> list[int]:
        return gf2.from_words(self._records["moves"][row, : self._seats.state.moves[row]])

    def _outcome(self, row: int, finished: bool) -> Outcome:
        tensor = int(self._seats.tensor[row])
        played = transcript.decomposition_of(self._blueprint.rules, self._moves(row))
        basis = np.asarray(self._seats.basis[row])
        decomposition = symmetries.change_back(played, basis, self._dimensions[tensor])
        reward, moves = float(self._rewards[row]), int(self._seats.state.moves[row])
        return Outcome(tensor, finished, reward, decomposition, self.version, moves)

    def _swapped(self, row: int) -> Items | None:
        """The game with two actions swapped. No search saw it, so its moves are the targets."""
        rules = self._blueprint.rules
        moves = transcript.swap_actions(rules, self._moves(row), self._rng)
        if moves is None:
            return None
        item = records.blank(self._blueprint, GAMES, 1)
        item["tensor"][0] = self._records["tensor"][row]
        item["moves"][0, : len(moves)] = records.pack(gf2.to_matrix(moves, rules.size))
        item["factors"][0, :, 0] = item["moves"][0]
        item["weights"][0, : len(moves), 0] = 1
        return item

    def _store(self, rows: np.ndarray, finished: np.ndarray) -> None:
        if self._replay is None:
            return
        parts = [{name: values[rows] for name, values in self._records.items()}]
        if self._blueprint.settings.actor.swap_actions:
            parts += filter(None, (self._swapped(row) for row in rows if finished[row]))
        self._replay.add(GAMES, jax.tree.map(lambda *fields: np.concatenate(fields), *parts))

    def _replace(self, rows: np.ndarray) -> None:
        fresh = jax.tree.leaves(self._new_seats())
        for old, new in zip(jax.tree.leaves(self._seats), fresh, strict=True):
            old[rows] = new[rows]
        for values in (*self._records.values(), self._rewards):
            values[rows] = 0
