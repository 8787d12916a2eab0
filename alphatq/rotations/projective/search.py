"""Finds the sequence `V` on an ancilla that gives a rotation about Z, on all but a rare outcome.

The qubit is copied to the ancilla by a CNOT, before `V` and after it, and the ancilla is measured.
The outcome 0 applies the diagonal of `V`. So only the argument of its first entry `u` must be
accurate, and `1 - |u|²` is the chance of failing. That sector has far more points of Z[ω] / √2^k
than the region of a unitary approximation, and takes a third of the T gates.
"""

import cmath
import math
from collections.abc import Iterator
from functools import reduce
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from alphatq.circuits.gate_table import gate_matrix
from alphatq.circuits.grid import EIGHTH
from alphatq.rotations.projective.exact_synthesis import preparation
from alphatq.rotations.projective.lattice import PRECISION, Lattice
from alphatq.rotations.projective.norm_equation import with_squared_modulus
from alphatq.rotations.projective.ring import DELTA, OMEGA, ONE, Cyclotomic

_LEAST_MODULUS = 0.93
"""Of `u`. At a lower one, the correction would cost more than the larger sector saves."""
_HALF_DEPTH = (1 - _LEAST_MODULUS) / 2
_RADIUS = 2
"""The sector is taken for the square from -1 to 1, and the conjugate's disc has the radius √2."""
_MOST_POINTS, _MOST_EQUATIONS = 1000, 40
"""For each T-count. Near an angle of the grid, the points come all at once."""


class Projection(NamedTuple):
    names: list[str]
    """The gates of `V`, in their order."""
    failure: float
    """The chance of the outcome 1."""
    missing: float
    """The angle of the rotation that is still to be made after that outcome."""


class _Sector:
    """The candidates for `u`. An odd T-count has multiples of δ, and turns by π/4 more."""

    def __init__(self, angle: float, error: float, is_odd: bool) -> None:
        import mpmath  # it is slow to import

        self._factor = DELTA if is_odd else ONE
        generators = accumulate([self._factor, OMEGA, OMEGA, OMEGA], Cyclotomic.__mul__)
        with mpmath.workprec(2 * PRECISION):
            turn, root = mpmath.expj((angle - is_odd * mpmath.pi / 4) / 2), mpmath.sqrt(0.5)

            def value(x: Cyclotomic) -> mpmath.mpc:
                return mpmath.mpc(x.a + (x.b - x.d) * root, x.c + (x.b + x.d) * root)

            def coordinates(x: Cyclotomic) -> list[int]:
                own, other = value(x) * turn, value(x.galois()) / root
                scaled = own.real / _HALF_DEPTH, 2 * own.imag / error, other.real, other.imag
                return [int(mpmath.ldexp(each, PRECISION)) for each in scaled]

            self._lattice = Lattice([coordinates(x) for x in generators])
        self._half_width = error / 2

    def numerators(self, power: int) -> Iterator[tuple[float, Cyclotomic]]:
        """Those over `√2 ** power`, each after its chance of failing, the lowest first."""
        scale = 2 ** (power / 2)
        center = [scale * (1 - _HALF_DEPTH) / _HALF_DEPTH, 0, 0, 0]
        points = list(islice(self._lattice.within(center, _RADIUS * scale), _MOST_POINTS))
        along, across, real, imaginary = self._lattice.positions(points) / scale
        failures = 1 - (along * _HALF_DEPTH) ** 2 - (across * self._half_width) ** 2
        fits = (failures > 0) & (abs(across) <= 1) & (real**2 + imaginary**2 <= 2)
        for k in sorted(np.flatnonzero(fits), key=failures.__getitem__):
            yield failures[k], self._factor * Cyclotomic(*self._lattice.in_first_basis(points[k]))


def _projection(angle: float, top: Cyclotomic, low: Cyclotomic, power: int) -> Projection:
    """The phase gates after the preparation are chosen to give the angle."""
    names = preparation(top, low, power)
    (success, upper), (lower, other) = reduce(np.matmul, map(gate_matrix, reversed(names)))
    eighths = round((angle - cmath.phase(other / success)) / EIGHTH) % 8
    missing = angle - cmath.phase(upper / lower) + eighths * EIGHTH
    return Projection(names + ["t"] * eighths, abs(lower) ** 2, math.remainder(missing, math.tau))


def cheapest_projection(
    angle: float, error: float, correction: float, limit: float
) -> Projection | None:
    """The one of the fewest expected T gates, if that is below the `limit`.

    Its outcome 0 is within the `error` of `rz(angle)`, and its outcome 1 takes the T gates of a
    `correction`.
    """
    sectors, best, t_gates = [_Sector(angle, error, is_odd) for is_odd in (False, True)], None, 0
    while (t_gates := t_gates + 1) < limit:
        power = (t_gates + 3) // 2
        for failure, top in islice(sectors[t_gates % 2].numerators(power), _MOST_EQUATIONS):
            if (price := t_gates + failure * correction) >= limit:
                break
            if low := with_squared_modulus(Cyclotomic(2**power) - top.squared_modulus()):
                best, limit = (top, low, power), price
    return best and _projection(angle, *best)
