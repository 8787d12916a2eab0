"""What the learner minimises."""

import jax.numpy as jnp
import optax
from jax import Array


def policy_loss(log_probabilities: Array, weights: Array) -> Array:
    """[B]: the cross-entropy from the target weights[B, K] to the policy on the same factors."""
    return -jnp.where(weights > 0, weights * log_probabilities, 0).sum(-1)


def quantile_loss(quantiles: Array, returns: Array) -> Array:
    """[B]: the Huber quantile regression loss of quantiles[B, Q], which are in rising order."""
    count = quantiles.shape[-1]
    levels = (jnp.arange(count) + 0.5) / count
    errors = returns[:, None] - quantiles
    return (jnp.abs(levels - (errors < 0)) * optax.huber_loss(errors)).mean(-1)
