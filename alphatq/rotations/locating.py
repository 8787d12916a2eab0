"""Finds the sequences in a finished circuit that stand for rotations, as hints for the verifier.

Which sequence the synthesis finds depends on what it was asked before. So a second synthesis tells
about how long and how close each sequence is, but not how it is spelt.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, takewhile

from alphatq.circuits.circuit import Approximation, Condition, Fallback, Gate
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import EIGHTHS, T_GATES
from alphatq.circuits.grid import EIGHTH
from alphatq.circuits.projections import ProjectionSite, projection_before
from alphatq.rotations.approximation import with_fallback
from alphatq.rotations.ross_selinger import GateNames, t_count
from alphatq.verification import error_of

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


def _place(gate: Gate) -> object:
    return gate.qubits, gate.condition


def _fallback_at(gates: Sequence[Gate], measurement: int, site: ProjectionSite) -> Fallback:
    (ancilla,), (bit,) = gates[measurement].qubits, gates[measurement].bits
    later = (gates[k] for k in range(measurement + 1, len(gates)))
    place = (site.qubit,), Condition((bit,), 1)
    correction = tuple(gate.name for gate in takewhile(lambda g: _place(g) == place, later))
    return Fallback(0, site.names, correction, ancilla, bit)


def _plain_runs(gates: Sequence[Gate]) -> Iterator[tuple[object, GateNames]]:
    for place, run in groupby(gates, lambda g: g.name in _LETTERS and _place(g)):
        if place:
            yield place, tuple(gate.name for gate in run)


def _runs(gates: Sequence[Gate]) -> Iterator[tuple[object, GateNames | Fallback]]:
    done = 0
    for measurement in range(len(gates)):
        if site := projection_before(gates, measurement):
            yield from _plain_runs(gates[done : measurement - site.length])
            yield ((site.qubit,), None), (fallback := _fallback_at(gates, measurement, site))
            done = measurement + 1 + len(fallback.correction)
    yield from _plain_runs(gates[done:])


def _in_run(
    like: Approximation, error: float, run: GateNames | Fallback, start: int
) -> tuple[Approximation, int] | None:
    """Also gives where it ends."""
    if isinstance(run, Fallback):
        own = with_fallback(like.rotation, 0, run)
        return (own, 1) if not start and error_of(own).distance <= error else None
    stretch = _stretch(run, start, _column(like.rotation), t_count(like.names), error)
    return stretch and (Approximation(like.rotation, run[stretch], 0), stretch.stop)


def located(approximations: Sequence[Approximation], gates: Sequence[Gate]) -> list[Approximation]:
    """The sequences or the fallbacks as these gates spell them. One that is not there is left as it
    is."""
    runs, found = _runs(list(walk(gates))), list[Approximation]()
    (place, run), start = next(runs, (None, ())), 0
    errors = [error_of(approximation).distance for approximation in approximations]
    usual = math.fsum(errors) / max(len(errors), 1)
    for approximation, error in zip(approximations, errors, strict=True):
        own = None
        while run:
            if place == _place(approximation.rotation) and (
                own := _in_run(approximation, _FURTHER * max(error, usual), run, start)
            ):
                start = own[1]
                break
            (place, run), start = next(runs, (None, ())), 0
        found.append(own[0] if own else approximation._replace(gap=0))
    return found
