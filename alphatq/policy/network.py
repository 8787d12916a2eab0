"""The policy in Flax. `search/graphs/perceptron.py` runs the same network in a kernel."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from alphatq.agent.regression import arrays_of
from alphatq.search.policy import WIDTH, Policy


class PolicyNetwork(nn.Module):
    @nn.compact
    def __call__(self, features: Array) -> Array:
        """From [..., FEATURES] to the score of each try."""
        hidden = nn.relu(nn.Dense(WIDTH, name="hidden")(features.astype(jnp.float32)))
        return nn.Dense(1, name="output")(hidden)[..., 0]


def as_policy(params: Any) -> Policy:
    return Policy(arrays_of(params))
