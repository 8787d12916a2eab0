"""A store of Boolean logic into one bit, as a polynomial over GF(2) in the bits."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from alphatq.circuits.arithmetic import BIT, is_flag, is_integer
from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import store
from alphatq.circuits.expressions import Expression, constant, of_bit, operate

BitPolynomial = frozenset[frozenset[int]]
"""A sum of products of bits. The empty product is 1."""

_ZERO: BitPolynomial = frozenset()
_ONE: BitPolynomial = frozenset({frozenset()})
_MOST_TERMS = 256


class BitAssignment(NamedTuple):
    bit: int
    value: BitPolynomial


def _times(left: BitPolynomial, right: BitPolynomial) -> BitPolynomial:
    terms: set[frozenset[int]] = set()
    for u in left:
        for v in right:
            terms ^= {u | v}
    return frozenset(terms)


def _polynomial(value: Expression) -> BitPolynomial | None:
    """None unless it is made of single bits, 0 and 1, by the operators of logic."""
    if value.is_constant:
        is_binary = is_integer(value.type) and value.detail in (0, 1)
        return (_ONE if value.detail else _ZERO) if is_binary else None
    if value.operator == "bits":
        return frozenset({frozenset(value.detail)}) if len(value.detail) == 1 else None
    if not is_flag(value.type) or (value.operator == "~" and not is_flag(value.operands[0].type)):
        return None
    operands = [each for each in map(_polynomial, value.operands) if each is not None]
    if len(operands) < len(value.operands) or any(len(each) > _MOST_TERMS for each in operands):
        return None
    match value.operator, operands:
        case "cast", [u]:
            return u
        case "!" | "~", [u]:
            return u ^ _ONE
        case "^" | "!=", [u, v]:
            return u ^ v
        case "==", [u, v]:
            return u ^ v ^ _ONE
        case "&" | "&&", [u, v]:
            return _times(u, v)
        case "|" | "||", [u, v]:
            return u ^ v ^ _times(u, v)
    return None


@lru_cache(maxsize=2**16)
def _assignment(target: Expression | None, value: Expression) -> BitAssignment | None:
    if target is None or target.operator != "bits" or len(target.detail) != 1:
        return None
    polynomial = _polynomial(value)
    return None if polynomial is None else BitAssignment(target.detail[0], polynomial)


def bit_assignment(gate: Gate) -> BitAssignment | None:
    """What the gate does, if it is such a store."""
    return _assignment(*gate.store) if gate.name == "store" else None


def _all_of(bits: Sequence[int]) -> Expression:
    return reduce(lambda left, right: operate("&", left, right), map(of_bit, bits))


def inversion(bit: int, controls: Sequence[int]) -> Gate:
    """Inverts the bit if all these are 1."""
    old = of_bit(bit)
    return store(old, operate("^", old, _all_of(controls)) if controls else operate("!", old))


def overwriting(bit: int, value: int, controls: Sequence[int]) -> Gate:
    """Gives the bit this value if all these are 1."""
    old = of_bit(bit)
    if not controls:
        return store(old, constant(value, BIT))
    holds = _all_of(controls)
    return store(old, operate("|", old, holds) if value else operate("&", old, operate("!", holds)))
