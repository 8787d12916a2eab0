"""The whole network, from a batch of states to a policy and quantiles of the return."""

from typing import Any, cast

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from alphatq.environment.game import Rules, State, start
from alphatq.network.policy import PolicyHead, PositionEncoding
from alphatq.network.settings import NetworkSettings
from alphatq.network.torso import FeedForward, Torso

Params = Any
"""Nested dictionaries of float32 arrays."""


class Readout(nn.Module):
    """Condenses the torso's grid into what the heads read."""

    settings: NetworkSettings
    dtype: Any

    @nn.compact
    def __call__(self, grid: Array) -> PositionEncoding:
        cells = nn.Dense(self.settings.readout, dtype=self.dtype)(grid)
        flat = jnp.concatenate([cells.reshape(len(grid), -1), 4 * grid.mean((1, 2))], -1)
        x = nn.Dense(self.settings.width, dtype=self.dtype)(flat)
        for _ in range(self.settings.blocks):
            x = FeedForward(self.settings.width, self.dtype)(x)
        pairs = nn.Dense(1, dtype=self.dtype, kernel_init=nn.initializers.zeros)(grid)[..., 0]
        pairs *= min(1.0, 10 / grid.shape[1])  # an entry's logit sums N of these
        return PositionEncoding(x, pairs + pairs.swapaxes(1, 2))


class ValueHead(nn.Module):
    """float32[B, quantiles] of the return. `scale` is its order of magnitude."""

    quantiles: int
    scale: float
    dtype: Any

    @nn.compact
    def __call__(self, context: Array) -> Array:
        x = nn.LayerNorm(dtype=self.dtype)(context)
        x = nn.relu(nn.Dense(max(1, x.shape[-1] // 2), dtype=self.dtype)(x))
        x = nn.Dense(self.quantiles, kernel_init=nn.initializers.zeros)(x.astype(jnp.float32))
        return self.scale * (x - 1)


class Network(nn.Module):
    """Computes in `dtype`. Its parameters and outputs are float32."""

    rules: Rules
    settings: NetworkSettings
    dtype: Any = jnp.float32

    def setup(self) -> None:
        self.torso = Torso(self.rules, self.settings, self.dtype)
        self.summary = Readout(self.settings, self.dtype)
        self.policy = PolicyHead(self.rules.size, self.settings.chunk, self.dtype)
        self.value = ValueHead(self.settings.quantiles, self.rules.max_moves / 4, self.dtype)

    def __call__(self, states: State, factors: Array) -> tuple[Array, Array]:
        context = self.summary(self.torso(states))
        return self.policy.score(context, factors), self.value(context.vector)

    def assess(self, states: State, factors: Array, keys: Array) -> tuple[Array, Array, Array]:
        context = self.summary(self.torso(states))
        draws = jax.vmap(lambda key: jax.random.uniform(key, (len(self.policy.chunks), 1, 1)), 0, 1)
        _, drawn = self.policy.pick(jax.lax.stop_gradient(context), 1 - draws(keys))
        return self.policy.score(context, factors), self.value(context.vector), -drawn[:, 0]

    def sample(self, states: State, key: Array, count: int) -> tuple[Array, Array, Array]:
        context = self.summary(self.torso(states))
        return *self.policy.sample(context, key, count), self.value(context.vector)


def score(network: Network, params: Params, states: State, factors: Array) -> tuple[Array, Array]:
    """The log-probabilities [B, K] of factors[B, K, N], and the quantiles [B, Q]."""
    return cast(tuple[Array, Array], network.apply(params, states, factors))


def assess(
    network: Network, params: Params, states: State, factors: Array, keys: Array
) -> tuple[Array, Array, Array]:
    """`score`, and the surprise [B] of a factor drawn by each key, whose mean is the entropy."""
    outputs = network.apply(params, states, factors, keys, method="assess")
    return cast(tuple[Array, Array, Array], outputs)


def sample(
    network: Network, params: Params, states: State, key: Array, count: int
) -> tuple[Array, Array, Array]:
    """Factors [B, count, N], their log-probabilities [B, count], and the quantiles [B, Q]."""
    outputs = network.apply(params, states, key, count, method="sample")
    return cast(tuple[Array, Array, Array], outputs)


def initial_params(network: Network, key: Array) -> Params:
    """Random weights. The policy starts uniform within each chunk."""
    size = network.rules.size
    states = jax.tree.map(lambda x: x[None], start(network.rules, jnp.zeros((size,) * 3, "uint8")))
    return network.init(key, states, jnp.ones((1, 1, size), jnp.uint8))


def count_parameters(params: Params) -> int:
    return sum(leaf.size for leaf in jax.tree.leaves(params))


def risk_seeking(quantiles: Array, share: float) -> Array:
    """The mean of the best `share` of the quantiles: only the best game matters in the end."""
    return quantiles[..., -max(1, round(share * quantiles.shape[-1])) :].mean(-1)
