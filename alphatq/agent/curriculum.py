"""How much of the symmetries the agent meets, as it learns to finish its games.

Changes of basis and index permutations turn one lesson into thousands, and an agent that must learn
them all at once finishes no game. So each is applied only with a chance, the *breadth*. That
follows the *mastery*, the recent share of finished games, and so falls again if it rose too soon.
"""

import jax.numpy as jnp
from jax import Array

_FIRST_WIDENING, _FULL_WIDTH = 0.3, 0.9
"""The mastery at which the breadth leaves 0, and that at which it reaches 1."""
_MEMORY_STEPS = 200


def breadth_of(mastery: Array | None) -> Array:
    """With no mastery there is no curriculum."""
    if mastery is None:
        return jnp.float32(1)
    return jnp.clip((mastery - _FIRST_WIDENING) / (_FULL_WIDTH - _FIRST_WIDENING), 0, 1)


def updated(mastery: Array, finished: Array | int, games: Array) -> Array:
    """Takes in the played games of one batch, and how many of them are finished."""
    share = finished / jnp.maximum(games, 1)
    return jnp.where(games > 0, mastery + (share - mastery) / _MEMORY_STEPS, mastery)
