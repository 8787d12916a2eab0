"""Classical values: constants, and formulas in inputs and measured bits.

The types and operators are those of OpenQASM 3, of which Qiskit's are a part. `operate` and `cast`
are the only ways to build a formula. They work out whatever is constant and simplify no further,
so a formula that is written and read back is equal to itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from alphatq.circuits import arithmetic
from alphatq.circuits.arithmetic import BIT, BOOL, DURATION, FLOAT, INT, Number, Type


class Variable(NamedTuple):
    """A classical name that has its value only when the circuit runs. Bits are not variables."""

    name: str
    type: Type
    role: str = "local"
    """`input` (an unbound parameter), `output`, `local`, `loop` (set by a `for`), or `extern` (a
    function, whose `type` is that of its result)."""
    arguments: tuple[Type, ...] = ()
    """What an `extern` takes."""


class Expression(NamedTuple):
    """One node of a formula.

    | `operator` | `operands` | `detail` |
    |---|---|---|
    | `constant` | none | the number |
    | `bits` | none | the circuit's bits, least significant first |
    | `variable` | none | the `Variable` |
    | `duration` | none | the length and its unit |
    | `call` | the arguments | the `extern` `Variable` |
    | `cast` | the value | none |
    | a key of `arithmetic.OPERATORS` | its operands | none |
    """

    operator: str
    type: Type
    operands: tuple[Expression, ...] = ()
    detail: Any = None

    @property
    def is_constant(self) -> bool:
        return self.operator == "constant"

    def nodes(self) -> Iterator[Expression]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.operands

    def bits(self) -> set[int]:
        return {bit for node in self.nodes() if node.operator == "bits" for bit in node.detail}

    def variables(self) -> set[Variable]:
        return {node.detail for node in self.nodes() if node.operator in ("variable", "call")}


Angle = float | Expression
"""In radians. An Expression here is never constant."""

_ASSOCIATIVE = ("+", "*", "&", "|", "^", "&&", "||")
_LONGEST_CHAIN, _BRACKETED = 100, 40

LARGE_ANGLE = 1e4
"""Above this, a double keeps fewer than twelve digits of an angle."""


def constant(value: Number, type: Type | None = None) -> Expression:
    """With no type, a literal: `bool`, `int` or `float`."""
    if type is None:
        type = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else FLOAT
    return Expression("constant", type, (), value)


def of_bit(bit: int) -> Expression:
    return Expression("bits", BIT, (), (bit,))


def of_bits(bits: Sequence[int]) -> Expression:
    return Expression("bits", Type("bit", len(bits)), (), tuple(bits))


def of_variable(variable: Variable) -> Expression:
    return Expression("variable", variable.type, (), variable)


def duration(length: float, unit: str) -> Expression:
    """`unit` is `dt`, `ns`, `us`, `ms` or `s`."""
    return Expression("duration", DURATION, (), (float(length), unit))


def operate(operator: str, *operands: Expression) -> Expression:
    """Raises ArithmeticError, with the cause, if the operands do not suit the operator."""
    types = tuple([operand.type for operand in operands])
    type = arithmetic.result_type(operator, types)
    if all(operand.operator == "constant" for operand in operands):
        values = [operand.detail for operand in operands]
        return Expression("constant", type, (), arithmetic.compute(operator, values, types, type))
    if operator == "index" and operands[1].is_constant:
        return _digit(operands[0], int(operands[1].detail))
    return Expression(operator, type, operands)


def _digit(value: Expression, index: int) -> Expression:
    """One bit of a value, spelt in one way only."""
    position = arithmetic.bit_position(index, value.type)
    if value.operator == "bits":
        return of_bit(value.detail[position])
    return Expression("index", BIT, (value, constant(position)))


def cast(value: Expression, type: Type) -> Expression:
    if value.type == type:
        return value
    arithmetic.check_cast(value.type, type)
    if value.is_constant:
        return constant(arithmetic.convert(value.detail, value.type, type), type)
    return Expression("cast", type, (value,))


def regrouped(value: Expression) -> Expression:
    """A long sum, product or parity with a few terms to a bracket, so that it is shallow."""
    joiner = "+" if value.operator == "-" else value.operator
    if joiner not in _ASSOCIATIVE:
        return value
    terms, first = [], value  # from the last, each with whether it is subtracted
    while first.type == value.type and first.operator in (joiner, "-" if joiner == "+" else joiner):
        terms.append((first.operands[1], first.operator == "-"))
        first = first.operands[0]
    if len(terms) <= _LONGEST_CHAIN:
        return value
    terms.reverse()
    for start in range(0, len(terms), _BRACKETED):
        (group, is_subtracted), *others = terms[start : start + _BRACKETED]
        group = converted(group, value.type)
        for term, sign in others:
            group = operate(joiner if sign == is_subtracted else "-", group, term)
        first = operate("-" if is_subtracted else joiner, first, group)
    return first


def converted(value: Expression, type: Type) -> Expression:
    """The value as a variable of this type holds it. A duration may be a stretch."""
    is_length = arithmetic.is_time(value.type) and arithmetic.is_time(type)
    return value if is_length else cast(value, type)


def substituted(value: Expression, replace: Callable[[Expression], Expression]) -> Expression:
    """The formula with `replace(leaf)` for each leaf, and all that became constant worked out."""
    if not value.operands:
        return replace(value)
    operands = tuple([substituted(operand, replace) for operand in value.operands])
    if value.operator == "call":
        return replace(value._replace(operands=operands))
    if value.operator == "cast":
        return cast(operands[0], value.type)
    return operate(value.operator, *operands)


def evaluate(
    value: Expression, memory: Mapping[int, int], variables: Mapping[str, Number] | None = None
) -> Number:
    """The value, given the bits written so far (the others are 0) and the variables by name.

    Raises LookupError if it needs a variable that is not given, a duration or an `extern`.
    """

    def known(leaf: Expression) -> Expression:
        if leaf.operator == "bits":
            number = sum(1 << i for i, bit in enumerate(leaf.detail) if memory.get(bit))
            return constant(number, leaf.type)
        if leaf.operator == "variable":
            return constant((variables or {})[leaf.detail.name], leaf.type)
        if not leaf.is_constant:
            raise LookupError(f"a {leaf.operator} has no value before the circuit runs")
        return leaf

    return substituted(value, known).detail


def as_angle(value: Expression) -> Angle:
    """The value as a gate takes it: a real number of radians."""
    if value.is_constant:
        return float(cast(value, FLOAT).detail)
    return value if arithmetic.is_real(value.type) else cast(value, FLOAT)


def as_expression(angle: Angle) -> Expression:
    return angle if isinstance(angle, Expression) else constant(float(angle))


def scaled(angle: Angle, factor: Angle) -> Angle:
    if isinstance(factor, Expression) and not isinstance(angle, Expression):
        angle, factor = factor, angle
    if not isinstance(factor, Expression):
        if not isinstance(angle, Expression):
            return angle * factor
        if factor in (0, 1, -1):
            return 0.0 if factor == 0 else angle if factor == 1 else operate("neg", angle)
    return operate("*", as_expression(factor), as_expression(angle))


def reduced(angle: float) -> float:
    """An angle that gives the same gates, and is small enough to add to without losing digits.

    A remainder by the double 4π would be wrong, but the sine and cosine reduce exactly.
    """
    if abs(angle) <= LARGE_ANGLE:
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def added(first: Angle, second: Angle) -> Angle:
    if not isinstance(first, Expression) and not isinstance(second, Expression):
        return reduced(first) + reduced(second) if first and second else first + second
    if first == 0 or second == 0:
        return second if first == 0 else first
    return operate("+", as_expression(first), as_expression(second))
