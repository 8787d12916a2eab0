"""Between the exact decimal exponent of a `Z_POW`, and our gates."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache

from alphatq.circuits.circuit import Gate
from alphatq.circuits.grid import phase_gates
from alphatq.circuits.kickmix import PI
from alphatq.verification import in_units

_UNITS = 2048
"""In a half turn. The rules of logic take a multiple of one as exact."""
_DIGITS = Context(prec=45)


def _decimal(number: Fraction) -> str:
    text = format(_DIGITS.divide(Decimal(number.numerator), Decimal(number.denominator)), "f")
    return text if "." in text else f"{text}.0"


def exponent_of(radians: float) -> str:
    """It is exact for a multiple of π/2048, and otherwise has the angle to 45 digits."""
    units = in_units(radians)
    return _decimal(Fraction(radians) / PI if units is None else Fraction(units, _UNITS))


@lru_cache(maxsize=2**16)
def gates_of_power(exponent: str) -> list[Gate]:
    """On qubit 0. They are a `zpow` unless doubles give the same exponent back."""
    power = Fraction(exponent)
    if (power * 4).denominator == 1:
        return phase_gates(0, int(power * 4))
    if (power * _UNITS).denominator == 1:
        return [Gate("u1", (0,), (math.pi * float((power + 1) % 2 - 1),))]
    if abs(power) < 2**1000 and Fraction(exponent_of(radians := float(power * PI))) == power:
        return [Gate("u1", (0,), (radians,))]
    return [Gate("zpow", (0,), payload=exponent)]
