"""The guide in Flax. `search/guided/guide.py` runs the same network in NumPy."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from alphatq.agent.regression import arrays_of
from alphatq.search.guided import energy
from alphatq.search.guided.guide import Guide


class GuideNetwork(nn.Module):
    width: int

    @nn.compact
    def __call__(self, variables: Array, is_variable: Array, overall: Array) -> Array:
        """From [..., d, features], bool[..., d] and [..., features] to [..., energy.SIZE]."""
        each = jnp.tanh(nn.Dense(self.width, name="variables")(variables.astype(jnp.float32)))
        pooled = each.mean(axis=-2, where=is_variable[..., None])
        hidden = nn.Dense(self.width, name="hidden")(jnp.concatenate([pooled, overall], axis=-1))
        return nn.Dense(energy.SIZE, kernel_init=nn.initializers.zeros, name="outputs")(
            jnp.tanh(hidden)
        )


def as_guide(params: Any) -> Guide:
    return Guide(arrays_of(params))
