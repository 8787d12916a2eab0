"""One qubit's gates as rotations of the Bloch sphere, and the cheapest way to make one."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import gate_matrix
from alphatq.circuits.grid import EIGHTH
from alphatq.phases.pauli_phases import pauli_phase

Vector = Sequence[float]
_Turn = tuple[int, float]
"""An axis, and an angle about it."""
_PAULIS = np.array([gate_matrix(name) for name in "xyz"])


def on_sphere(unitary: np.ndarray) -> np.ndarray:
    """Row `k` is the direction that it takes to axis `k`."""
    images = unitary @ _PAULIS @ unitary.conj().T
    return (_PAULIS.conj().reshape(3, 4) @ images.reshape(3, 4).T).real / 2


@cache
def _cliffords() -> dict[bytes, tuple[str, ...]]:
    words: dict[bytes, tuple[str, ...]] = {}
    pending: list[tuple[tuple[str, ...], np.ndarray]] = [((), np.eye(3))]
    steps = {name: on_sphere(gate_matrix(name)) for name in ("h", "s", "sdg", "x", "z")}
    for word, matrix in pending:
        if words.setdefault(np.rint(matrix).astype(np.int8).tobytes(), word) is word:
            pending += [((*word, name), step @ matrix) for name, step in steps.items()]
    return words


def clifford(matrix: np.ndarray, qubit: int) -> list[Gate]:
    """Raises KeyError unless the matrix takes axes to axes."""
    return [
        Gate(name, (qubit,)) for name in _cliffords()[np.rint(matrix).astype(np.int8).tobytes()]
    ]


def _turned(vector: Vector, turns: Sequence[_Turn]) -> list[float]:
    result = list(vector)
    for axis, angle in turns:
        i, j, cosine, sine = (axis + 1) % 3, (axis + 2) % 3, math.cos(angle), math.sin(angle)
        u, v = result[i], result[j]
        result[i], result[j] = cosine * u - sine * v, sine * u + cosine * v
    return result


class Alignment(NamedTuple):
    """Rotations that take some directions to axes."""

    price: float
    turns: list[_Turn]

    @property
    def matrix(self) -> np.ndarray:
        return np.array([_turned(axis, self.turns) for axis in np.eye(3).tolist()]).T

    def gates(self, qubit: int) -> list[Gate]:
        return [pauli_phase((qubit,), "XYZ"[axis], angle) for axis, angle in self.turns]


class Aligner(NamedTuple):
    t_gates: float
    """The T gates that one rotation takes."""
    noise: float

    def tidied(self, angle: float) -> float:
        nearest = round(angle / EIGHTH) * EIGHTH
        return nearest if abs(angle - nearest) <= self.noise else angle

    def price(self, angle: float) -> float:
        eighths = round(angle / EIGHTH)
        return eighths % 2 if abs(angle - eighths * EIGHTH) <= self.noise else self.t_gates

    def _flattening(self, vector: Vector, axis: int) -> list[_Turn]:
        """A turn about the axis that leaves the vector in a plane through two axes."""
        u, v = vector[(axis + 1) % 3], vector[(axis + 2) % 3]
        if min(abs(u), abs(v)) <= self.noise:
            return []
        return [(axis, self.tidied(-math.remainder(math.atan2(v, u), 2 * EIGHTH)))]

    def _ways(self, first: Vector, second: Vector | None) -> Iterator[list[_Turn]]:
        for axis in range(3):
            opening = self._flattening(first, axis)
            others = [[(axis, angle - math.copysign(2 * EIGHTH, angle))] for _, angle in opening]
            for turns in (opening, *others):
                flat = _turned(first, turns)
                turns = turns + self._flattening(flat, min(range(3), key=lambda k: abs(flat[k])))
                if second is not None:
                    end = _turned(first, turns)
                    pole = max(range(3), key=lambda k: abs(end[k]))
                    turns = turns + self._flattening(_turned(second, turns), pole)
                yield turns

    def aligned(self, directions: Sequence[Vector]) -> Alignment:
        """For up to three directions at right angles."""
        if len(directions) == 2:
            directions = [*directions, np.cross(directions[0], directions[1]).tolist()]
        many = len(directions) > 1
        ways = (
            turns
            for k, first in enumerate(directions)
            for turns in self._ways(first, directions[k - 1] if many else None)
        )
        priced = (Alignment(sum(self.price(angle) for _, angle in way), way) for way in ways)
        return min(priced, key=lambda each: each.price, default=Alignment(0.0, []))

    def gates(self, unitary: np.ndarray, qubit: int) -> list[Gate]:
        """At most three rotations, and then a Clifford."""
        matrix = on_sphere(unitary)
        alignment = self.aligned(matrix.tolist())
        return alignment.gates(qubit) + clifford(matrix @ alignment.matrix.T, qubit)
