"""Reads Qiskit's classical expressions and parameter expressions as formulas."""

import ast
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from qiskit.circuit import Clbit, ControlFlowOp, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from alphatq.circuits.arithmetic import BOOL, DURATION, FLOAT, Type, is_flag
from alphatq.circuits.expressions import (
    Angle,
    Expression,
    Variable,
    as_angle,
    cast,
    constant,
    duration,
    evaluate,
    of_bit,
    of_bits,
    of_variable,
    operate,
)

Symbol: TypeAlias = Parameter | expr.Var | expr.Stretch
"""What Qiskit has in place of a `Variable`."""

_OPERATORS = {"BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^", "BIT_NOT": "~", "NEGATE": "neg"}
_OPERATORS |= {"LOGIC_AND": "&&", "LOGIC_OR": "||", "LOGIC_NOT": "!", "EQUAL": "=="}
_OPERATORS |= {"NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<=", "GREATER": ">"}
_OPERATORS |= {"GREATER_EQUAL": ">=", "SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>"}
_OPERATORS |= {"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/"}
_PRINTED_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_PRINTED_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log")}
_PRINTED_FUNCTIONS |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class NoCounterpartError(Exception):
    """Something of Qiskit's that the circuit type cannot say. It is carried along unread."""


def is_unbound(value: object) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def symbols_of(operation: Any) -> list[Symbol]:
    """The parameters and variables that an operation takes from around it, in a fixed order."""
    values = [*getattr(operation, "params", ()), getattr(operation, "duration", None)]
    found: set[Symbol] = set()
    for value in values:
        if isinstance(value, ParameterExpression):
            found.update(value.parameters)
        elif isinstance(value, expr.Expr):
            found.update(expr.iter_identifiers(value))
    for block in operation.blocks if isinstance(operation, ControlFlowOp) else ():
        found.update(block.parameters, block.iter_captures())
    return sorted(found, key=lambda symbol: (symbol.name, isinstance(symbol, Parameter)))


def _type(type: types.Type) -> Type:
    if type.kind is types.Uint:
        return Type("uint", type.width)
    return {types.Bool: BOOL, types.Float: FLOAT, types.Duration: DURATION}[type.kind]


class Symbols:
    """Gives each of Qiskit's symbols a variable. Qiskit scopes its names, and we do not."""

    def __init__(self, known: Iterable[Variable] = ()) -> None:
        self.variables = {variable.name: variable for variable in known}
        self.meanings: dict[Symbol, Expression] = {}
        """What each symbol stands for in the scope that is being read."""
        self.origins: dict[str, Symbol] = {}
        """The symbol behind each variable."""

    def new_variable(self, wanted: str, type: Type, role: str) -> Variable:
        name, number = wanted, len(self.variables)
        while name in self.variables:
            name, number = f"{wanted}_{number}", number + 1
        self.variables[name] = Variable(name, type, role)
        return self.variables[name]

    def declare(self, symbol: Symbol, role: str, type: Type = FLOAT) -> Expression:
        """`type` is that of a Parameter, which has none of its own."""
        if isinstance(symbol, expr.Stretch):
            type = Type("stretch")
        elif isinstance(symbol, expr.Var):
            type = _type(symbol.type)
        variable = self.new_variable(symbol.name, type, role)
        self.origins[variable.name], self.meanings[symbol] = symbol, of_variable(variable)
        return self.meanings[symbol]

    def meaning(self, symbol: Symbol) -> Expression:
        """A symbol that nothing has declared is an input."""
        return self.meanings.get(symbol) or self.declare(symbol, "input")


def read_duration(length: Any, unit: str, symbols: Symbols) -> Expression:
    if unit == "expr":
        return read_expression(length, {}, symbols)
    if unit == "ps":  # OpenQASM has no such unit
        length, unit = length / 1000, "ns"
    length = read_angle(length, symbols)
    if isinstance(length, Expression):
        return operate("*", length, duration(1, unit))
    return duration(length, unit)


def read_expression(node: Any, bits: Mapping[Clbit, int], symbols: Symbols) -> Expression:
    """A classical expression, a bit or a register. `bits` numbers the bits in scope."""
    if isinstance(node, expr.Stretch) or (isinstance(node, expr.Var) and node.standalone):
        return symbols.meaning(node)
    if isinstance(node, expr.Var):
        node = node.var
    if not isinstance(node, expr.Expr):
        return of_bit(bits[node]) if isinstance(node, Clbit) else of_bits([bits[b] for b in node])
    if isinstance(node, expr.Value):
        if node.type.kind is types.Duration:
            return read_duration(node.value.value(), node.value.unit(), symbols)
        kind = {types.Bool: bool, types.Uint: int, types.Float: float}[node.type.kind]
        return constant(kind(node.value))
    if isinstance(node, expr.Cast):
        operand = read_expression(node.operand, bits, symbols)
        return cast(operand, _type(node.type))
    if isinstance(node, expr.Index):
        row, index = (read_expression(part, bits, symbols) for part in (node.target, node.index))
        if row.operator == "bits" and index.is_constant and index.detail < len(row.detail):
            return of_bit(row.detail[index.detail])
        return operate(
            "index", cast(row, _type(node.target.type)) if row.is_constant else row, index
        )
    return _operation(node, bits, symbols)


