"""Fits the policy to the rate at which tries are rewarded, by Poisson regression."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alphatq.agent.descent import LearnerState
from alphatq.agent.regression import params_of, state_with
from alphatq.agent.replay import Items
from alphatq.agent.settings import LearnerSettings
from alphatq.policy.network import PolicyNetwork
from alphatq.policy.settings import PolicySettings
from alphatq.search.policy import FEATURES, shipped_policy


def first_state(policy: PolicySettings, settings: LearnerSettings, seed: int) -> LearnerState:
    if policy.start == "shipped":
        return state_with(params_of(shipped_policy().arrays), settings)
    params = PolicyNetwork().init(jax.random.key(seed), jnp.zeros(FEATURES))["params"]
    return state_with(params, settings)


def loss(params: Any, batch: Items) -> Array:
    """It is least where a score is the logarithm of the mean reward over the mean work.

    A network that cannot tell tries apart has a loss of 1.
    """
    scores = jnp.asarray(PolicyNetwork().apply({"params": params}, batch["features"]))
    return (jnp.exp(scores) * batch["work"] - scores * batch["rewards"]).mean()
