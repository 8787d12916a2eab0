"""Regresses the guide on its actors' targets. The network is so small that one device will do."""

import time
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from alphatq.agent.blueprint import Weights
from alphatq.agent.learner import LearnerState, optimizer_for
from alphatq.agent.replay import GAMES, Items, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.guide.network import GuideNetwork, params_of
from alphatq.guide.settings import GuideSettings
from alphatq.search.guided.guide import shipped_guide
from alphatq.search.guided.view import OVERALL_FEATURES, VARIABLE_FEATURES

_WAIT_SECONDS = 0.05


def first_state(guide: GuideSettings, settings: LearnerSettings, seed: int) -> LearnerState:
    if guide.start == "shipped":
        params = params_of(shipped_guide())
    else:
        blank = jnp.zeros((1, VARIABLE_FEATURES)), jnp.ones(1, bool), jnp.zeros(OVERALL_FEATURES)
        params = GuideNetwork(guide.width).init(jax.random.key(seed), *blank)["params"]
    return LearnerState(jnp.int32(0), params, optimizer_for(settings).init(params))


def _loss(params: Any, batch: Items) -> Array:
    network = GuideNetwork(len(params["hidden"]["bias"]))
    inputs = batch["variables"], batch["is_variable"][:, None], batch["overall"]
    errors = network.apply({"params": params}, *inputs) - batch["targets"]
    return jnp.square(errors).mean(axis=-1).mean(where=batch["is_burst"])


@partial(jax.jit, static_argnums=0)
def _update(
    settings: LearnerSettings, state: LearnerState, batch: Items
) -> tuple[LearnerState, Array]:
    loss, gradient = jax.value_and_grad(_loss)(state.params, batch)
    change, optimizer = optimizer_for(settings).update(gradient, state.optimizer, state.params)
    return LearnerState(state.step + 1, optax.apply_updates(state.params, change), optimizer), loss


def _is_finite(state: LearnerState) -> bool:
    return all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state))


class GuideLearner:
    def __init__(self, settings: LearnerSettings, replay: Replay, state: LearnerState) -> None:
        self._settings, self._replay, self._state = settings, replay, state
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
        """One update, and its loss. With no episodes to be had, it waits briefly and gives none."""
        batch = self._replay.sample(GAMES, self._settings.batch)
        if batch is None:
            time.sleep(_WAIT_SECONDS)
            return {}
        state, loss = _update(self._settings, self._state, batch)
        if _is_finite(state):
            self._state, self.steps, self.skipped = state, self.steps + 1, 0
        else:
            self.skipped += 1
        return {"total": float(loss)}

    def is_healthy(self) -> bool:
        return _is_finite(self._state)
