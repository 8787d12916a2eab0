"""An angle with unbound parameters as a polynomial, by the laws of arithmetic."""

from collections import defaultdict

from alphatq.circuits.arithmetic import FLOAT, is_real
from alphatq.circuits.expressions import Angle, Expression, added, cast, regrouped, scaled

Polynomial = dict[tuple[Expression, ...], float]
"""The coefficient of each product of formulas that are not themselves sums or products."""


ROUNDING = 2.0**-52
"""Twice the most that a double is off, for its size."""
_MOST_TERMS = 256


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


def as_formula(polynomial: Polynomial) -> Angle:
    """With its terms in order, and a number last."""
    terms = sorted(polynomial.items(), key=lambda term: (not term[0], repr(term[0])))
    total: Angle = 0.0
    for factors, number in terms:
        term: Angle = number
        for factor in factors:
            term = scaled(term, factor)
        total = added(total, term)
    return regrouped(total) if isinstance(total, Expression) else total


def is_steady(angle: Angle) -> bool:
    """Whether the angle has one value throughout a run, so that its gate can be moved."""
    if not isinstance(angle, Expression):
        return True
    return not angle.bits() and all(each.role == "input" for each in angle.variables())
