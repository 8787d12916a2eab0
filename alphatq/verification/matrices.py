"""The matrices of gates. A gate's first qubit is the least significant bit of an index."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import EIGHTHS

_PAULIS = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "z": [[1, 0], [0, -1]]}
_PERMUTATIONS = {"cx": [0, 3, 2, 1], "swap": [0, 2, 1, 3], "ccx": [0, 1, 2, 7, 4, 5, 6, 3]}
_LAST_ENTRIES = {"cz": (4, -1), "cs": (4, 1j), "csdg": (4, -1j), "ccz": (8, -1)}


@lru_cache(maxsize=4096)
def gate_matrix(name: str, angle: float = 0.0) -> np.ndarray:
    """Of a Clifford+T gate, or of a rotation with one angle."""
    if name in _PAULIS:
        return np.array(_PAULIS[name], complex)
    if name in _PERMUTATIONS:
        return np.eye(len(_PERMUTATIONS[name]), dtype=complex)[_PERMUTATIONS[name]]
    if name in _LAST_ENTRIES:
        size, entry = _LAST_ENTRIES[name]
        return np.diag(np.array([1] * (size - 1) + [entry], complex))
    if name == "h":
        return np.array([[1, 1], [1, -1]], complex) / math.sqrt(2)
    if name in EIGHTHS or name == "u1":
        angle = angle if name == "u1" else EIGHTHS[name] * math.pi / 4
        return np.diag([1, cmath.exp(1j * angle)])
    return math.cos(angle / 2) * np.eye(2) - 1j * math.sin(angle / 2) * gate_matrix(name[1:])


def applied(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The tensor with the matrix applied to these axes, which have two entries each."""
    order = [*reversed(axes), *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    product = matrix @ moved.reshape(len(matrix), -1)
    return product.reshape(moved.shape).transpose(np.argsort(order))


def random_unitary(size: int, rng: np.random.Generator) -> np.ndarray:
    return np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[0]
