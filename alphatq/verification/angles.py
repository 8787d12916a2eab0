"""Rule *polynomial*: one spelling for an angle with unbound parameters, with terms in order."""

from collections import defaultdict
from functools import lru_cache, reduce

from alphatq.circuits.arithmetic import FLOAT, is_real
from alphatq.circuits.expressions import Angle, Expression, added, cast, scaled

Polynomial = dict[tuple[Expression, ...], float]
"""The coefficient of each product of formulas that are not themselves sums or products."""

_MOST_TERMS = 256
_DIGITS = 13
"""Coefficients that were multiplied out in another order differ in their last digits."""


def total(*polynomials: Polynomial) -> Polynomial:
    terms: Polynomial = defaultdict(float)
    for polynomial in polynomials:
        for factors, coefficient in polynomial.items():
            terms[factors] += coefficient
    return {factors: coefficient for factors, coefficient in terms.items() if coefficient}


def times(polynomial: Polynomial, number: float) -> Polynomial:
    return {factors: coefficient * number for factors, coefficient in polynomial.items()}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    return total(
        *(
            {tuple(sorted(u + v, key=repr)): a * b}
            for u, a in left.items()
            for v, b in right.items()
        )
    )


def as_polynomial(angle: Angle) -> Polynomial:
    if not isinstance(angle, Expression):
        return {(): angle}
    value = angle if is_real(angle.type) else cast(angle, FLOAT)
    if value.is_constant:
        return {(): value.detail}
    if (
        value.type != FLOAT
        or value.operator not in ("+", "-", "neg", "*", "/", "**")
        or any(operand.type.kind in ("duration", "stretch") for operand in value.operands)
    ):
        return {(value,): 1.0}
    left, *rest = map(as_polynomial, value.operands)
    if value.operator == "neg":
        return times(left, -1)
    right = rest[0]
    if value.operator in ("+", "-"):
        return total(left, times(right, 1 if value.operator == "+" else -1))
    if value.operator == "*" and len(left) * len(right) <= _MOST_TERMS:
        return _product(left, right)
    if value.operator == "/" and list(right) == [()] and right[()]:
        return times(left, 1 / right[()])
    if value.operator == "**" and right == {(): 2} and len(left) ** 2 <= _MOST_TERMS:
        return _product(left, left)
    return {(value,): 1.0}


@lru_cache(maxsize=4096)
def canonical(angle: Expression) -> Angle:
    """The same angle, and a number if its parameters cancel."""
    terms = sorted(as_polynomial(angle).items(), key=lambda term: repr(term[0]))
    products = (reduce(scaled, factors, _rounded(number)) for factors, number in terms)
    nothing: Angle = 0.0
    return reduce(added, products, nothing)


def _rounded(number: float) -> Angle:
    """However large the number is, it moves by less than `10^-_DIGITS`."""
    return round(number, _DIGITS) if abs(number) >= 1 else float(f"{number:.{_DIGITS}g}")
