"""Rule *approximation*: a Clifford+T sequence on one qubit is at a known distance from a rotation.

Its matrix is multiplied out in whole numbers, and compared with the rotation's in 200 bits.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from alphatq.circuits.circuit import Approximation, Circuit, Gate
from alphatq.circuits.control import phase_repetitions, trip_count
from alphatq.circuits.gate_table import EIGHTHS
from alphatq.verification.verdict import Difference, UnsupportedError

_PRECISION = 200
_Row = list[int]
"""Two entries, each the coefficients of 1, ω, ω² and ω³."""


def _turned(row: _Row, eighths: int) -> _Row:
    if eighths > 3:
        row, eighths = [-number for number in row], eighths - 4
    for _ in range(eighths):
        row = [-row[3], row[0], row[1], row[2], -row[7], row[4], row[5], row[6]]
    return row


def _rows(names: Iterable[str]) -> tuple[_Row, _Row]:
    """With no factor of √2 for the Hadamards."""
    top, low = [1, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 0, 0, 0]
    for name in names:
        if name == "h":
            pairs = list(zip(top, low, strict=True))
            top, low = [a + b for a, b in pairs], [a - b for a, b in pairs]
        elif name == "x":
            top, low = low, top
        elif name in EIGHTHS:
            low = _turned(low, EIGHTHS[name])
        else:
            raise UnsupportedError(f"a '{name}' is no part of a sequence")
    return top, low


@lru_cache(maxsize=2**17)
def approximation_error(rotation: str, angle: float, names: tuple[str, ...]) -> Difference:
    """The distance is rounded up."""
    import mpmath  # it is slow to import

    with mpmath.workprec(_PRECISION + len(names) // 2):
        root = mpmath.sqrt(0.5)
        w = [
            mpmath.mpc(a + (b - d) * root, c + (b + d) * root).conjugate()
            for row in _rows(names)
            for a, b, c, d in (row[:4], row[4:])
        ]
        axes = {"rx": w[1] + w[2], "ry": 1j * (w[2] - w[1]), "rz": w[0] - w[3], "u1": w[0] - w[3]}
        cosine, sine = mpmath.cos_sin(mpmath.mpf(angle) / 2)
        overlap = (cosine * (w[0] + w[3]) - 1j * sine * axes[rotation]) * root ** names.count("h")
        distance = float(mpmath.sqrt(abs(4 - abs(overlap) ** 2)))
        if rotation == "u1":
            overlap *= mpmath.mpc(cosine, sine)
        return Difference(float(mpmath.arg(overlap)), math.nextafter(distance + 1e-29, math.inf))


class _Restorer:
    def __init__(self, approximations: Iterable[Approximation]) -> None:
        self.approximations = deque(approximations)
        self._spelt: dict[tuple[Gate, int], list[Gate]] = {}

    def _found(self, gates: Sequence[Gate], position: int, approximation: Approximation) -> int:
        """The length of the sequence, if it is here, and otherwise 0."""
        rotation, names, _ = approximation
        if gates[position].qubits != rotation.qubits or gates[position].name != names[0]:
            return 0
        key = rotation, id(names)
        if key not in self._spelt:
            own = {n: Gate(n, rotation.qubits, condition=rotation.condition) for n in set(names)}
            self._spelt[key] = [own[name] for name in names]
        return len(names) * (list(gates[position : position + len(names)]) == self._spelt[key])

    def restored(self, gates: Sequence[Gate]) -> tuple[list[Gate], Difference]:
        result: list[Gate] = []
        parts, position, gap = [], 0, 0
        while position < len(gates):
            gate, approximation = (
                gates[position],
                self.approximations[0] if self.approximations else None,
            )
            if (
                approximation
                and gap >= approximation.gap
                and (length := self._found(gates, position, approximation))
            ):
                rotation = self.approximations.popleft().rotation
                phase, distance = approximation_error(
                    rotation.name, *rotation.params, approximation.names
                )
                parts.append(Difference(0.0 if rotation.condition else phase, distance))
                result.append(rotation)
                position, gap = position + length, 0
                continue
            if gate.payload is not None and gate.bodies:
                gate, inside = self._control_flow(gate)
                parts.append(inside)
                gap = -1
            result.append(gate)
            position, gap = position + 1, gap + 1
        return result, Difference.total(parts)

    def _control_flow(self, gate: Gate) -> tuple[Gate, Difference]:
        """All branches count, since a state may be in each with some chance."""
        bodies = [self.restored(body) for body in gate.bodies]
        phase, distance = Difference.total(difference for _, difference in bodies)
        if distance and gate.name == "while":
            raise UnsupportedError("the errors in a `while` have no bound")
        difference = Difference(phase * phase_repetitions(gate), distance * trip_count(gate))
        return gate.with_bodies(body for body, _ in bodies), difference


def with_rotations_restored(
    circuit: Circuit, approximations: Iterable[Approximation]
) -> tuple[Circuit, float]:
    """The circuit with the rotations in the place of their sequences, and its distance."""
    restorer = _Restorer(approximations)
    gates, (phase, distance) = restorer.restored(circuit.gates)
    if restorer.approximations:
        raise UnsupportedError("a rotation's sequence is not in the circuit")
    return replace(circuit, gates=gates, phase=circuit.phase - phase, approximations=()), distance
