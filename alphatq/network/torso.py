"""Symmetrized axial attention over the N × N grid of a position."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from alphatq.environment.game import Rules, State
from alphatq.network.settings import NetworkSettings


class FeedForward(nn.Module):
    """A residual block with one hidden layer."""

    hidden: int
    dtype: Any

    @nn.compact
    def __call__(self, x: Array) -> Array:
        y = nn.relu(nn.Dense(self.hidden, dtype=self.dtype)(nn.LayerNorm(dtype=self.dtype)(x)))
        return x + nn.Dense(x.shape[-1], dtype=self.dtype)(y)


class RowAttention(nn.Module):
    """A transformer block on each row of x[B, N, N, C].

    With a tensor[B, N, N, N], entry (r, i, j) also draws the attention of cell (r, i) to (r, j).
    """

    heads: int
    dtype: Any

    @nn.compact
    def __call__(self, x: Array, tensor: Array | None) -> Array:
        channels = x.shape[-1]
        normal = nn.LayerNorm(dtype=self.dtype)(x)
        projected = nn.Dense(3 * channels, use_bias=False, dtype=self.dtype)(normal)
        query, key, value = (
            part.reshape(*x.shape[:3], self.heads, -1) for part in jnp.split(projected, 3, -1)
        )
        scores = jnp.einsum("brihd,brjhd->brhij", query, key) / query.shape[-1] ** 0.5
        if tensor is not None:
            pull = self.param("pull", nn.initializers.constant(3.0), (self.heads, 1, 1))
            scores += pull * tensor[:, :, None]
        weights = jax.nn.softmax(scores.astype(jnp.float32)).astype(self.dtype)
        mixed = jnp.einsum("brhij,brjhd->brihd", weights, value).reshape(x.shape)
        x += nn.Dense(channels, dtype=self.dtype)(mixed)
        return FeedForward(2 * channels, self.dtype)(x)


def _index_free_planes(tensor: Array) -> Array:
    """[B, N, N, 5]: what cell (i, j) can know of T[i, j, :] whatever the order of indices."""
    real = tensor.astype(jnp.float32)
    linear, quadratic = jnp.einsum("biii->bi", real), jnp.einsum("biij->bij", real)
    own = jnp.eye(tensor.shape[1])
    planes = real.sum(-1) / 2, quadratic, linear[:, None], linear[:, :, None], own
    return jnp.stack(jnp.broadcast_arrays(*planes), -1)


class Torso(nn.Module):
    """Turns a batch of states into float[B, N, N, C]."""

    rules: Rules
    settings: NetworkSettings
    dtype: Any

    @nn.compact
    def __call__(self, states: State) -> Array:
        x = nn.Dense(self.settings.heads * self.settings.head_depth, dtype=self.dtype)(
            self._planes(states)
        )
        tensor = states.residual if self.settings.index_free else None
        for layer in range(self.settings.layers):
            x = RowAttention(self.settings.heads, self.dtype)(x, tensor).swapaxes(1, 2)
            x = RowAttention(self.settings.heads, self.dtype)(x, tensor).swapaxes(1, 2)
            x = self._symmetrize(x, layer)
        return x

    def _planes(self, states: State) -> Array:
        """Cell (i, j) holds T[i, j, :], u[i]·u[j] for each recent factor u, and the time."""
        recent = states.loose[:, : self.rules.history].swapaxes(1, 2)
        planes = jnp.concatenate([states.residual, recent[:, :, None] & recent[:, None]], -1)
        if self.settings.index_free:
            planes = jnp.concatenate([planes, _index_free_planes(states.residual)], -1)
        time = jnp.sqrt(states.moves / self.rules.max_moves)[:, None]
        clock = nn.Dense(self.rules.size**2, dtype=self.dtype, name="clock")(time)
        return jnp.concatenate([planes.astype(self.dtype), clock.reshape(*planes.shape[:3], 1)], -1)

    def _symmetrize(self, x: Array, layer: int) -> Array:
        if self.settings.torso == "axial":
            return x
        beta: Any = 0.5
        if self.settings.torso == "symmetrized":
            shape = (*x.shape[1:3], 1)
            beta = self.param(f"beta_{layer}", nn.initializers.constant(0.5), shape).astype(x.dtype)
        return beta * x + (1 - beta) * x.swapaxes(1, 2)
