"""The distance of a Clifford+T sequence on one qubit from a rotation.

Its matrix is multiplied out in whole numbers, and compared with the rotation's in 200 bits.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from alphatq.circuits.circuit import Approximation, Fallback
from alphatq.circuits.gate_table import EIGHTHS
from alphatq.verification.verdict import Difference, UnsupportedError

_PRECISION = 200
_Row = list[int]
"""Two entries, each the coefficients of 1, ω, ω² and ω³."""
_Entries = list[Any]
"""A matrix of mpmath's numbers, row by row."""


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


def _matrix(names: tuple[str, ...]) -> _Entries:
    import mpmath  # it is slow to import

    root = mpmath.sqrt(0.5)
    scale = root ** names.count("h")
    return [
        mpmath.mpc(a + (b - d) * root, c + (b + d) * root) * scale
        for row in _rows(names)
        for a, b, c, d in (row[:4], row[4:])
    ]


def _product(later: _Entries, earlier: _Entries) -> _Entries:
    return [later[i] * earlier[j] + later[i + 1] * earlier[j + 2] for i in (0, 2) for j in (0, 1)]


def _overlap(rotation: str, angle: float, matrix: _Entries) -> Any:
    """The trace of the rotation, times the matrix's adjoint."""
    import mpmath

    w = [entry.conjugate() for entry in matrix]
    axes = {"rx": w[1] + w[2], "ry": 1j * (w[2] - w[1]), "rz": w[0] - w[3], "u1": w[0] - w[3]}
    cosine, sine = mpmath.cos_sin(mpmath.mpf(angle) / 2)
    overlap = cosine * (w[0] + w[3]) - 1j * sine * axes[rotation]
    return overlap * mpmath.mpc(cosine, sine) if rotation == "u1" else overlap


def _rounded_up(distance: Any) -> float:
    return math.nextafter(float(distance) + 1e-29, math.inf)


@lru_cache(maxsize=2**17)
def approximation_error(rotation: str, angle: float, names: tuple[str, ...]) -> Difference:
    """The distance is rounded up."""
    import mpmath

    with mpmath.workprec(_PRECISION + len(names) // 2):
        overlap = _overlap(rotation, angle, _matrix(names))
        distance = mpmath.sqrt(abs(4 - abs(overlap) ** 2))
        return Difference(float(mpmath.arg(overlap)), _rounded_up(distance))


@lru_cache(maxsize=2**17)
def fallback_error(
    rotation: str, angle: float, names: tuple[str, ...], fallback: Fallback
) -> float:
    """Rule *fallback*: a bound on the diamond distance of the whole channel, with both outcomes.

    With `V` on the ancilla, the outcome 0 applies the diagonal of `V`, and the outcome 1 its other
    two entries. Each is a multiple of a unitary, so the channel is a mixture of two unitaries, and
    is no further from the rotation than those are on average.
    """
    import mpmath

    place, projection, correction, *_ = fallback
    with mpmath.workprec(_PRECISION + len(names + projection + correction) // 2):
        v, distance = _matrix(projection), 0
        success = [v[0], 0, 0, v[3]]
        failure = _product(_matrix(correction), [v[2], 0, 0, v[1]])
        for operator, chance in (success, abs(v[0]) ** 2), (failure, abs(v[2]) ** 2):
            whole = _product(_matrix(names[place:]), _product(operator, _matrix(names[:place])))
            overlap = _overlap(rotation, angle, whole)
            distance += mpmath.sqrt(chance * abs(4 * chance - abs(overlap) ** 2))
        return _rounded_up(distance)


def error_of(approximation: Approximation) -> Difference:
    """A measurement leaves no phase to speak of."""
    rotation, names, _, fallback = approximation
    if fallback is None:
        return approximation_error(rotation.name, rotation.radians, names)
    return Difference(0.0, fallback_error(rotation.name, rotation.radians, names, fallback))
