"""The classical types of OpenQASM 3, and what its operators make of numbers.

Integers follow C99, as the specification asks: division truncates, and a narrow integer is promoted
before arithmetic, so it wraps only where it is cast or stored. An integer with no width never
wraps. A float is a double whatever its width says, so that `float[32] a = pi/4` is still a T gate's
angle. Each fault is an ArithmeticError whose message is the cause.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

Number = bool | int | float
"""A `bit[n]` is the integer that it spells, and an `angle[n]` a number of 2π/2^n."""

MOST_INTEGER_BITS = 1 << 20
"""The most bits that a product, a power or a shift may have."""
_C_INT_WIDTH, _MACHINE_WIDTH = 32, 64


class Type(NamedTuple):
    kind: str
    """`bool`, `bit`, `int`, `uint`, `float`, `angle`, `duration`, `stretch` or `void`."""
    width: int | None = None

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


BOOL, BIT, INT, UINT = Type("bool"), Type("bit"), Type("int"), Type("uint")
FLOAT, DURATION, VOID = Type("float", 64), Type("duration"), Type("void")


def is_integer(type: Type) -> bool:
    return type.kind in ("bool", "bit", "int", "uint")


def is_real(type: Type) -> bool:
    """An angle with no width has a float's precision, and is held in radians."""
    return type.kind == "float" or type == ("angle", None)


def is_flag(type: Type) -> bool:
    return type in (BOOL, BIT)


def _is_fixed_angle(type: Type) -> bool:
    return type.kind == "angle" and type.width is not None


def is_time(type: Type) -> bool:
    return type.kind in ("duration", "stretch")


def _check_size(bits: float) -> None:
    if bits > MOST_INTEGER_BITS:
        raise ArithmeticError(f"past the limit of {MOST_INTEGER_BITS:,} bits in an integer")


def _times(a: Any, b: Any) -> Any:
    if isinstance(a, int) and isinstance(b, int):
        _check_size(a.bit_length() + b.bit_length() - 1)
    return a * b


def _quotient(a: Any, b: Any) -> Any:
    if isinstance(a, float) or isinstance(b, float):
        return a / b
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _remainder(a: Any, b: Any) -> Any:
    if isinstance(a, float) or isinstance(b, float):
        return math.fmod(a, b)
    return a - b * _quotient(a, b)


def _power(a: Any, b: Any) -> Any:
    if isinstance(a, float) or isinstance(b, float):
        return math.pow(a, b)
    if b < 0 and abs(a) != 1:
        raise ArithmeticError(f"an integer has no negative power: write {a}.0 for {a}")
    _check_size((abs(a).bit_length() - 1) * b)
    return a ** abs(b)


def _shifted_left(a: int, b: int) -> int:
    _check_size(b)
    return a << b


