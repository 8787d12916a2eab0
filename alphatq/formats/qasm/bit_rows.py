"""Formulas that take a value apart into bits, and put bits together."""

from collections.abc import Sequence

from alphatq.circuits.arithmetic import Type, width_of
from alphatq.circuits.expressions import Expression, cast, constant, of_bits, operate


def picked(value: Expression, position: int) -> Expression:
    return operate("index", value, constant(position))


def _either(terms: Sequence[Expression]) -> Expression:
    """The terms' bitwise or, as a balanced tree."""
    half = len(terms) // 2
    return operate("|", _either(terms[:half]), _either(terms[half:])) if half else terms[0]


def _placed(bits: Sequence[Expression], positions: Sequence[int], row: Type) -> Expression:
    pairs = zip(bits, positions, strict=True)
    return _either([operate("<<", cast(bit, row), constant(i)) for bit, i in pairs])


def joined(bits: Sequence[Expression]) -> Expression:
    """The `bit[n]` of single bits, least significant first."""
    row = Type("bit", len(bits))
    if all(bit.operator == "bits" for bit in bits):
        return of_bits([bit.detail[0] for bit in bits])
    if all(bit.is_constant for bit in bits):
        return constant(int("".join(["01"[bit.detail] for bit in reversed(bits)]), 2), row)
    return _placed(bits, range(len(bits)), row)


def replaced(value: Expression, positions: Sequence[int], bits: Expression) -> Expression:
    """The value with `bits` at these positions."""
    row = Type("bit", width := width_of(value.type))
    mask = constant((1 << width) - 1 - sum(1 << i for i in set(positions)), row)
    new = _placed([picked(bits, i) for i in range(len(positions))], positions, row)
    whole = operate("|", operate("&", cast(value, row), mask), new)
    if value.type.kind == "int":
        whole = cast(whole, Type("int", width))
    return cast(whole, value.type)
