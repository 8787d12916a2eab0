"""Phases that are whole numbers of a small part of a turn, so that they add up exactly."""

import math
from functools import lru_cache
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.expressions import Angle, Expression
from alphatq.circuits.gate_table import DIAGONAL, EIGHTHS, GATES, NON_CLIFFORDS
from alphatq.circuits.grid import phase_gates
from alphatq.circuits.identities import parity_phases

TURN = 2**12
UNITS_IN_AN_EIGHTH = TURN // 8
_TOLERANCE, _LARGEST = 5e-13, 100


class Phases(NamedTuple):
    """A diagonal gate, in units of `1/TURN` of a turn."""

    terms: tuple[tuple[int, int], ...]
    """Each is a mask of the gate's operands, and the phase on their parity."""
    radians: float = 0.0
    """The global phase."""


def units_of(angle: Angle) -> int | None:
    """As on the π/4 grid, 13 digits count as exact, and only zero counts as zero."""
    if isinstance(angle, Expression) or abs(angle) > _LARGEST:
        return None
    units = round(angle * TURN / math.tau)
    return units if abs(angle - radians_of(units)) <= _TOLERANCE * bool(units) else None


def radians_of(units: int) -> float:
    return units * math.tau / TURN


@lru_cache(maxsize=4096)
def _phases(name: str, params: tuple[Angle, ...]) -> Phases | None:
    if name in EIGHTHS:
        return Phases(((1, EIGHTHS[name] * UNITS_IN_AN_EIGHTH),))
    if name == "cz":
        return Phases(
            ((1, 2 * UNITS_IN_AN_EIGHTH), (2, 2 * UNITS_IN_AN_EIGHTH), (3, -2 * UNITS_IN_AN_EIGHTH))
        )
    if name in NON_CLIFFORDS and name in DIAGONAL:
        terms = parity_phases(Gate(name, (1, 2, 4)[: GATES[name].qubits]))
        return Phases(
            tuple((sum(subset), eighths * UNITS_IN_AN_EIGHTH) for subset, eighths in terms)
        )
    if name in ("u1", "rz") and (units := units_of(params[0])) is not None:
        return Phases(((1, units),), -radians_of(units) / 2 if name == "rz" else 0.0)
    return None


def phases_of(gate: Gate) -> Phases | None:
    """The gate's phases on parities. None if it has none, and for `mcz`, which has too many."""
    return None if gate.condition or gate.payload is not None else _phases(gate.name, gate.params)


def phase_on(qubits: tuple[int, ...], units: int) -> list[Gate]:
    """Gates for a phase on the parity of some qubits."""
    units, last = units % TURN, qubits[-1]
    if not units:
        return []
    fan = [Gate("cx", (q, last)) for q in qubits[:-1]]
    if units % UNITS_IN_AN_EIGHTH:
        return [*fan, Gate("u1", (last,), (math.remainder(radians_of(units), math.tau),)), *fan]
    return [*fan, *phase_gates(last, units // UNITS_IN_AN_EIGHTH), *fan]
