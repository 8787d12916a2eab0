"""Adds angles, which may have unbound parameters, and tells rounding from what is meant."""

import math
from collections import defaultdict
from typing import NamedTuple

from alphatq.circuits.arithmetic import FLOAT, is_real
from alphatq.circuits.expressions import (
    LARGE_ANGLE,
    Angle,
    Expression,
    added,
    cast,
    reduced,
    regrouped,
    scaled,
)

Polynomial = dict[tuple[Expression, ...], float]
"""The coefficient of each product of formulas that are not themselves sums or products."""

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
    """Whether it has one value throughout a run, so that its gate can be moved."""
    if not isinstance(angle, Expression):
        return True
    return not angle.bits() and all(each.role == "input" for each in angle.variables())


def keeps_its_digits(angle: Angle) -> bool:
    """Whether it can be added to. A large number is reduced first, but a large factor cannot be."""
    unbound = AngleSum.of(angle).unbound if isinstance(angle, Expression) else None
    return all(abs(factor) <= LARGE_ANGLE for factor in (unbound or {}).values())


ROUNDING = 2.0**-52
"""Twice the most that a double is off, for its size."""
_EXACT = 5e-13


class AngleSum(NamedTuple):
    number: float = 0.0
    size: float = 0.0
    """The sum of the sizes of all that went into the number, which bounds its rounding."""
    unbound: Polynomial | None = None

    @classmethod
    def of(cls, angle: Angle) -> "AngleSum":
        if not isinstance(angle, Expression):
            return cls(number := reduced(angle), abs(number))
        terms = dict(as_polynomial(angle))
        number = reduced(terms.pop((), 0.0))
        return cls(number, abs(number), terms or None)

    def plus(self, other: "AngleSum") -> "AngleSum":
        """Whole turns are dropped."""
        unbound = self.unbound or other.unbound
        if self.unbound and other.unbound:
            left, right = self.unbound, other.unbound
            unbound = {
                factors: number
                for factors, number in total(left, right).items()
                if abs(number) > _EXACT * min(abs(left.get(factors, 0)), 1)
            }
        number = math.remainder(self.number + other.number, math.tau)
        return AngleSum(number, self.size + other.size, unbound or None)

    def times(self, factor: float) -> "AngleSum":
        unbound = self.unbound and times(self.unbound, factor)
        return AngleSum(self.number * factor, self.size * abs(factor), unbound)

    @property
    def is_nothing(self) -> bool:
        """Whether its terms cancel to about 13 digits. A tiny angle by itself is meant."""
        slack = _EXACT * min(self.size, 1) + 4 * ROUNDING * self.size
        return not self.unbound and abs(self.number) <= slack

    @property
    def angle(self) -> Angle:
        return as_formula(total(self.unbound, {(): self.number})) if self.unbound else self.number
