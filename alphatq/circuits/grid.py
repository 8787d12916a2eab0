"""The π/4 grid: which angles are on it, and the Clifford+T gates that such a rotation is."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from alphatq.circuits.builders import inverted
from alphatq.circuits.calls import every_gate
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.expressions import LARGE_ANGLE, Angle, Expression, added
from alphatq.circuits.gate_table import AXES, EULER_STEPS, INTO_Z

_PHASE_NAMES = ((), ("t",), ("s",), ("s", "t"), ("z",), ("z", "t"), ("sdg",), ("tdg",))


EIGHTH = math.pi / 4
_OFFSETS: ContextVar[list[float]] = ContextVar("offsets")


def grid_eighths(angle: Angle) -> int | None:
    """The angle as a multiple of π/4, if that is what it is to about 13 digits.

    Only zero counts as zero: a tiny angle, as in a wide Fourier transform, is meant.
    """
    if isinstance(angle, Expression):
        return None
    if abs(angle) > LARGE_ANGLE:  # it no longer tells the grid points apart reliably
        return None
    eighths = round(angle / (math.pi / 4))
    tolerance = 5e-13 if eighths else 0.0
    offset = abs(angle - eighths * math.pi / 4)
    if offset > tolerance + 4e-16 * abs(angle):
        return None
    note_offset(offset)
    return eighths


def note_offset(offset: float) -> None:
    """Reports that a gate is this far, in diamond distance, from the one that it stands for."""
    if offset and (offsets := _OFFSETS.get(None)) is not None:
        offsets.append(offset)


@contextmanager
def offsets_from_the_grid() -> Iterator[list[float]]:
    """Collects how far off they were, of the angles that are meanwhile taken to be on the grid."""
    token = _OFFSETS.set(offsets := list[float]())
    try:
        yield offsets
    finally:
        _OFFSETS.reset(token)


def with_offsets(circuit: Circuit, offsets: Sequence[float]) -> Circuit:
    """Adds to its distance, for angles that were put on the grid. Any gate may come of one."""
    if not offsets:
        return circuit
    gates = sum(times for _, times in every_gate(circuit.gates))
    return replace(circuit, distance=circuit.distance + sum(offsets) + gates * max(offsets))


def phase_gates(qubit: int, eighths: int) -> list[Gate]:
    """`diag(1, ω^eighths)`, with `ω = exp(iπ/4)`."""
    return [Gate(name, (qubit,)) for name in _PHASE_NAMES[eighths % 8]]


def rotation_gates(name: str, params: Sequence[Angle]) -> tuple[list[Gate], float]:
    """A rotation of qubit 0 with its T and Clifford parts drawn out, and the global phase."""
    if name == "u3":
        return _euler_gates(*params)
    (angle,) = params
    eighths = grid_eighths(angle)
    if eighths is None:
        return [Gate(name, (0,), (angle,))], 0.0
    frame, gates = [Gate(n, (0,)) for n in INTO_Z[AXES[name]]], phase_gates(0, eighths)
    if gates:
        gates = [*frame, *gates, *inverted(frame)]
    return gates, 0.0 if name == "u1" else -(eighths % 16) * math.pi / 8


def _euler_gates(theta: Angle, phi: Angle, lam: Angle) -> tuple[list[Gate], float]:
    """`u3(θ, φ, λ) = u1(φ) ry(θ) u1(λ)`. It stays whole unless that hides a T gate."""
    if theta == 0:
        return rotation_gates("u1", [added(phi, lam)])
    grid = [grid_eighths(angle) for angle in (theta, phi, lam)]
    if None in grid and not any(eighths and eighths % 2 for eighths in grid):
        return [Gate("u3", (0,), (theta, phi, lam))], 0.0
    parts = [rotation_gates(name, [(theta, phi, lam)[place]]) for name, place in EULER_STEPS]
    return [gate for gates, _ in parts for gate in gates], parts[1][1]
