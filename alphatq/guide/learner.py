"""Regresses the guide on its actors' targets."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alphatq.agent.descent import LearnerState
from alphatq.agent.regression import params_of, state_with
from alphatq.agent.replay import Items
from alphatq.agent.settings import LearnerSettings
from alphatq.guide.network import GuideNetwork
from alphatq.guide.settings import GuideSettings
from alphatq.search.guided.guide import shipped_guide
from alphatq.search.guided.view import OVERALL_FEATURES, VARIABLE_FEATURES


def first_state(guide: GuideSettings, settings: LearnerSettings, seed: int) -> LearnerState:
    if guide.start == "shipped":
        return state_with(params_of(shipped_guide().arrays), settings)
    blank = jnp.zeros((1, VARIABLE_FEATURES)), jnp.ones(1, bool), jnp.zeros(OVERALL_FEATURES)
    params = GuideNetwork(guide.width).init(jax.random.key(seed), *blank)["params"]
    return state_with(params, settings)


def loss(params: Any, batch: Items) -> Array:
    network = GuideNetwork(len(params["hidden"]["bias"]))
    inputs = batch["variables"], batch["is_variable"][:, None], batch["overall"]
    errors = network.apply({"params": params}, *inputs) - batch["targets"]
    return jnp.square(errors).mean(axis=-1).mean(where=batch["is_burst"])
