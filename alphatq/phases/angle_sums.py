"""Adds angles, which may have unbound parameters, and tells rounding from what is meant."""

import math
from typing import NamedTuple

from alphatq.circuits.expressions import (
    LARGE_ANGLE,
    Angle,
    Expression,
    reduced,
)
from alphatq.circuits.polynomials import (
    ROUNDING,
    Polynomial,
    as_formula,
    as_polynomial,
    times,
    total,
)


def keeps_its_digits(angle: Angle) -> bool:
    """Whether the angle can be added to. A large number is reduced, but a large factor is not."""
    unbound = AngleSum.of(angle).unbound if isinstance(angle, Expression) else None
    return all(abs(factor) <= LARGE_ANGLE for factor in (unbound or {}).values())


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
        """Whether the sum's terms cancel to about 13 digits. A tiny angle by itself is meant."""
        slack = _EXACT * min(self.size, 1) + 4 * ROUNDING * self.size
        return not self.unbound and abs(self.number) <= slack

    @property
    def angle(self) -> Angle:
        return as_formula(total(self.unbound, {(): self.number})) if self.unbound else self.number
