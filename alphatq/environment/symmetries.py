"""Changes of basis and index permutations, which turn one game into many."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.environment.game import State
from alphatq.environment.settings import GameSettings
from alphatq.tensors import Decomposition, gf2


def _product(left: Array, right: Array) -> Array:
    """Contracts the last axis of `left` with the first of `right`, over GF(2)."""
    counts = jnp.tensordot(left.astype(jnp.float32), right.astype(jnp.float32), 1)
    return (counts.astype(jnp.int32) & 1).astype(jnp.uint8)


def applies(key: Array, breadth: Array | float, shape: tuple[int, ...] = ()) -> Array:
    """Whether the symmetry that `key` draws is used, which it is with the chance `breadth`."""
    return jax.random.bernoulli(jax.random.fold_in(key, 2), 1.0 * breadth, shape)


def random_basis(
    settings: GameSettings, size: int, key: Array, breadth: Array | float = 1.0
) -> Array:
    """An invertible uint8[size, size], whose row `i` is the parity that replaces variable `i`."""
    own_key, entries_key = jax.random.split(key)
    density = min(0.5, settings.basis_additions / max(size - 1, 1))
    entries = jax.random.bernoulli(entries_key, density, (size, size))
    entries &= ~jax.random.bernoulli(own_key, settings.own_basis_share) & applies(key, breadth)
    entries |= np.eye(size, dtype=bool)
    return _product(jnp.tril(entries), jnp.triu(entries))


def change_factors(factors: Array, basis: Array) -> Array:
    """The factors[..., N] in the new basis."""
    return _product(factors, basis)


def change_tensor(tensor: Array, basis: Array) -> Array:
    """The tensor in the new basis."""
    for _ in range(3):
        tensor = _product(tensor, basis).transpose(2, 0, 1)
    return tensor


def change_back(decomposition: Decomposition, basis: np.ndarray, dimension: int) -> Decomposition:
    """Returns to the target's own basis, and drops the padding beyond its `dimension`."""
    kept = (1 << dimension) - 1
    images = [image & kept for image in gf2.inverse(gf2.from_matrix(basis))]
    return decomposition.mapped(images, dimension)


def permutation_pool(size: int, count: int) -> np.ndarray:
    """int32[count, size]: the identity, then random orders. Every host makes the same ones."""
    rng = np.random.RandomState(size)  # the legacy stream is the same in every NumPy release
    orders = [np.arange(size), *(rng.permutation(size) for _ in range(count - 1))]
    return np.array(orders, np.int32)


def permute(state: State, order: Array) -> State:
    """The state whose variable `i` is the old variable `order[i]`, as in `factor[order]`."""
    return State(state.residual[order][:, order][:, :, order], state.loose[:, order], state.moves)
