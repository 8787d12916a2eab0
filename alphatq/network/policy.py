"""The policy head: a distribution over non-zero factors, one chunk of entries at a time."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.network.torso import FeedForward

_FORBIDDEN = -1e9


class PositionEncoding(NamedTuple):
    """What the network has made of a batch of positions."""

    vector: Array
    """[B, W]"""
    pairs: Array
    """[B, N, N], symmetric: what a factor's logit gains if it has both entries `i` and `j`."""


def _values(entries: int) -> np.ndarray:
    """uint8[2^entries, entries]: row `v` holds the bits of `v`."""
    return (np.arange(1 << entries)[:, None] >> np.arange(entries) & 1).astype(np.uint8)


class ChunkLogits(nn.Module):
    """Logits for the values of one chunk, given the prefixes[B, K, earlier]."""

    entries: int
    dtype: Any

    @nn.compact
    def __call__(self, context: PositionEncoding, prefixes: Array) -> Array:
        width, at = context.vector.shape[-1], prefixes.shape[-1]
        bits, (i, j) = _values(self.entries), np.triu_indices(self.entries)
        x = context.vector[:, None]  # with no prefix, all K factors share one row of logits
        pairs = context.pairs[:, None, at + i, at + j]
        if at:
            prefixes = prefixes.astype(self.dtype)
            x += nn.Dense(width, dtype=self.dtype)(2 * prefixes - 1)
            pairs += (prefixes @ context.pairs[:, :at, at + i]) * (i == j)
        x = nn.LayerNorm(dtype=self.dtype)(FeedForward(width, self.dtype)(x))
        # Terms for single entries and for pairs let similar values learn from each other.
        zeros = nn.initializers.zeros
        pairs += nn.Dense(len(i), dtype=self.dtype, kernel_init=zeros)(x)
        own = nn.Dense(len(bits), dtype=self.dtype, kernel_init=zeros)(x)
        return (own + pairs @ (bits[:, i] & bits[:, j]).T.astype(self.dtype)).astype(jnp.float32)


class PolicyHead(nn.Module):
    """Scores or samples K factors for each position."""

    size: int
    chunk: int
    dtype: Any

    def setup(self) -> None:
        starts = range(0, self.size, self.chunk)
        self.chunks = [ChunkLogits(min(self.chunk, self.size - at), self.dtype) for at in starts]

    def _log_probabilities(
        self, chunk: ChunkLogits, context: PositionEncoding, prefixes: Array
    ) -> Array:
        """float32[B, K or 1, 2^entries]. The last chunk cannot leave the factor zero."""
        logits = chunk(context, prefixes)
        if prefixes.shape[-1] + chunk.entries == self.size:
            empty = ~prefixes[:, : logits.shape[1]].any(-1, keepdims=True)
            logits = jnp.where(empty & (jnp.arange(logits.shape[-1]) == 0), _FORBIDDEN, logits)
        return jax.nn.log_softmax(logits)

    def score(self, context: PositionEncoding, factors: Array) -> Array:
        """float32[B, K]: the log-probabilities of factors[B, K, N]."""
        total, at = jnp.zeros(factors.shape[:2]), 0
        for chunk in self.chunks:
            table = self._log_probabilities(chunk, context, factors[..., :at])
            value = factors[..., at : at + chunk.entries] @ (1 << jnp.arange(chunk.entries))
            total += jnp.take_along_axis(table, value[..., None], -1)[..., 0]
            at += chunk.entries
        return total

    def sample(self, context: PositionEncoding, key: Array, count: int) -> tuple[Array, Array]:
        """Factors uint8[B, count, N], drawn independently, and their log-probabilities."""
        shape = len(self.chunks), len(context.vector), count, 1
        return self.pick(context, 1 - jax.random.uniform(key, shape))

    def pick(self, context: PositionEncoding, draws: Array) -> tuple[Array, Array]:
        """As `sample`, with draws[chunks, B, count, 1] from (0, 1]."""
        factors, total = jnp.zeros((*draws.shape[1:3], 0), jnp.uint8), jnp.zeros(draws.shape[1:3])
        for chunk, draw in zip(self.chunks, draws, strict=True):
            table = self._log_probabilities(chunk, context, factors)
            cumulative = jnp.cumsum(jnp.exp(table), -1)
            value = (cumulative < draw * cumulative[..., -1:]).sum(-1)
            total += jnp.take_along_axis(table, value[..., None], -1)[..., 0]
            bits = value[..., None] >> jnp.arange(chunk.entries) & 1
            factors = jnp.concatenate([factors, bits.astype(jnp.uint8)], -1)
        return factors, total
