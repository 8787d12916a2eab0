"""Clifford+T sequences for one rotation, by Ross and Selinger's method (arXiv 1403.2975).

Qiskit implements it.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from alphatq.circuits.gate_table import AXES, EIGHTHS, GATES, INTO_Z
from alphatq.circuits.grid import EIGHTH, phase_gates
from alphatq.verification import approximation_error

GateNames = tuple[str, ...]

_LARGEST_ERROR = 0.25


class Option(NamedTuple):
    error: float
    t_gates: float
    """On average."""
    names: GateNames
    correction: GateNames | None = None
    """With one, the `names` are those of a projection."""


def t_count(names: GateNames) -> int:
    return names.count("t") + names.count("tdg")


def _phase(eighths: int) -> list[str]:
    return [gate.name for gate in phase_gates(0, eighths)]


def tidied(names: Iterable[str]) -> GateNames:
    """The same sequence up to a phase, with its Paulis at the end: two gates for each T gate."""
    sequence: list[str] = []
    eighths, flipped = 0, False
    for name in names:
        if name == "x":
            flipped = not flipped
        elif name != "h":
            eighths = (eighths + EIGHTHS[name] * (-1 if flipped else 1)) % 8
        else:
            has_sign = eighths in (3, 4, 5)
            sequence += _phase(eighths - 4 * has_sign)
            sequence[-1:] = [] if sequence[-1:] == ["h"] else [*sequence[-1:], "h"]
            eighths, flipped = 4 * flipped, has_sign
    sequence += _phase(eighths)
    return (*sequence, "x") if flipped else tuple(sequence)


def _option(angle: float, names: Iterable[str]) -> Option:
    sequence = tidied(names)
    return Option(approximation_error("rz", angle, sequence).distance, t_count(sequence), sequence)


def on_the_grid(angle: float) -> Option:
    return _option(angle, _phase(round(angle / EIGHTH)))


@lru_cache(maxsize=2**16)
def within(angle: float, error: float, offset: int = 0) -> Option:
    """For `rz(angle)`. With an `offset` in eighths, it is another sequence for that angle."""
    from qiskit.synthesis import gridsynth_rz

    aim = min(error, _LARGEST_ERROR)
    while True:
        found = gridsynth_rz(angle - offset * EIGHTH, aim)
        option = _option(angle, [*(item.name for item in found.data), *_phase(offset)])
        if option.error <= error:
            return option
        aim /= 2


def reduced(angle: float) -> float:
    """The angle from 0 to π/4 that differs from this one by Cliffords."""
    return abs(math.remainder(angle, 2 * EIGHTH))


def cliffords_around(rotation: str, angle: float) -> tuple[GateNames, GateNames]:
    """Those before and after `rz` of its reduced angle, which make that this rotation."""
    rest = math.remainder(angle, 2 * EIGHTH)
    flip = ["x"] if rest < 0 else []
    into_z = INTO_Z[AXES[rotation]]
    back = [GATES[name].inverse for name in reversed(into_z)]
    return (*into_z, *flip), (*flip, *_phase(round((angle - rest) / EIGHTH)), *back)


@lru_cache(maxsize=2**16)
def spelt(rotation: str, angle: float, names: GateNames) -> GateNames:
    """The sequence for a rotation, given one for its reduced angle.

    It always has a Hadamard, so that it is not taken for the gates around it.
    """
    before, after = cliffords_around(rotation, angle)
    sequence = tidied([*before, *names, *after])
    return sequence if "h" in sequence else ("h", "h", *sequence)
