"""The guide: a trained network that sets a walk's energy. It runs here in NumPy.

`alphatq/guide/network.py` is the same network in Flax, for training.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from alphatq.errors import InputError
from alphatq.search.guided import energy
from alphatq.search.guided.view import OVERALL_FEATURES, VARIABLE_FEATURES, View

FORMAT_VERSION = 1
"""The version of `guide.npz`. It covers the features, the layers and the outputs' meaning."""
SHIPPED = Path(__file__).with_name("guide.npz")
_MOST_BYTES = 2**24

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


@dataclass(frozen=True, eq=False)
class Guide:
    """Each variable passes through one layer, so their mean is blind to their order and number."""

    arrays: Mapping[str, np.ndarray]
    """As in `layer_shapes`."""

    def __post_init__(self) -> None:
        width = np.size(self.arrays.get("hidden/bias", ()))
        if {name: each.shape for name, each in self.arrays.items()} != layer_shapes(width):
            raise ValueError("its arrays are not the layers of a guide")
        if not all(a.dtype.kind == "f" and np.isfinite(a).all() for a in self.arrays.values()):
            raise ValueError("its weights are not all finite numbers")

    def _layer(self, name: str, inputs: np.ndarray) -> np.ndarray:
        """Summed without BLAS, whose rounding varies with its threads."""
        kernel, bias = self.arrays[f"{name}/kernel"], self.arrays[f"{name}/bias"]
        return np.einsum("...i,ij->...j", inputs.astype(np.float64), kernel) + bias

    def outputs(self, view: View) -> np.ndarray:
        pooled = np.tanh(self._layer("variables", view.variables)).mean(axis=0)
        hidden = np.tanh(self._layer("hidden", np.concatenate([pooled, view.overall])))
        return self._layer("outputs", hidden)

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, format=FORMAT_VERSION, **self.arrays)
        return file.getvalue()


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise InputError(f"past the limit of {_MOST_BYTES >> 20} MiB for a guide", path)
    with np.load(path, allow_pickle=False) as file:
        return {name: np.asarray(file[name]) for name in file.files}


def read_guide(path: Path) -> Guide:
    """Raises InputError for a file that is damaged, or of another kind or format."""
    try:
        arrays = _arrays_in(path)
        if "format" not in arrays:
            raise ValueError("it has no format version")
        if (version := int(arrays.pop("format"))) > FORMAT_VERSION:
            raise InputError(f"written in format {version}, by a later alphatq: upgrade", path)
        return Guide(arrays)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", path) from None
    except (
        ValueError,
        TypeError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"not a guide, or damaged: {error}", path) from None


@cache
def shipped_guide() -> Guide:
    return read_guide(SHIPPED)
