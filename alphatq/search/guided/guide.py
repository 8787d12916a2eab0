"""The guide: a trained network that sets a walk's energy. It runs here in NumPy.

`alphatq/guide/network.py` is the same network in Flax, for training.
"""

from functools import cache
from pathlib import Path

import numpy as np

from alphatq.search.guided import energy
from alphatq.search.guided.view import OVERALL_FEATURES, VARIABLE_FEATURES, View
from alphatq.search.networks import SearchNetwork

SHIPPED = Path(__file__).with_name("guide.npz")

_NEUTRAL = np.array([0, 0, 0, 0, 0, 0, 0, 8, 2.0])
"""The energy for outputs of 0, which takes every flip."""
_UNITS = np.array([0.3, 0.4, 6, 1.2, 1, 1, 1, 1.5, 1])
"""What an output of 1 adds to each weight, so that noise of one size suits them all."""


def energy_of(outputs: np.ndarray) -> np.ndarray:
    return np.clip(_NEUTRAL + _UNITS * outputs, energy.LOWEST, energy.HIGHEST)


def clipped(outputs: np.ndarray) -> np.ndarray:
    """The nearest outputs within the energy's limits."""
    return (energy_of(outputs) - _NEUTRAL) / _UNITS


def layer_shapes(width: int) -> dict[str, tuple[int, ...]]:
    sizes = {
        "variables": (VARIABLE_FEATURES, width),
        "hidden": (width + OVERALL_FEATURES, width),
        "outputs": (width, energy.SIZE),
    }
    kernels = {f"{name}/kernel": size for name, size in sizes.items()}
    return kernels | {f"{name}/bias": size[1:] for name, size in sizes.items()}


class Guide(SearchNetwork):
    """Each variable passes through one layer, so their mean is blind to their order and number."""

    NAME, FORMAT_VERSION = "guide", 1

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        return layer_shapes(np.size(self.arrays.get("hidden/bias", ())))

    def _layer(self, name: str, inputs: np.ndarray) -> np.ndarray:
        """Summed without BLAS, whose rounding varies with its threads."""
        kernel, bias = self.arrays[f"{name}/kernel"], self.arrays[f"{name}/bias"]
        return np.einsum("...i,ij->...j", inputs.astype(np.float64), kernel) + bias

    def outputs(self, view: View) -> np.ndarray:
        pooled = np.tanh(self._layer("variables", view.variables)).mean(axis=0)
        hidden = np.tanh(self._layer("hidden", np.concatenate([pooled, view.overall])))
        return self._layer("outputs", hidden)


@cache
def shipped_guide() -> Guide:
    return Guide.read(SHIPPED)
