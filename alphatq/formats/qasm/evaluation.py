"""Expressions, operands and types."""

import math
from typing import Any

from openqasm3 import ast

from alphatq.circuits import arithmetic
from alphatq.circuits.arithmetic import BOOL, FLOAT, UINT, Type, is_integer
from alphatq.circuits.control import branched
from alphatq.circuits.expressions import (
    Angle,
    Expression,
    as_angle,
    cast,
    constant,
    duration,
    operate,
    regrouped,
)
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.limits import LIMITS
from alphatq.formats.qasm.draft import built
from alphatq.formats.qasm.indexing import Selector, Slice, concatenated, indexed
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.symbols import Array, Function, Qubits, Row, Symbol
from alphatq.formats.qasm.trees import nodes

_KINDS = {"IntType": "int", "UintType": "uint", "FloatType": "float", "AngleType": "angle"}
_KINDS |= {"BitType": "bit", "BoolType": "bool"}
_KINDS |= {"DurationType": "duration", "StretchType": "stretch"}
_FUNCTIONS_AS_OPERATORS = {"pow": "**", "mod": "%"}
_REFUSED = {
    "ImaginaryLiteral": "a complex number is not supported",
    "DurationOf": "'durationof' is not supported: it needs a device's calibrations",
    "QuantumMeasurement": "'measure' cannot stand within an expression",
    "QuantumCallExpression": "a call of a calibration is not supported",
}
_BITS_A_STEP = 64
"""Handling this many bits or qubits takes about as long as a statement does."""


def type_of(machine: Machine, node: Any) -> Type:
    if (kind := _KINDS.get(type(node).__name__)) is None:
        what = "'complex'" if isinstance(node, ast.ComplexType) else "an array"
        raise ProgramError(f"{what} is not supported here")
    if getattr(node, "size", None) is None:
        return FLOAT if kind == "float" else Type(kind)
    width = size_of(machine, node.size, "classical bits")
    if width == 0 and kind != "bit":
        raise ProgramError(f"{kind} cannot have a width of 0")
    return Type(kind, width)


def size_of(machine: Machine, node: Any, limit: str) -> int:
    if (size := integer(machine, node, "a size")) < 0:
        raise ProgramError("a size cannot be negative")
    check_size(limit, size)
    return size


def integer(machine: Machine, node: Any, what: str) -> int:
    found = _integral(machine, node, what)
    if not found.is_constant:
        raise ProgramError(f"{what} must be known before the circuit runs")
    return int(found.detail)


def _integral(machine: Machine, node: Any, what: str) -> Expression:
    found = value(machine, node)
    if not is_integer(found.type):
        raise ProgramError(f"{what} must be an integer, not {found.type}")
    return found


def angle(machine: Machine, node: Any) -> Angle:
    return as_angle(bounded(machine, value(machine, node, wants_real=True)))


def exponent(machine: Machine, node: Any) -> Angle:
    """The specification's own library writes the square root as `pow(1/2)`."""
    sign = 1
    if isinstance(node, ast.BinaryExpression) and node.op.name == "/":
        top, bottom = node.lhs, node.rhs
        if isinstance(top, ast.UnaryExpression) and top.op.name == "-":
            sign, top = -1, top.expression
        if isinstance(top, ast.IntegerLiteral) and isinstance(bottom, ast.IntegerLiteral):
            return as_angle(
                operate("/", cast(constant(sign * top.value), FLOAT), constant(bottom.value))
            )
    return angle(machine, node)


