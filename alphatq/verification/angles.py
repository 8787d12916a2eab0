"""Rule *polynomial*: one spelling for an angle with unbound parameters, with terms in order."""

from functools import lru_cache

from alphatq.circuits.expressions import Angle, Expression
from alphatq.circuits.polynomials import as_formula, as_polynomial

_DIGITS = 13
"""Coefficients that were multiplied out in another order differ in their last digits."""


@lru_cache(maxsize=4096)
def canonical(angle: Expression) -> Angle:
    """The angle in its normal form, which is a number if its parameters cancel."""
    return as_formula({factors: _rounded(n) for factors, n in as_polynomial(angle).items()})


def _rounded(number: float) -> float:
    """However large the number is, it moves by less than `10^-_DIGITS`."""
    return round(number, _DIGITS) if abs(number) >= 1 else float(f"{number:.{_DIGITS}g}")
