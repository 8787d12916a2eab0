"""Finds a number of Z[ω] with a given squared modulus, by factoring (arXiv 1403.2975)."""

from functools import lru_cache
from itertools import count

from alphatq.rotations.projective.ring import (
    DELTA,
    IMAGINARY,
    OMEGA,
    ONE,
    ROOT_TWO,
    Cyclotomic,
    gcd,
)

_UNIT, _INVERSE_UNIT = ROOT_TWO + ONE, ROOT_TWO - ONE
"""Each real unit is a power of these, up to its sign."""


def _eighth_root_of_unity(p: int) -> int:
    powers = (pow(base, (p - 1) // 8, p) for base in count(2))
    return next(root for root in powers if pow(root, 4, p) == p - 1)


@lru_cache(maxsize=4096)
def _prime_above(p: int) -> Cyclotomic:
    """A prime of the ring that divides `p`. The others are its conjugates."""
    if p == 2:
        return DELTA
    if p % 8 == 1:
        root, residue = OMEGA, _eighth_root_of_unity(p)
    elif p % 8 == 3:
        root, residue = IMAGINARY * ROOT_TWO, pow(-2, (p + 1) // 4, p)
    elif p % 8 == 5:
        root, residue = IMAGINARY, pow(2, (p - 1) // 4, p)
    else:
        root, residue = ROOT_TWO, pow(2, (p + 1) // 4, p)
    return gcd(Cyclotomic(p), root - Cyclotomic(residue))


def with_squared_modulus(wanted: Cyclotomic) -> Cyclotomic | None:
    """For a real number. None if there is no such number, or if it is 0."""
    from sympy.ntheory import factorint  # it is slow to import

    norm = wanted.a**2 - 2 * wanted.b**2
    if norm <= 0 or wanted.a <= 0:
        return None
    powers = {int(p): power for p, power in factorint(norm).items()}
    if any(p % 8 == 7 and power % 2 for p, power in powers.items()):
        return None
    found, rest = ONE, wanted
    for p in powers:
        for prime in (_prime_above(p), _prime_above(p).galois()):
            while not (division := divmod(rest, prime.squared_modulus()))[1]:
                found, rest = found * prime, division[0]
    if rest.a**2 - 2 * rest.b**2 != 1:
        return None
    while rest != ONE:
        unit, inverse = (_UNIT, _INVERSE_UNIT) if rest.b > 0 else (_INVERSE_UNIT, _UNIT)
        found, rest = found * unit, rest * inverse * inverse
    return found
