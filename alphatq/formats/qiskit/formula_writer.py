"""Writes formulas as Qiskit's classical expressions and parameter expressions.

Qiskit's integers are unsigned, and keep their width. So a formula in OpenQASM's signed and widening
integers is computed in two's complement, in as many bits as its values can take.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, Duration, Parameter
from qiskit.circuit.classical import expr, types

from alphatq.circuits.arithmetic import Type, is_flag, is_integer, is_real
from alphatq.circuits.circuit import Condition
from alphatq.circuits.expressions import Angle, Expression, Variable
from alphatq.errors import InputError
from alphatq.formats.qiskit.formula_reader import Symbol

_MACHINE_WIDTH = 64
"""The width of a variable that declares none, which the specification leaves to the target."""

_Operations = dict[str, Callable[..., Any]]
_BITWISE: _Operations = {"&": expr.bit_and, "|": expr.bit_or, "^": expr.bit_xor, "~": expr.bit_not}
_RING: _Operations = {"+": expr.add, "-": expr.sub, "*": expr.mul}
_LOGIC: _Operations = {"&&": expr.logic_and, "||": expr.logic_or, "!": expr.logic_not}
_COMPARISONS: _Operations = {"==": expr.equal, "!=": expr.not_equal, "<": expr.less}
_COMPARISONS |= {"<=": expr.less_equal, ">": expr.greater, ">=": expr.greater_equal}
_ON_ANGLES: _Operations = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ON_ANGLES |= {"neg": operator.neg, "/": operator.truediv, "**": operator.pow}
_ON_ANGLES |= {"sqrt": lambda value: value**0.5}
_ON_ANGLES |= {
    name: operator.methodcaller(name)
    for name in ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "exp", "log")
}


def cannot_hold(what: str) -> InputError:
    return InputError(f"a Qiskit circuit cannot hold {what}: use the command line for this circuit")


def qiskit_type(type: Type) -> types.Type:
    if is_flag(type):
        return types.Bool()
    if is_integer(type):
        return types.Uint(type.width or _MACHINE_WIDTH)
    if type.kind not in ("float", "duration"):
        raise cannot_hold(f"a variable of the type {type}")
    return types.Float() if type.kind == "float" else types.Duration()


def _range_of(kind: str, width: int) -> tuple[int, int]:
    half = 1 << width - 1 if kind == "int" else 0
    return -half, (1 << width) - 1 - half


def bounds(value: Expression) -> tuple[int, int]:
    """The least and the most that an integer formula can be."""
    name, (kind, width) = value.operator, value.type
    if value.is_constant:
        return int(value.detail), int(value.detail)
    if is_flag(value.type):
        return 0, 1
    if width or not value.operands or not all(is_integer(part.type) for part in value.operands):
        return _range_of(kind, width or _MACHINE_WIDTH)
    parts = [bounds(part) for part in value.operands]
    if name in ("cast", "%", "/", ">>"):  # the last three are written for no negative number
        return min(0, parts[0][0]), parts[0][1]
    if name in ("+", "-", "*"):
        ends = [_ON_ANGLES[name](a, b) for a in parts[0] for b in parts[1]]
        return min(ends), max(ends)
    if name == "<<" and parts[1][1] <= _MACHINE_WIDTH:
        return min(0, parts[0][0] << parts[1][1]), max(0, parts[0][1] << parts[1][1])
    if name in ("&", "|", "^", "~", "neg", "popcount"):
        size = width_for(*parts)
        signed = name in ("~", "neg") or min(low for low, _ in parts) < 0
        return _range_of("int", size + 1) if signed else _range_of("uint", size)
    raise cannot_hold(f"'{name}' on an integer with no width")


def width_for(*ranges: tuple[int, int]) -> int:
    """The bits that tell all these numbers apart, with a sign bit if any is negative."""
    low, high = min(low for low, _ in ranges), max(0, *(high for _, high in ranges))
    return max(high, ~low).bit_length() + 1 if low < 0 else max(1, high.bit_length())


def _literal(number: int, width: int) -> expr.Expr:
    return expr.lift(number % (1 << width), types.Uint(width))


def _resized(value: expr.Expr, width: int, signed: bool = False) -> expr.Expr:
    if value.type == types.Uint(width):
        return value
    result = expr.cast(value, types.Uint(width))
    if signed and width > value.type.width:
        sign = _literal(1 << value.type.width - 1, width)
        return expr.sub(expr.bit_xor(result, sign), sign)
    return result


class FormulaWriter:
    def __init__(
        self,
        bits: Sequence[Clbit],
        registers: Mapping[tuple[int, ...], ClassicalRegister],
        symbols: Mapping[str, Symbol],
    ) -> None:
        """`registers` are by their bits' numbers, and `symbols` by their variables' names."""
        self.bits, self.registers, self.symbols = bits, registers, symbols

    def angle(self, value: Angle) -> Any:
        """A number or a ParameterExpression."""
        if not isinstance(value, Expression):
            return value
        name = value.operator
        if value.is_constant and (is_integer(value.type) or is_real(value.type)):
            return value.detail
        if name == "variable" and isinstance(self.symbols[value.detail.name], Parameter):
            return self.symbols[value.detail.name]
        if name == "cast" and value.type.kind == "float":
            return self.angle(value.operands[0])
        exact = is_real(value.type) or (value.type.width is None and name not in ("/", "**"))
        if name in _ON_ANGLES and exact:
            return _ON_ANGLES[name](*map(self.angle, value.operands))
        if name in ("variable", "bits"):
            raise cannot_hold("an angle that is computed while the circuit runs")
        raise cannot_hold(f"'{name}' of the type {value.type} in an unbound angle")

    def condition(self, condition: Condition) -> Any:
        bits, value = condition
        if value >> len(bits):
            return expr.lift(False)
        if bits in self.registers:
            return self.registers[bits], value
        if len(bits) == 1:
            return self.bits[bits[0]], value
        tests = [
            expr.lift(self.bits[bit]) if value >> i & 1 else expr.logic_not(self.bits[bit])
            for i, bit in enumerate(bits)
        ]
        return _balanced(expr.logic_and, tests)

    def test(self, value: Expression) -> Any:
        """The condition of an `if` or a `while`: as a pair where it can be, as most users write."""
        while value.operator == "cast" and is_flag(value.type) and is_flag(value.operands[0].type):
            value = value.operands[0]
        subject = value.operands[0] if value.operator in ("!", "==") else value
        if subject.operator == "bits":
            if value.operator != "==" and is_flag(subject.type):
                return self.bits[subject.detail[0]], value.operator != "!"
            if value.operator == "==" and subject.detail in self.registers:
                number = value.operands[1]
                fits = number.is_constant and is_integer(number.type) and number.detail >= 0
                if fits and not number.detail >> len(subject.detail):
                    return self.registers[subject.detail], int(number.detail)
        return self.boolean(value)

    def of_type(self, value: Expression, type: Type) -> expr.Expr:
        """The formula as a variable of this type would hold it."""
        if is_flag(type):
            return self.boolean(value)
        if is_integer(type):
            return self.integer(value, type.width or _MACHINE_WIDTH)
        return self.real(value)

    def variable(self, variable: Variable) -> expr.Expr:
        symbol = self.symbols[variable.name]
        if isinstance(symbol, Parameter):
            raise cannot_hold(f"'{variable.name}' both in an angle and in a classical expression")
        return symbol

    def boolean(self, value: Expression) -> expr.Expr:
        name, operands = value.operator, value.operands
        if value.is_constant:
            return expr.lift(bool(value.detail))
        if not is_flag(value.type):
            number = self.whole(value) if is_integer(value.type) else self.real(value)
            return expr.Cast(number, types.Bool(), implicit=is_integer(value.type))
        if name == "bits":
            return expr.lift(self.bits[value.detail[0]])
        if name == "variable":
            return self.variable(value.detail)
        if name == "cast":
            return self.boolean(operands[0])
        if name in _LOGIC or name in _BITWISE:
            return (_LOGIC | _BITWISE)[name](*map(self.boolean, operands))
        if name == "index":
            row, index = operands
            width = row.type.width or _MACHINE_WIDTH
            if index.is_constant:
                return expr.index(self.integer(row, width), int(index.detail) % width)
            return expr.index(self.integer(row, width), self._natural(index))
        if name in _COMPARISONS:
            return self._comparison(name, operands)
        raise _no_operator(value)

    def _comparison(self, name: str, operands: Sequence[Expression]) -> expr.Expr:
        if name in ("==", "!=") and all(is_flag(operand.type) for operand in operands):
            return _COMPARISONS[name](*map(self.boolean, operands))
        if not all(is_integer(operand.type) for operand in operands):
            return _COMPARISONS[name](*map(self.real, operands))
        ranges = [bounds(operand) for operand in operands]
        width = width_for(*ranges)
        sides = [self.integer(operand, width) for operand in operands]
        if name not in ("==", "!=") and min(ranges)[0] < 0:
            # Flipping the sign bit puts the negative numbers first.
            sides = [expr.bit_xor(side, _literal(1 << width - 1, width)) for side in sides]
        return _COMPARISONS[name](*sides)

    def whole(self, value: Expression) -> expr.Expr:
        """An integer formula, in as many bits as it can take."""
        return self.integer(value, width_for(bounds(value)))

    def _natural(self, value: Expression, width: int | None = None) -> expr.Expr:
        if bounds(value)[0] < 0:
            raise cannot_hold("a quotient, shift, index or float of a signed integer")
        return self.whole(value) if width is None else self.integer(value, width)

    def integer(self, value: Expression, width: int) -> expr.Expr:
        """The lowest bits of an integer formula, in two's complement."""
        name, operands, (kind, own_width) = value.operator, value.operands, value.type
        if not is_integer(value.type):
            return expr.cast(self.real(value), types.Uint(width))
        if value.is_constant:
            return _literal(int(value.detail), width)
        if is_flag(value.type):
            return expr.cast(self.boolean(value), types.Uint(width))
        if name == "variable":
            return _resized(self.variable(value.detail), width, kind == "int")
        if name == "bits":
            return _resized(self._row(value.detail), width)
        if own_width is not None and own_width < width:
            return _resized(self.integer(value, own_width), width, kind == "int")
        if name == "cast":
            return self.integer(operands[0], width)
        if name in _RING or name in _BITWISE:
            return (_RING | _BITWISE)[name](*(self.integer(part, width) for part in operands))
        if name == "neg":
            return expr.sub(_literal(0, width), self.integer(operands[0], width))
        if name == "<<":
            return expr.shift_left(self.integer(operands[0], width), self._natural(operands[1]))
        if name == ">>":
            return _resized(expr.shift_right(*map(self._natural, operands)), width)
        if name in ("/", "%"):
            common = width_for(*map(bounds, operands))
            above, below = (self._natural(part, common) for part in operands)
            quotient = expr.div(above, below)
            remainder = expr.sub(above, expr.mul(quotient, below))
            return _resized(quotient if name == "/" else remainder, width)
        if name == "popcount":
            row = self.integer(operands[0], size := operands[0].type.width or _MACHINE_WIDTH)
            ones = [expr.cast(expr.index(row, i), types.Uint(width)) for i in range(size)]
            return _balanced(expr.add, ones)
        raise _no_operator(value)

    def _row(self, bits: tuple[int, ...]) -> expr.Expr:
        if bits in self.registers:
            return expr.lift(self.registers[bits])
        digits = [expr.cast(self.bits[bit], types.Uint(len(bits))) for bit in bits]
        placed = [expr.shift_left(digit, i) if i else digit for i, digit in enumerate(digits)]
        return _balanced(expr.bit_or, placed)

    def real(self, value: Expression) -> expr.Expr:
        """A float or a duration."""
        name, operands = value.operator, value.operands
        if value.type.kind == "angle":
            raise cannot_hold("a classical expression of the type angle")
        if value.is_constant:
            return expr.lift(float(value.detail))
        if is_integer(value.type):
            number = self.boolean(value) if is_flag(value.type) else self._natural(value)
            return expr.cast(number, types.Float())
        if name == "duration":
            length, unit = value.detail
            return expr.lift(getattr(Duration, unit)(whole_samples(length, unit)))
        if name == "variable":
            return self.variable(value.detail)
        if name == "cast":
            return self.real(operands[0])
        if name in ("+", "-", "*", "/", "neg"):
            return (_RING | {"/": expr.div, "neg": expr.negate})[name](*map(self.real, operands))
        raise _no_operator(value)


def whole_samples(length: float, unit: str) -> float:
    """Qiskit counts `dt` in integers."""
    if unit == "dt" and not length.is_integer():
        raise cannot_hold(f"a duration of {length} dt")
    return int(length) if unit == "dt" else length


def _no_operator(value: Expression) -> InputError:
    if value.operator == "call":
        return cannot_hold(f"the extern '{value.detail.name}'")
    return cannot_hold(f"'{value.operator}' in a classical expression")


def _balanced(join: Callable[..., expr.Expr], parts: Sequence[expr.Expr]) -> expr.Expr:
    """Joins the parts in a shallow tree, since every reader of it recurses."""
    if len(parts) <= 3:
        return reduce(join, parts)
    middle = len(parts) // 2
    return join(_balanced(join, parts[:middle]), _balanced(join, parts[middle:]))
