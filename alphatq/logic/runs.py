"""What a short run of gates multiplies out to, and the logic that it is, if it is any."""

from __future__ import annotations

import cmath
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alphatq.circuits.builders import flip, inverted, sign
from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import TOFFOLIS
from alphatq.circuits.lowering import Body
from alphatq.circuits.matrices import matrix_of_body
from alphatq.logic.dyadic import TURN, UNITS_IN_AN_EIGHTH, phase_on
from alphatq.tensors import gf2

_TOLERANCE = 2e-13
"""Well within the verifier's."""
_LONGEST_HALF = 8


class Lift(NamedTuple):
    """A run is `gates`, then `rest`, with a global phase. Qubit 0 is its target."""

    gates: list[Gate]
    rest: list[Gate]
    phase: float

    @property
    def controls(self) -> int:
        """The number of controls of the run's widest gate."""
        return max((len(gate.qubits) - 1 for gate in self.gates), default=0)


def _coefficients(table: np.ndarray, modulus: int) -> dict[int, int]:
    """The multilinear polynomial with these values, less its constant, by masks of variables."""
    table = table.copy()
    for bit in range(len(table).bit_length() - 1):
        halves = table.reshape(-1, 2, 1 << bit)
        halves[:, 1] -= halves[:, 0]
    return {mask: value for mask, value in enumerate((table % modulus).tolist()) if mask and value}


def _diagonal(table: np.ndarray) -> list[Gate] | None:
    """Signs on products, and other phases on parities. None if those would be too fine."""
    gates, parities = [], Counter[int]()
    for mask, units in _coefficients(table, TURN).items():
        size = mask.bit_count()
        if units == TURN // 2 and size > 1:
            gates.append(sign(list(gf2.bits(mask))))
            continue
        share, left = divmod(units if units <= TURN // 2 else units - TURN, 1 << size - 1)
        if left:
            return None
        for subset in (s for s in range(1, mask + 1) if s & mask == s):
            parities[subset] += share if subset.bit_count() % 2 else -share
    return gates + [g for s, units in parities.items() for g in phase_on((*gf2.bits(s),), units)]


def _rotates(gates: Iterable[Gate]) -> bool:
    return any(gate.params for gate in gates)


def _dearness(gates: list[Gate]) -> tuple[int, int]:
    return sum(len(gate.qubits) for gate in gates if len(gate.qubits) > 2), len(gates)


def _as_logic(matrix: np.ndarray, run: tuple[Gate, ...]) -> list[Gate] | None:
    """Phases, flips of qubit 0, and perhaps the run's CNOTs on the others, up to a phase.

    It has rotations only if the run has, since the gates around may then cancel them.
    """
    index = np.arange(len(matrix))
    images = abs(matrix).argmax(axis=0)
    entries = matrix[images, index] / matrix[images[0], 0]
    units = np.rint(np.angle(entries) * TURN / (2 * np.pi)).astype(int)
    if abs(entries - np.exp(2j * np.pi * units / TURN)).max() > _TOLERANCE:
        return None
    flipped = (images ^ index) & 1
    linear = [gate for gate in run if gate.name in ("x", "cx", "swap") and 0 not in gate.qubits]
    if np.array_equal(images >> 1, index >> 1):
        linear = []
    if (flipped[::2] != flipped[1::2]).any():
        return None
    flips = [flip([*gf2.bits(mask)], 0) for mask in _coefficients(flipped, 2)]
    flips += [flip([], 0)] * int(flipped[0])
    # A relative-phase Toffoli is a Toffoli between two S gates, and phases on its controls.
    choices = []
    for quarters in range(4 if flips else 1):
        around = 2 * UNITS_IN_AN_EIGHTH * quarters
        before = _diagonal(units - around * (images & 1))
        if before is not None and (_rotates(run) or not _rotates(before)):
            choices.append([*before, *flips, *phase_on((0,), around), *linear])
    return min(choices, key=_dearness, default=None)


class GateRun:
    """A node in the tree of all runs that have been met, so that each is multiplied out once."""

    def __init__(self, gates: tuple[Gate, ...] = (), matrix: np.ndarray | None = None) -> None:
        self.gates, self.matrix = gates, np.eye(2, dtype=complex) if matrix is None else matrix
        self.next: dict[Gate, GateRun] = {}
        self._splits: dict[int, Lift | None] = {}

    @property
    def qubits(self) -> int:
        return len(self.matrix).bit_length() - 1

    def extend(self, gate: Gate) -> GateRun:
        n = max(self.qubits, max(gate.qubits) + 1)
        wider = np.kron(np.eye(2 ** (n - self.qubits)), self.matrix)
        self.next[gate] = GateRun((*self.gates, gate), self._of([gate], n, wider))
        return self.next[gate]

    def _of(self, gates: list[Gate], n: int, start: np.ndarray | None = None) -> np.ndarray:
        matrix = matrix_of_body(Body(gates), n, start)
        assert matrix is not None
        return matrix

    def _lift(self, rest: list[Gate]) -> Lift | None:
        n = self.qubits
        matrix = self._of(inverted(rest), n, self.matrix) if rest else self.matrix
        if abs(matrix).max(axis=0).min() < 1 - _TOLERANCE:
            return None
        if (gates := _as_logic(matrix, self.gates)) is None:
            return None
        found = self._of(gates, n)
        ratio = np.vdot(found, matrix) / len(matrix)
        is_same = abs(matrix - ratio * found).max() <= _TOLERANCE
        return Lift(gates, rest, cmath.phase(ratio)) if is_same else None

    @cached_property
    def whole(self) -> Lift | None:
        return self._lift([])

    @cached_property
    def but_for_a_hadamard(self) -> Lift | None:
        """Where two Toffolis have one target, the Hadamards between them have cancelled."""
        found = self._lift([Gate("h", (0,))]) if self.qubits > 2 else None
        return found if found and any(g.name in TOFFOLIS for g in found.gates) else None

    def split_at(self, control: int) -> Lift | None:
        """Where half a Toffoli waits for a control to change, it is a whole one and the other half.

        The other half is what the run does if that control is 0.
        """
        if control not in self._splits:
            rest = [gate for gate in self.gates if control not in gate.qubits]
            usable = self.qubits > 2 and not _rotates(rest) and len(rest) <= _LONGEST_HALF
            found = self._lift(rest) if usable and len(rest) < len(self.gates) else None
            self._splits[control] = found if found and found.controls > 1 else None
        return self._splits[control]