def _operation(node: Any, bits: Mapping[Clbit, int], symbols: Symbols) -> Expression:
    operator = _OPERATORS[node.op.name]
    parts = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    # OpenQASM's logic makes the implicit casts by itself, so its text has none.
    parts = [p.operand if isinstance(p, expr.Cast) and p.implicit else p for p in parts]
    result = operate(operator, *(read_expression(part, bits, symbols) for part in parts))
    if node.type.kind is not types.Uint or result.type.width == node.type.width:
        return result
    # Qiskit's result has the width of its operands, where OpenQASM's arithmetic widens them.
    wrapped = cast(result, _type(node.type))
    return constant(int(wrapped.detail)) if wrapped.is_constant else wrapped


def read_test(condition: Any, bits: Mapping[Clbit, int], symbols: Symbols) -> Expression:
    """The condition of an `if` or a `while`, which may be a pair of a place and its value."""
    if isinstance(condition, expr.Expr):
        return read_expression(condition, bits, symbols)
    subject, value = read_expression(condition[0], bits, symbols), int(condition[1])
    if is_flag(subject.type) and value in (0, 1):
        return subject if value else operate("!", subject)
    return operate("==", subject, constant(value))


def _printed_call(name: str, operand: Expression) -> Expression:
    if name == "abs":
        return operate("sqrt", operate("*", operand, operand))
    if name == "sign":
        above, below = (cast(operate(side, operand, constant(0)), FLOAT) for side in "><")
        return operate("-", above, below)
    return operand if name == "conj" else operate(_PRINTED_FUNCTIONS[name], operand)


def _printed(node: ast.expr, leaves: Mapping[str, Expression]) -> Expression:
    match node:
        case ast.Name(name):
            return leaves[name]
        case ast.Constant(int() | float() as number):
            return constant(number)
        case ast.UnaryOp(ast.USub(), operand):
            return operate("neg", _printed(operand, leaves))
        case ast.Call(ast.Name(name), [operand]):
            return _printed_call(name, _printed(operand, leaves))
        case ast.BinOp(left, operator, right):
            first, second = _printed(left, leaves), _printed(right, leaves)
            first = cast(first, FLOAT) if first.is_constant and second.is_constant else first
            return operate(_PRINTED_OPERATORS[type(operator)], first, second)
    raise NoCounterpartError


def _check_reading(value: ParameterExpression, tree: ast.expr) -> None:
    """Evaluates an expression and our reading of its print at one arbitrary point."""
    parameters = sorted(value.parameters, key=lambda parameter: parameter.name)
    point = {parameter.name: 1 / math.sqrt(i + 7) for i, parameter in enumerate(parameters)}
    reading = _printed(tree, {name: of_variable(Variable(name, FLOAT)) for name in point})
    try:
        ours = evaluate(reading, {}, point)
    except ArithmeticError:  # the point is outside the expression's domain
        return
    theirs = complex(value.bind({p: point[p.name] for p in parameters}).numeric())
    if abs(ours - theirs) > 1e-9 * (1 + abs(ours)):
        raise NoCounterpartError


def read_angle(value: Any, symbols: Symbols) -> Angle:
    """A gate's parameter. Qiskit's only public view of its tree is the way that it prints."""
    if not is_unbound(value):
        return float(value)
    if isinstance(value, Parameter):
        return as_angle(symbols.meaning(value))
    parameters = sorted(value.parameters, key=lambda parameter: parameter.name)
    # A name may be any string, so each gets a plain one that sorts the same.
    plain = {old: Parameter(f"p{i:06}") for i, old in enumerate(parameters)}
    leaves = {new.name: cast(symbols.meaning(old), FLOAT) for old, new in plain.items()}
    value = value.subs(plain)
    try:
        tree = ast.parse(str(value), mode="eval").body
        _check_reading(value, tree)
        return as_angle(_printed(tree, leaves))
    except (SyntaxError, KeyError, ArithmeticError, RecursionError):
        raise NoCounterpartError from None
