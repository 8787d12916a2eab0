"""Draws classical expressions. Each function takes how late the value may be settled."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from tests.circuits.generator import registers
from tests.circuits.generator.machine import Unsuitable
from tests.circuits.generator.scope import CONSTANT, KNOWN, LATE


def _quotient(a, b):
    return math.trunc(a / b)


COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt}
COMPARISONS |= {"<=": operator.le, ">": operator.gt, ">=": operator.ge}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
ON_FLOATS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
ON_INTEGERS = ON_FLOATS | {"/": _quotient, "%": lambda a, b: a - b * _quotient(a, b)}
LOGIC = {"&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b)}

_LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "+ -", "* / %", "unary", "**", "atom"]
_BINDING = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}


class Value(NamedTuple):
    text: str
    of: Callable
    """Its value on a machine."""
    binding: int = _BINDING["atom"]

    def within(self, binding):
        return self.text if self.binding >= binding else f"({self.text})"


def small(number):
    if abs(number) > 1000:
        raise Unsuitable("a number may overflow, or lose precision as an angle")
    return number


def literal(value, text=None):
    text = text or str(value).lower()
    return Value(text, lambda _: value, _BINDING["unary" if text[0] == "-" else "atom"])


def named(symbol):
    return Value(symbol.name, lambda machine: machine.values[symbol])


def binary(left, sign, right, meanings):
    """With no more brackets than the operators' precedence calls for."""
    binding, meaning = _BINDING[sign], meanings[sign]
    text = f"{left.within(binding + (sign == '**'))} {sign} {right.within(binding + 1)}"
    return Value(text, lambda machine: small(meaning(left.of(machine), right.of(machine))), binding)


def unary(sign, meaning, value):
    binding = _BINDING["unary"]
    return Value(sign + value.within(binding + 1), lambda m: meaning(value.of(m)), binding)


def call(name, meaning, value):
    return Value(f"{name}({value.text})", lambda machine: meaning(value.of(machine)))


def of_bits(part):
    """The unsigned number that some bits spell, the first being the least significant."""
    return Value(part.text, lambda m: sum(m.values[s] << i for i, s in enumerate(part.slots)))


def _variable(scope, kind, latest):
    if not (symbol := scope.pick(scope.visible(kind, latest))):
        return None
    scope.note("constant" if symbol.settled == CONSTANT else f"{kind} variable")
    if symbol.name.startswith("knob"):
        scope.note("input")
    return named(symbol)


def integer(scope, latest=KNOWN, room=2):
    kinds = {_integer_literal: 2, _integer_variable: 6, _element: 2, _cast_to_integer: 1}
    if room:
        kinds |= {_integer_arithmetic: 4, _function_call: 3}
    return scope.one_of(kinds, latest, room - 1)


def _integer_literal(scope, latest, room):
    return literal(scope.rng.randint(-3, 5))


def _integer_variable(scope, latest, room):
    return _variable(scope, "int", latest)


def _element(scope, latest, room):
    if not (array := scope.pick(scope.visible("array", latest))):
        return None
    scope.note("array element")
    index = scope.rng.randrange(-array.size, array.size)
    return Value(f"{array.name}[{index}]", lambda machine: machine.values[array][index])


def _cast_to_integer(scope, latest, room):
    if value := _variable(scope, "uint", latest):
        return call("int", int, value)
    if latest == LATE and (part := registers.several(scope, "bit")):
        scope.note("cast of bits")
        return call("int", int, call(f"uint[{len(part.slots)}]", int, of_bits(part)))
    scope.note("cast of a float")
    return call("int", math.trunc, literal(scope.rng.choice([2.5, -1.75, 0.5])))


def _integer_arithmetic(scope, latest, room):
    left, sign = integer(scope, latest, room), scope.rng.choice([*ON_INTEGERS, "**", "negate"])
    scope.note(f"integer {sign}")
    if sign == "negate":
        return unary("-", operator.neg, left)
    if sign == "**":
        return binary(left, sign, literal(2), {sign: pow})
    divisor = literal(scope.rng.choice([2, 3, -2]))
    return binary(
        left, sign, divisor if sign in "/%" else integer(scope, latest, room), ON_INTEGERS
    )


def _function_call(scope, latest, room):
    function = scope.pick([each for each in scope.subroutines if each.is_function])
    if latest == CONSTANT or not function:
        return None
    scope.note("call in an expression")
    return function.called([integer(scope, KNOWN, 0) for _ in function.parameters])


def real(scope, latest=KNOWN, room=2):
    kinds = {_real_literal: 2, _share_of_pi: 3, _real_variable: 12}
    if room:
        kinds |= {_real_arithmetic: 5, _real_function: 1}
    return scope.one_of(kinds, latest, room - 1)


def _real_literal(scope, latest, room):
    text = scope.rng.choice([f"{scope.rng.uniform(-7, 7):.3f}", ".5", "2.", "3e-1", "euler"])
    return literal(math.e if text == "euler" else float(text), text)


