"""Polynomials over GF(2), as ints whose bit `i` is the coefficient of `x^i`."""

from collections.abc import Iterator
from functools import cache

from alphatq.tensors import gf2


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def remainder(polynomial: int, modulus: int) -> int:
    while (excess := polynomial.bit_length() - modulus.bit_length()) >= 0:
        polynomial ^= modulus << excess
    return polynomial


def multiply(a: int, b: int, modulus: int) -> int:
    product = 0
    for i in gf2.bits(a):
        product ^= b << i
    return remainder(product, modulus)


def powers(base: int, count: int, modulus: int) -> list[int]:
    """`1, base, base², ...`"""
    result = [1]
    while len(result) < count:
        result.append(multiply(result[-1], base, modulus))
    return result


def conjugates(element: int, step: int, modulus: int) -> list[int]:
    """The orbit of a field element under raising to the power `2^step`."""
    orbit = [element]
    while True:
        image = orbit[-1]
        for _ in range(step):
            image = multiply(image, image, modulus)
        if image == element:
            return orbit
        orbit.append(image)


def is_irreducible(polynomial: int) -> bool:
    """Ben-Or's test: no factor is shared with `x^(2^i) - x` for `i` up to half the degree."""
    power = 2
    for _ in range(degree(polynomial) // 2):
        power = multiply(power, power, polynomial)
        a, b = polynomial, power ^ 2
        while b:
            a, b = b, remainder(a, b)
        if a != 1:
            return False
    return degree(polynomial) >= 1


def irreducibles(size: int) -> Iterator[int]:
    """The irreducible polynomials of a degree, in ascending order."""
    return filter(is_irreducible, range(1 << size | 1, 2 << size, 2))


@cache
def first_irreducible(size: int) -> int:
    return next(irreducibles(size))
