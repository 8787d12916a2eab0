"""Quipper's named gates."""

import math

from alphatq.circuits.faults import ProgramError
from alphatq.circuits.unitaries import (
    Unitary,
    basic,
    conjugated,
    controlled,
    in_turn,
    product,
)
from alphatq.formats.quipper.syntax import Statement

_X, _H = basic("x"), basic("h")

_FIXED: dict[str, Unitary] = {name: basic(name.lower()) for name in "XYZHST"}
_FIXED |= {
    "not": _X,
    "swap": basic("swap", qubits=2),
    "V": conjugated(_H, basic("sdg")),
    "iX": in_turn(_X, basic("gphase", math.pi / 2)),
    "omega": product(1, [basic("gphase", math.pi / 4).on()]),
    # A Hadamard on the states 01 and 10.
    "W": conjugated(controlled(_X), product(2, [controlled(_H).on(1, 0)])),
}


def _finite(angle: float) -> float:
    if not math.isfinite(angle):
        raise ProgramError("this angle is not finite")
    return angle


def named_gate(statement: Statement) -> Unitary:
    """What a `QGate`, a `QRot` or a `GPhase` applies, before its inverse and its controls."""
    kind, name, number = statement.kind, statement.name[1:-1], statement.number
    if kind == "GPhase":
        return basic("gphase", _finite(math.pi * number))
    if (kind, name) == ("QRot", "exp(-i%Z)"):
        return basic("rz", _finite(2 * number))
    if (kind, name) == ("QRot", "R(2pi/%)"):
        return basic("u1", _finite(math.tau / number if number else math.inf))
    if (kind, name) == ("QGate", "multinot"):
        return product(len(statement.wires), [_X.on(q) for q in range(len(statement.wires))])
    if kind != "QGate" or name not in _FIXED:
        raise ProgramError(f"the gate '{name[:40]}' is not supported")
    return _FIXED[name]
