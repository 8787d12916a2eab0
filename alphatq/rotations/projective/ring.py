"""The ring Z[ω], where ω is the eighth root of unity."""

from __future__ import annotations

import math
from dataclasses import dataclass

_ROOT_HALF = math.sqrt(0.5)


@dataclass(frozen=True, slots=True)
class Cyclotomic:
    """The number `a + bω + cω² + dω³`."""

    a: int
    b: int = 0
    c: int = 0
    d: int = 0

    def __bool__(self) -> bool:
        return bool(self.a or self.b or self.c or self.d)

    def __complex__(self) -> complex:
        real, imaginary = self.b - self.d, self.b + self.d
        return complex(self.a + real * _ROOT_HALF, self.c + imaginary * _ROOT_HALF)

    def __add__(self, other: Cyclotomic) -> Cyclotomic:
        return Cyclotomic(self.a + other.a, self.b + other.b, self.c + other.c, self.d + other.d)

    def __sub__(self, other: Cyclotomic) -> Cyclotomic:
        return Cyclotomic(self.a - other.a, self.b - other.b, self.c - other.c, self.d - other.d)

    def __mul__(self, other: Cyclotomic) -> Cyclotomic:
        a, b, c, d = self.a, self.b, self.c, self.d
        e, f, g, h = other.a, other.b, other.c, other.d
        return Cyclotomic(
            a * e - b * h - c * g - d * f,
            a * f + b * e - c * h - d * g,
            a * g + b * f + c * e - d * h,
            a * h + b * g + c * f + d * e,
        )

    def __divmod__(self, divisor: Cyclotomic) -> tuple[Cyclotomic, Cyclotomic]:
        """The remainder has a lower norm than the divisor."""
        others = divisor.conjugate() * divisor.squared_modulus().galois()
        scaled, norm = self * others, (divisor * others).a
        parts = (scaled.a, scaled.b, scaled.c, scaled.d)
        quotient = Cyclotomic(*[(2 * part + norm) // (2 * norm) for part in parts])
        return quotient, self - quotient * divisor

    def conjugate(self) -> Cyclotomic:
        return Cyclotomic(self.a, -self.d, -self.c, -self.b)

    def galois(self) -> Cyclotomic:
        """The conjugate in which √2 changes its sign."""
        return Cyclotomic(self.a, -self.b, self.c, -self.d)

    def squared_modulus(self) -> Cyclotomic:
        """A real number of the ring is `a + b√2`."""
        return self * self.conjugate()

    def times_omega(self) -> Cyclotomic:
        return Cyclotomic(-self.d, self.a, self.b, self.c)

    def over_root_two(self) -> Cyclotomic | None:
        """None if that is not in the ring."""
        a, b, c, d = self.a, self.b, self.c, self.d
        if (a + c) % 2 or (b + d) % 2:
            return None
        return Cyclotomic((b - d) // 2, (a + c) // 2, (b + d) // 2, (c - a) // 2)


ONE, OMEGA, IMAGINARY = Cyclotomic(1), Cyclotomic(0, 1), Cyclotomic(0, 0, 1)
ROOT_TWO, DELTA = Cyclotomic(0, 1, 0, -1), ONE + OMEGA
"""The second is the prime that divides 2."""


def gcd(first: Cyclotomic, second: Cyclotomic) -> Cyclotomic:
    while second:
        first, second = second, divmod(first, second)[1]
    return first
