"""Finds the sequences in a finished circuit that stand for rotations, as hints for the verifier.

Which sequence the synthesis finds depends on what it was asked before. So a second synthesis tells
about how long and how close each sequence is, but not how it is spelt.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

from alphatq.circuits.circuit import Approximation, Gate
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import EIGHTHS, T_GATES
from alphatq.circuits.grid import EIGHTH
from alphatq.rotations.ross_selinger import GateNames
from alphatq.verification import approximation_error

_Column = tuple[complex, complex]
"""The first column of a matrix of determinant 1, which fixes the rest."""

_LETTERS: dict[str, _Column] = {
    "h": (1j * math.sqrt(0.5), 1j * math.sqrt(0.5)),
    "x": (0, 1j),
    **{name: (cmath.exp(-0.5j * EIGHTH * eighths), 0) for name, eighths in EIGHTHS.items()},
}
_FURTHER = 4
"""How many times as far from its rotation another synthesis may have left a sequence."""
_SLACK = 1e-13
"""For the rounding in a sequence's product."""


def _after(later: _Column, earlier: _Column) -> _Column:
    (a, b), (c, d) = later, earlier
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d


def _column(rotation: Gate) -> _Column:
    cosine, sine = math.cos(rotation.radians / 2), math.sin(rotation.radians / 2)
    axes = {"rx": (cosine, -1j * sine), "ry": (cosine, sine)}
    return axes.get(rotation.name, (complex(cosine, -sine), 0))


def _apart(one: _Column, other: _Column) -> float:
    """Half the diamond distance, where that is small."""
    (a, b), (c, d) = one, other
    return min(math.hypot(abs(a - c), abs(b - d)), math.hypot(abs(a + c), abs(b + d)))


@lru_cache(maxsize=2**16)
def _stretch(
    run: GateNames, start: int, wanted: _Column, t_gates: int, error: float
) -> slice | None:
    """The first stretch to end that is within the error, and has about so many T gates."""
    product, seen, leeway = (1 + 0j, 0j), 0, t_gates // 4 + 6
    starts: list[list[tuple[int, _Column]]] = [[]]
    for end in range(start, len(run)):
        starts[seen].append((end, _after(wanted, product)))
        product = _after(_LETTERS[run[end]], product)
        if run[end] in T_GATES:
            seen += 1
            starts.append([])
        window = starts[max(seen - t_gates - leeway, 0) : max(seen - t_gates + leeway + 1, 0)]
        for first, aim in reversed([each for group in window for each in group]):
            if _apart(product, aim) <= error / 2 + _SLACK and "h" in run[first : end + 1]:
                return slice(first, end + 1)
    return None


def _error(approximation: Approximation) -> float:
    return approximation_error(
        approximation.rotation.name, approximation.rotation.radians, approximation.names
    ).distance


def _runs(gates: Sequence[Gate]) -> Iterator[tuple[object, GateNames]]:
    for place, run in groupby(walk(gates), lambda g: g.name in _LETTERS and _place(g)):
        if place:
            yield place, tuple(gate.name for gate in run)


def _place(gate: Gate) -> object:
    return gate.qubits, gate.condition


def located(approximations: Sequence[Approximation], gates: Sequence[Gate]) -> list[Approximation]:
    """The sequences as these gates spell them. One that is not there is left as it is."""
    runs, found = _runs(gates), list[Approximation]()
    (place, run), start = next(runs, (None, ())), 0
    usual = math.fsum(map(_error, approximations)) / max(len(approximations), 1)
    for approximation in approximations:
        names, error = approximation.names, _FURTHER * max(_error(approximation), usual)
        like = _column(approximation.rotation), names.count("t") + names.count("tdg"), error
        while run:
            if place == _place(approximation.rotation) and (own := _stretch(run, start, *like)):
                names, start = run[own], own.stop
                break
            (place, run), start = next(runs, (None, ())), 0
        found.append(Approximation(approximation.rotation, names, 0))
    return found
