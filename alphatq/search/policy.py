"""The policy: a small network, which chooses the logic walk's next try.

It estimates the logarithm of a try's reward for each unit of work. `graphs/choosing.py` runs it
inside the walk's kernel, and `alphatq/policy/network.py` has it in Flax, for training.
"""

from functools import cache
from pathlib import Path

import numpy as np

from alphatq.search.networks import SearchNetwork

SHIPPED = Path(__file__).with_name("policy.npz")
WIDTH = 32
FEATURES = 28
"""`graphs/features.py` says what each is."""


class Policy(SearchNetwork):
    NAME, FORMAT_VERSION = "policy", 1

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        sizes = {"hidden": (FEATURES, WIDTH), "output": (WIDTH, 1)}
        kernels = {f"{name}/kernel": size for name, size in sizes.items()}
        return kernels | {f"{name}/bias": size[1:] for name, size in sizes.items()}

    @property
    def weights(self) -> np.ndarray:
        """For `perceptron.score`. The output's bias is left out, as no choice depends on it."""
        kernel, bias = self.arrays["hidden/kernel"], self.arrays["hidden/bias"]
        rows = np.vstack([kernel, bias, self.arrays["output/kernel"].T])
        return np.ascontiguousarray(rows, np.float32)


@cache
def shipped_policy() -> Policy:
    return Policy.read(SHIPPED)