def bounded(machine: Machine, formula: Expression) -> Expression:
    """Refuses a formula that has grown too large to write, as `a = a + a` in a loop makes it."""
    level, terms, depth = [formula], 0, 0
    while level and formula.operands and not machine.literal:
        terms, depth = terms + len(level), depth + 1
        check_size("terms in a formula", terms)
        level = [operand for node in level for operand in node.operands]
    check_size("levels in a formula", depth)
    machine.allowance.step(terms // 8)
    return formula


def qubits(machine: Machine, node: Any) -> Qubits:
    found = symbol(machine, node)
    if not isinstance(found, Qubits):
        raise ProgramError("expected qubits, found something classical")
    return found


def _hardware_qubit(machine: Machine, name: str) -> Qubits:
    if machine.qregs or machine.in_gate:
        raise ProgramError(f"'{name}' cannot stand beside declared qubits, or in a gate")
    machine.num_qubits = max(machine.num_qubits, int(name[1:]) + 1)
    return Qubits([int(name[1:])], False)


def _selector(machine: Machine, node: Any) -> Selector:
    if isinstance(node, ast.RangeDefinition):
        start, step, end = (
            None if part is None else integer(machine, part, "a slice's bound")
            for part in (node.start, node.step, node.end)
        )
        return Slice(start, 1 if step is None else step, end)
    if isinstance(node, ast.DiscreteSet):
        return [integer(machine, part, "an index in a set") for part in node.values]
    index = _integral(machine, node, "an index")
    return int(index.detail) if index.is_constant else index


def _indexed(machine: Machine, whole: Symbol, index: Any) -> Symbol:
    parts = index if isinstance(index, list) else [index]
    return indexed(whole, [_selector(machine, part) for part in parts])


def symbol(machine: Machine, node: Any) -> Symbol:
    """What the tree stands for, which may be a place to assign, qubits or an array."""
    if isinstance(node, ast.Identifier):
        name = node.name
        found = _hardware_qubit(machine, name) if name[0] == "$" else machine.scope.find(name)
    elif isinstance(node, ast.IndexedIdentifier):
        found = machine.scope.find(node.name.name)
        for index in node.indices:
            found = _indexed(machine, found, index)
    elif isinstance(node, ast.IndexExpression):
        found = _indexed(machine, _whole(machine, node.collection), node.index)
    elif isinstance(node, ast.Concatenation):
        found = concatenated(symbol(machine, node.lhs), symbol(machine, node.rhs))
    elif isinstance(node, ast.ArrayLiteral):
        found = Array([symbol(machine, item) for item in node.values])
    else:
        return value(machine, node)
    if isinstance(found, Row | Array):
        machine.allowance.step(_extent(found) // _BITS_A_STEP)
    return found


def _whole(machine: Machine, node: Any) -> Symbol:
    """What is about to be indexed, and so costs nothing for its size."""
    is_name = isinstance(node, ast.Identifier)
    return machine.scope.find(node.name) if is_name else symbol(machine, node)


def _extent(found: Symbol) -> int:
    if isinstance(found, Array) and found.items:
        return len(found.items) * max(_extent(found.items[0]), _BITS_A_STEP // 4)
    return len(found.cells) if isinstance(found, Row) else 1


def value(machine: Machine, node: Any, wants_real: bool = False) -> Expression:
    """With `wants_real`, a division of integers that loses a remainder is pointed out."""
    machine.allowance.work()
    if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral | ast.BooleanLiteral):
        if node.value == math.inf:
            raise ProgramError("this number is not finite")
        return constant(node.value)
    if isinstance(node, ast.Identifier | ast.IndexExpression | ast.IndexedIdentifier):
        return machine.memory.read(symbol(machine, node))
    if isinstance(node, ast.BinaryExpression):
        chain = []
        while isinstance(node, ast.BinaryExpression):  # a long sum leans to the left
            chain.append(node)
            node = node.lhs
        found = value(machine, node, wants_real)
        for link in reversed(chain):
            found = _binary(machine, link.op.name, found, link.rhs, wants_real)
        machine.allowance.step(len(chain) // 4)
        return regrouped(found)
    if isinstance(node, ast.UnaryExpression):
        operator = "neg" if node.op.name == "-" else node.op.name
        return operate(operator, value(machine, node.expression, wants_real))
    if isinstance(node, ast.Cast):
        return cast(value(machine, node.argument), type_of(machine, node.type))
    if isinstance(node, ast.FunctionCall):
        if (result := call(machine, node, wants_real=wants_real)) is None:
            raise ProgramError(f"'{node.name.name}' returns no value")
        return result
    if isinstance(node, ast.BitstringLiteral):
        return constant(node.value, Type("bit", node.width))
    if isinstance(node, ast.DurationLiteral):
        return duration(node.value, node.unit.name)
    if isinstance(node, ast.SizeOf):
        return _size_of_array(machine, node)
    if isinstance(node, ast.Concatenation | ast.ArrayLiteral):
        return machine.memory.read(symbol(machine, node))
    raise ProgramError(_REFUSED.get(type(node).__name__, "expected a value"))


def _binary(
    machine: Machine, operator: str, left: Expression, node: Any, wants_real: bool
) -> Expression:
    if operator in ("&&", "||") and not machine.literal:
        if left.is_constant and bool(left.detail) == (operator == "||"):
            return cast(left, BOOL)
        if not left.is_constant and _calls_subroutine(machine, node):
            return _short_circuit(machine, operator, left, node)
    right = value(machine, node, wants_real)
    if operator in ("&&", "||") and left.is_constant and not machine.literal:
        return cast(right, BOOL)
    result = operate(operator, left, right)
    if result.is_constant and isinstance(result.detail, int):
        machine.allowance.step((result.detail.bit_length() // 2048) ** 2)
        if wants_real and operator == "/" and result.detail * right.detail != left.detail:
            machine.note(
                "a division of integers within an angle drops its remainder, as OpenQASM 3 "
                "specifies: write 1.0/2 for a half"
            )
    return result


def _short_circuit(machine: Machine, operator: str, left: Expression, node: Any) -> Expression:
    """The right side calls a subroutine, which runs only if the left leaves the answer open."""
    memory = machine.memory
    memory.write(answer := memory.local("answer", BOOL), cast(left, BOOL))
    is_open = memory.read(answer) if operator == "&&" else operate("!", memory.read(answer))
    with machine.draft.body() as items:
        memory.write(answer, cast(value(machine, node), BOOL))
    machine.draft.promise(0, lambda: branched(is_open, built(items)))
    return memory.read(answer)


def _calls_subroutine(machine: Machine, tree: Any) -> bool:
    calls = (node for node in nodes(tree) if isinstance(node, ast.FunctionCall))
    return any(node.name.name in machine.subroutines for node in calls)


def call(
    machine: Machine, node: Any, destination: Symbol | None = None, wants_real: bool = False
) -> Expression | None:
    """`destination` is the place that the result is assigned to, with nothing done between."""
    name = node.name.name
    if isinstance(function := machine.global_scope.get(name), Function):
        if machine.in_gate:
            raise ProgramError(f"'{name}' cannot be called within a gate")
        return function.call(node.arguments, destination)
    operator = _FUNCTIONS_AS_OPERATORS.get(name, name)
    count = 2 if name in _FUNCTIONS_AS_OPERATORS else arithmetic.FUNCTIONS.get(name)
    if count is None:
        raise ProgramError(f"the function '{name}' is not defined")
    if len(node.arguments) != count:
        raise ProgramError(f"'{name}' takes {count} arguments, not {len(node.arguments)}")
    operands = [value(machine, argument, wants_real) for argument in node.arguments]
    if name == "pow" and operands[1].is_constant and operands[1].detail < 0:
        operands[0] = cast(operands[0], FLOAT)
    return operate(operator, *operands)


def _size_of_array(machine: Machine, node: Any) -> Expression:
    found = _whole(machine, node.target)
    dimension = 0 if node.index is None else integer(machine, node.index, "a dimension")
    for _ in range(min(dimension, LIMITS["levels of nesting"])):
        found = found.items[0] if isinstance(found, Array) and found.items else constant(0)
    if dimension < 0 or not isinstance(found, Array):
        raise ProgramError("'sizeof' takes an array and one of its dimensions")
    return constant(len(found.items), UINT)
