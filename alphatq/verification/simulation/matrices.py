"""The verifier's dense simulator. Qubit `q` is bit `q` of a matrix's index."""

import cmath
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import ForeignOperation, Gate
from alphatq.circuits.gate_table import AXES, CLIFFORD_T, gate_matrix
from alphatq.verification.verdict import Difference

ROUNDING_PER_GATE = 2.0**-47
"""In diamond distance. An entry of a product is two products and a sum, of entries that are
rounded themselves, and such errors add up under unitaries. That comes to less than half of this."""


def is_known_unitary(gate: Gate) -> bool:
    if gate.condition or not (gate.name in CLIFFORD_T or gate.name in AXES or gate.name == "pauli"):
        return False
    return all(isinstance(angle, int | float) for angle in gate.params)


def applied(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The tensor with the matrix applied to these axes, which have two entries each."""
    order = [*reversed(axes), *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    product = matrix @ moved.reshape(len(matrix), -1)
    return product.reshape(moved.shape).transpose(np.argsort(order))


def _matrix(gate: Gate) -> np.ndarray:
    if gate.foreign and (given := gate.foreign.matrix()) is not None:
        return given
    return gate_matrix(gate.name, *gate.params, qubits=len(gate.qubits))


@lru_cache(maxsize=2**14)
def _widened(gate: Gate, qubits: int) -> np.ndarray:
    return _after(gate, np.eye(2**qubits, dtype=complex), qubits)


def _after(gate: Gate, matrix: np.ndarray, qubits: int) -> np.ndarray:
    axes = [qubits - 1 - q for q in gate.qubits]
    return applied(_matrix(gate), matrix.reshape([2] * qubits + [-1]), axes).reshape(matrix.shape)


def unitary_of(gates: Iterable[Gate], qubits: int) -> np.ndarray:
    """The product of gates that have matrices. On very few qubits, each is widened only once."""
    product = np.eye(2**qubits, dtype=complex)
    for gate in gates:
        product = _widened(gate, qubits) @ product if qubits <= 3 else _after(gate, product, qubits)
    return product


class GivenMatrix(ForeignOperation):
    """An operation that a check makes up, such as a projector or several gates in one."""

    name = "matrix"

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix = matrix

    def matrix(self) -> np.ndarray:
        return self._matrix

    def on(self, *qubits: int) -> Gate:
        return Gate("opaque", qubits, payload=self)


def unitary_difference(old: np.ndarray, new: np.ndarray) -> Difference:
    """The diamond distance is the chord of the least arc that holds the eigenvalues of `new†·old`.

    They are taken from that matrix less a phase, so that they keep their digits when it is short.
    """
    ratio = new.conj().T @ old
    phase = cmath.phase(np.trace(ratio))
    shifts = np.linalg.eigvals(ratio * cmath.exp(-1j * phase) - np.eye(len(ratio)))
    angles = np.sort(np.angle(1 + shifts))
    arc = min(angles[-1] - angles[0], 2 * np.pi - np.diff(angles).max(initial=0))
    return Difference(phase, float(2 * np.sin(min(arc, np.pi) / 2)))


def random_unitary(size: int, rng: np.random.Generator) -> np.ndarray:
    return np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[0]
