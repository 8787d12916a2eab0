"""The learner of a network that is so small that one device will do."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array

from alphatq.agent.blueprint import Weights
from alphatq.agent.descent import LearnerState, optimizer_for
from alphatq.agent.replay import GAMES, Items, Replay
from alphatq.agent.settings import LearnerSettings

Loss = Callable[[Any, Items], Array]
"""Of the parameters, on a batch."""

_WAIT_SECONDS = 0.05


def arrays_of(params: Any) -> dict[str, np.ndarray]:
    return {name: np.asarray(array) for name, array in flatten_dict(params, sep="/").items()}


def params_of(arrays: Any) -> Any:
    return unflatten_dict(dict(arrays), sep="/")


def state_with(params: Any, settings: LearnerSettings) -> LearnerState:
    return LearnerState(jnp.int32(0), params, optimizer_for(settings).init(params))


@partial(jax.jit, static_argnums=(0, 1))
def _update(
    loss: Loss, settings: LearnerSettings, state: LearnerState, batch: Items
) -> tuple[LearnerState, Array]:
    value, gradient = jax.value_and_grad(loss)(state.params, batch)
    change, optimizer = optimizer_for(settings).update(gradient, state.optimizer, state.params)
    return LearnerState(state.step + 1, optax.apply_updates(state.params, change), optimizer), value


def _is_finite(state: LearnerState) -> bool:
    return all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state))


class Regression:
    def __init__(
        self, loss: Loss, settings: LearnerSettings, replay: Replay, state: LearnerState
    ) -> None:
        self._loss, self._settings, self._replay, self._state = loss, settings, replay, state
        self.steps = int(state.step)
        self.skipped = 0
        """The number of steps in a row that changed nothing, as their result was not finite."""

    def state(self) -> LearnerState:
        return jax.tree.map(np.array, self._state)

    def weights(self) -> Weights:
        return Weights(self.steps, self.state().params)

    def prepare(self) -> None:
        """Does nothing, as this learner's step involves no other host."""

    def step(self) -> dict[str, float]:
        """One update, and its loss. With no items to be had, it waits briefly and gives none."""
        batch = self._replay.sample(GAMES, self._settings.batch)
        if batch is None:
            time.sleep(_WAIT_SECONDS)
            return {}
        state, loss = _update(self._loss, self._settings, self._state, batch)
        if _is_finite(state):
            self._state, self.steps, self.skipped = state, self.steps + 1, 0
        else:
            self.skipped += 1
        return {"total": float(loss)}

    def is_healthy(self) -> bool:
        return _is_finite(self._state)
