"""TensorGame: subtract cubes of factors from a tensor until nothing is left.

A factor is uint8[N], never zero. A zero row in a list of factors stands for no factor.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.environment.settings import GameSettings
from alphatq.tensors import CostModel

TOFFOLI_PATTERN = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [1, 1, 1], [0, 1, 1]], np.uint8
)
"""The moves of a Toffoli gadget, as sums of its factors a, b, c. No three in a row make a CS."""


@dataclass(frozen=True)
class Rules:
    """What is fixed for all games of an experiment."""

    size: int
    model: CostModel
    max_moves: int
    history: int
    complete_toffolis: bool

    @classmethod
    def of(cls, settings: GameSettings, model: CostModel, size: int, alternating: bool) -> Rules:
        """Fills in the defaults, for targets of up to `size` variables.

        Stored runs rely on these defaults: to change one is to change their format.
        """
        size = settings.size or size
        gadgets = model is not CostModel.NONE
        complete = settings.complete_toffolis
        complete = gadgets and (alternating if complete is None else complete)
        toffolis = max(3, -(-size * size // 8))
        if gadgets:
            moves, history = (3 * toffolis, 2) if complete else (7 * toffolis, 6)
        else:
            moves, history = max(2 * size + 8, 3 * size * size // 5), 0
        if settings.history is not None:
            history = settings.history
        return cls(size, model, settings.max_moves or min(moves, 250), history, complete)

    @property
    def gadgets(self) -> bool:
        return self.model is not CostModel.NONE

    @property
    def memory(self) -> int:
        """The number of past factors that a state keeps."""
        return max(self.history, 2 if self.complete_toffolis or not self.gadgets else 6)


class State(NamedTuple):
    """A position. The network sees all of it but the loose factors beyond `Rules.history`."""

    residual: Array
    """uint8[N, N, N]: what is left of the tensor."""
    loose: Array
    """uint8[memory, N]: the factors played since the last gadget, the newest first."""
    moves: Array
    """int32[]: the number of moves made."""


def start(rules: Rules, tensor: Array) -> State:
    """The position before the first move."""
    return State(tensor, jnp.zeros((rules.memory, rules.size), jnp.uint8), jnp.int32(0))


def is_finished(state: State) -> Array:
    return ~state.residual.any()


def is_over(rules: Rules, state: State) -> Array:
    return is_finished(state) | (state.moves >= rules.max_moves)


def sums(selections: Array | np.ndarray, factors: Array) -> Array:
    """uint8[S, N]: the sums of factors[F, N] that selections[S, F] pick."""
    return (factors * selections[:, :, None]).sum(1, dtype=jnp.uint8) & 1


def cube(factor: Array) -> Array:
    return factor[:, None, None] & factor[:, None] & factor


def tensor_of(points: Array) -> Array:
    """The sum of the cubes of points[P, N]."""
    real = points.astype(jnp.float32)
    counts = jnp.einsum("pij,pk->ijk", real[:, :, None] * real[:, None, :], real)
    return (counts.astype(jnp.int32) & 1).astype(jnp.uint8)


def penalty(rules: Rules, residual: Array) -> Array:
    """The cost of a plain decomposition of the residual, so never less than its least cost.

    That is one gate for each monomial, or those gates written out in T gates with equal pairs
    cancelled, whichever is cheaper.
    """
    i, j, k = np.ogrid[: rules.size, : rules.size, : rules.size]
    pairs = np.triu(np.ones((rules.size, rules.size), np.int32), 1)
    tensor = residual.astype(jnp.int32)
    linear, quadratic = jnp.einsum("iii->i", tensor), jnp.einsum("iij->ij", tensor) * pairs
    cubic = tensor * ((i < j) & (j < k))
    cost_of = rules.model.cost
    gates = linear.sum() + cost_of(cs=1) * quadratic.sum() + cost_of(ccz=1) * cubic.sum()
    doubles = quadratic + cubic.sum(0) + cubic.sum(1) + cubic.sum(2)
    singles = linear + quadratic.sum(0) + quadratic.sum(1)
    singles += cubic.sum((0, 1)) + cubic.sum((0, 2)) + cubic.sum((1, 2))
    return jnp.minimum(gates, cubic.sum() + (doubles & 1).sum() + (singles & 1).sum())


def _gadget_points(factors: Array) -> tuple[Array, Array]:
    """The seven points of factors[3, N], and whether the factors are independent."""
    points = sums(TOFFOLI_PATTERN, factors)
    return points, points.any(1).all()


def advance(rules: Rules, state: State, factor: Array) -> tuple[State, Array]:
    """Plays a factor whatever the move limit. Gives the next state and what the move cost."""
    recent = jnp.concatenate([factor[None], state.loose])
    residual = state.residual ^ cube(factor)
    cost, closes = jnp.int32(1), jnp.bool_(False)
    if rules.gadgets:
        cs = recent[:3].any(1).all() & (recent[0] == recent[1] ^ recent[2]).all()
        if rules.complete_toffolis:
            points, toffoli = _gadget_points(recent[2::-1])
            for point in points[3:] * toffoli:
                residual ^= cube(point)
        else:
            points, independent = _gadget_points(recent[6:3:-1])
            toffoli = independent & (points == recent[6::-1]).all()
        paid = 2 if rules.complete_toffolis else 6
        cost = jnp.where(cs, rules.model.cost(cs=1) - 2, cost)
        cost = jnp.where(toffoli, rules.model.cost(ccz=1) - paid, cost)
        closes = cs | toffoli
    return State(residual, recent[:-1] * ~closes, state.moves + 1), cost


def step(rules: Rules, state: State, factor: Array) -> tuple[State, Array]:
    """Plays a factor. Gives the next state and the reward. A game that is over stays as it is."""
    following, cost = advance(rules, state, factor)
    cost += jnp.where(following.moves >= rules.max_moves, penalty(rules, following.residual), 0)
    over = is_over(rules, state)
    following = jax.tree.map(lambda old, new: jnp.where(over, old, new), state, following)
    return following, jnp.where(over, 0, -cost).astype(jnp.float32)