_ARITHMETIC: dict[str, Callable[..., Any]] = {"+": operator.add, "-": operator.sub, "*": _times}
_ARITHMETIC |= {"/": _quotient, "%": _remainder, "**": _power, "neg": operator.neg}
_COMPARISONS: dict[str, Callable[..., Any]] = {"==": operator.eq, "!=": operator.ne}
_COMPARISONS |= {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LOGIC: dict[str, Callable[..., Any]] = {"!": operator.not_}
_LOGIC |= {"&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b)}
_BITWISE: dict[str, Callable[..., Any]] = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_BITWISE |= {"~": operator.invert}
_SHIFTS: dict[str, Callable[..., Any]] = {"<<": _shifted_left, ">>": operator.rshift}
_REAL: dict[str, Callable[..., Any]] = {"sin": math.sin, "cos": math.cos, "tan": math.tan}
_REAL |= {"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "sqrt": math.sqrt}
_REAL |= {"exp": math.exp, "log": math.log, "floor": math.floor, "ceiling": math.ceil}
_ON_WIDTH = ("rotl", "rotr", "popcount", "index")
"""The operators that read their first operand as a row of bits. `index` picks one."""

_PLAIN = _ARITHMETIC | _COMPARISONS | _LOGIC | _BITWISE | _SHIFTS | _REAL
OPERATORS = frozenset({*_PLAIN, *_ON_WIDTH})
FUNCTIONS = dict.fromkeys([*_REAL, "popcount"], 1) | {"rotl": 2, "rotr": 2}
"""The operators that are written as calls, with the number of their operands."""


def _arithmetic_type(operator: str, types: Sequence[Type]) -> Type:
    if any(map(is_time, types)):
        return FLOAT if operator == "/" and all(map(is_time, types)) else DURATION
    angles = [type for type in types if _is_fixed_angle(type)]
    if angles:
        widest = max(angles)
        if operator == "/" and len(angles) == 2:
            return Type("uint", widest.width)
        if operator in ("+", "-", "neg"):
            return widest
        scales = operator == "*" or (operator == "/" and types[0] == widest)
        return widest if scales and any(map(is_integer, types)) else FLOAT
    if any(map(is_real, types)):
        return FLOAT
    widest = max(types, key=lambda type: (type.width or _C_INT_WIDTH, type.kind == "uint"))
    return widest if widest.kind == "uint" and (widest.width or 0) >= _C_INT_WIDTH else INT


def _bitwise_type(operator: str, types: Sequence[Type]) -> Type | None:
    if any(is_real(type) or is_time(type) for type in types):
        return None
    if operator in ("index", "popcount"):
        return BIT if operator == "index" else UINT
    if operator in ("rotl", "rotr"):
        return types[0] if types[0].width else None
    if operator in _SHIFTS:
        return INT if is_flag(types[0]) else types[0]
    if all(map(is_flag, types)):
        return BOOL
    return max((type for type in types if not is_flag(type)), key=lambda type: type.width or 0)


@lru_cache(maxsize=1024)
def result_type(operator: str, types: tuple[Type, ...]) -> Type:
    result: Type | None
    if VOID in types:
        result = None
    elif operator in _ARITHMETIC:
        result = _arithmetic_type(operator, types)
    elif operator in _COMPARISONS or operator in _LOGIC:
        result = BOOL
    elif operator in _REAL:
        result = None if is_time(types[0]) else FLOAT
    else:
        result = _bitwise_type(operator, types)
    if result is None:
        raise ArithmeticError(f"'{operator}' cannot take {' and '.join(map(str, types))}")
    return result


def _wrapped(value: Any, type: Type) -> Number:
    """What is left of a result in the bits of its type."""
    if is_flag(type):
        return bool(value & 1) if type == BOOL else value & 1
    if is_real(type):
        if not math.isfinite(value):
            raise OverflowError
        return float(value) % math.tau if type.kind == "angle" else float(value)
    if type.width is None:
        return int(value)
    half = 1 << type.width - 1 if type.kind == "int" else 0
    return (value + half & (1 << type.width) - 1) - half


def check_cast(source: Type, target: Type) -> None:
    if (
        VOID in (source, target)
        or is_time(source) != is_time(target)
        or (is_real(source) and target.kind == "bit" and target.width)
    ):
        raise ArithmeticError(f"{source} cannot be converted to {target}")


def _turns(angle: Any, type: Type) -> Fraction:
    if _is_fixed_angle(type):
        return Fraction(angle, 1 << (type.width or 0))
    return Fraction(angle % math.tau / math.tau)


def convert(value: Any, source: Type, target: Type) -> Number:
    if is_flag(target):
        return _wrapped(int(value != 0), target)
    try:
        if _is_fixed_angle(target) and source.kind != "bit":
            value = round(_turns(value, source) * (1 << (target.width or 0)))  # ties go to even
        elif _is_fixed_angle(source) and is_real(target):
            value = float(_turns(value, source)) * math.tau
        elif is_integer(target):
            value = int(value)
        return _wrapped(value, target)
    except (OverflowError, ValueError):
        raise ArithmeticError(f"the value does not fit in {target}") from None


def width_of(type: Type) -> int:
    """An integer that states no width has a machine's, when its bits are asked for."""
    if is_real(type) or is_time(type):
        raise ArithmeticError(f"{type} has no bits to index")
    if type.width is not None:
        return type.width
    return 1 if is_flag(type) else _MACHINE_WIDTH


def bit_position(index: int, type: Type) -> int:
    if not -width_of(type) <= index < width_of(type):
        raise ArithmeticError(f"the index {index} is out-of-range for {type}")
    return index % width_of(type)


def _on_width(operator: str, values: Sequence[Any], type: Type) -> int:
    width = width_of(type)
    row = values[0] & (1 << width) - 1
    if operator == "popcount":
        return row.bit_count()
    if operator == "index":
        return row >> bit_position(values[1], type) & 1
    left = (values[1] if operator == "rotl" else -values[1]) % width
    return row << left | row >> width - left


def _with_angles(operator: str, values: Sequence[Any], types: Sequence[Type], result: Type) -> Any:
    """The operands of an operator that has an `angle[n]` among them, in one unit."""
    common = max(filter(_is_fixed_angle, types))
    if operator in _REAL or result == FLOAT:
        common = FLOAT
    elif operator not in ("+", "-", *_COMPARISONS):  # an integer is then a factor or a distance
        pairs = zip(values, types, strict=True)
        return [convert(v, t, common) if _is_fixed_angle(t) else v for v, t in pairs]
    return [convert(value, type, common) for value, type in zip(values, types, strict=True)]


def compute(operator: str, values: Sequence[Any], types: Sequence[Type], result: Type) -> Number:
    try:
        if operator in _ON_WIDTH:
            return _wrapped(_on_width(operator, values, types[0]), result)
        if result is not INT and any(map(_is_fixed_angle, types)):
            values = _with_angles(operator, values, types, result)
        value = _PLAIN[operator](*values)
        return int(value) if result is INT else _wrapped(value, result)
    except ZeroDivisionError:
        raise ArithmeticError("division by zero") from None
    except OverflowError:
        raise ArithmeticError(f"the result of '{operator}' is not finite") from None
    except ValueError:
        raise ArithmeticError(f"'{operator}' is not defined for this value") from None
