"""What actors and the learner must agree on, and the weights that pass between them."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alphatq.agent.settings import AgentSettings
from alphatq.environment.game import Rules
from alphatq.environment.symmetries import applies, permutation_pool
from alphatq.network.model import Network, Params


@dataclass(frozen=True)
class Blueprint:
    """Plain, hashable data: it can be sent to another process, or be static under `jax.jit`."""

    rules: Rules
    settings: AgentSettings

    def network(self) -> Network:
        """The network, in the precision that suits this process's devices."""
        precision = self.settings.precision
        if precision == "auto":
            precision = "float32" if jax.default_backend() == "cpu" else "bfloat16"
        return Network(self.rules, self.settings.network, jnp.dtype(precision))

    def random_orders(self, key: Array, count: int, breadth: Array | float = 1.0) -> Array:
        """int32[count, N]: index permutations drawn from the experiment's pool."""
        pool = permutation_pool(self.rules.size, self.settings.network.permutations)
        drawn = jax.random.randint(key, (count,), 0, len(pool))
        return jnp.asarray(pool)[drawn * applies(key, breadth, (count,))]


class Weights(NamedTuple):
    """The network's parameters as NumPy arrays, after `version` learner steps."""

    version: int
    params: Params
    breadth: float = 1.0
    """The chance of each symmetry that they are to be played with: see `curriculum.py`."""