def _share_of_pi(scope, latest, room):
    name = scope.rng.choice(["pi", "pi", "π", "tau"])
    value = literal(math.tau if name == "tau" else math.pi, name)
    if scope.chance(0.6):
        value = binary(integer(scope, latest, 0), "*", value, ON_FLOATS)
    return binary(value, "/", literal(scope.rng.choice([1, 2, 2, 4, 4, 8, 3])), ON_FLOATS)


def _real_variable(scope, latest, room):
    return _variable(scope, "float", latest)


def _real_arithmetic(scope, latest, room):
    left, sign = real(scope, latest, room), scope.rng.choice([*ON_FLOATS, "negate"])
    scope.note("float arithmetic")
    if sign == "negate":
        return unary("-", operator.neg, left)
    if sign == "/":
        return binary(left, sign, literal(scope.rng.choice([2, -4, 1.5])), ON_FLOATS)
    return binary(left, sign, scope.rng.choice([real, integer])(scope, latest, room), ON_FLOATS)


def _real_function(scope, latest, room):
    scope.note("built-in function")
    name, meaning = scope.rng.choice([("sin", math.sin), ("cos", math.cos), ("arctan", math.atan)])
    return call(name, meaning, real(scope, CONSTANT, room))


def angle(scope, latest):
    """What a gate takes. An `angle[n]` is held as its count of steps of 2π / 2ⁿ."""
    if scope.chance(0.5) and (symbol := scope.pick(scope.visible("angle", latest))):
        scope.note("angle variable")
        return Value(symbol.name, lambda m: m.values[symbol] * math.tau / 2**symbol.size)
    if scope.chance(0.12):
        scope.note("integer as an angle")
        value = integer(scope, latest)
        return value._replace(of=lambda machine: float(value.of(machine)))
    return real(scope, latest)


def condition(scope, latest, room=2):
    kinds = {_integer_comparison: 4, _flag: 12 if scope.visible("bool", latest) else 1}
    if latest == LATE and scope.visible("bit"):
        kinds |= {_bit_test: 6, _register_test: 6, _cast_test: 6, _impossible_test: 2}
    if room:
        kinds |= {_logic: sum(kinds.values()) / 3}
    return scope.one_of(kinds, latest, room - 1)


def _compared(scope, left, right):
    sign = scope.rng.choice([*COMPARISONS, "==", "=="])
    scope.note(f"comparison {sign}")
    sides = (right, left) if scope.chance(0.15) else (left, right)
    return binary(sides[0], sign, sides[1], COMPARISONS)


def _integer_comparison(scope, latest, room):
    return _compared(scope, integer(scope, latest, 1), integer(scope, latest, 0))


def _flag(scope, latest, room):
    return _variable(scope, "bool", latest) or literal(scope.chance(0.5))


def _bit_test(scope, latest, room):
    scope.note("test of a bit")
    bit, other = (of_bits(registers.single(scope, "bit")) for _ in range(2))
    if scope.chance(0.5):
        return bit if scope.chance(0.6) else unary("!", operator.not_, bit)
    right = scope.rng.choice([other, *map(literal, (0, 1, 1, True, False))])
    return binary(bit, scope.rng.choice(["==", "==", "!="]), right, COMPARISONS)


def bit_string(scope, size):
    number = scope.rng.getrandbits(size)
    return literal(number, f'"{number:0{size}b}"')


def _register_test(scope, latest, room):
    if not (part := registers.several(scope, "bit")):
        return None
    scope.note("test of a register")
    string = bit_string(scope, len(part.slots))
    return _compared(
        scope, of_bits(part), string if scope.chance(0.2) else literal(string.of(None))
    )


def _cast_test(scope, latest, room):
    if not (part := registers.several(scope, "bit")):
        return None
    size, bits = len(part.slots), of_bits(part)
    half, number = 1 << size - 1, scope.rng.getrandbits(size)
    kind = scope.rng.choice(["bool", "int", "int", "uint", "popcount"])
    scope.note(f"test through {kind}")
    if kind == "bool":
        return call(kind, bool, bits)
    if kind == "popcount":
        return _compared(scope, call(kind, int.bit_count, bits), literal(number.bit_count()))
    if kind == "uint":
        return _compared(scope, call(f"uint[{size}]", int, bits), literal(number))
    signed = call(f"int[{size}]", lambda value: (value ^ half) - half, bits)
    return _compared(scope, signed, literal(number - half))


def _impossible_test(scope, latest, room):
    scope.note("test that cannot hold")
    bit = of_bits(registers.single(scope, "bit"))
    options = [binary(bit, "&&", unary("!", operator.not_, bit), LOGIC)]
    options.append(binary(bit, "==", literal(2), COMPARISONS))
    if part := registers.several(scope, "bit"):
        beyond = (1 << len(part.slots)) + scope.rng.randrange(3)
        options.append(binary(of_bits(part), "==", literal(beyond), COMPARISONS))
    return scope.rng.choice(options)


def _logic(scope, latest, room):
    left, sign = condition(scope, latest, room), scope.rng.choice(["&&", "&&", "||", "||", "!"])
    scope.note(sign)
    if sign == "!":
        return unary(sign, operator.not_, left)
    return binary(left, sign, condition(scope, latest, room), LOGIC)
