"""OpenQASM 2 text to the syntax tree of OpenQASM 3, so that one interpreter runs both.

No library reads what tools write under this version's name. Beyond the specification, this takes
PennyLane's tests of one bit, and pytket's comparisons and classical assignments.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from openqasm3 import ast

from alphatq.circuits.limits import LIMITS, LONGEST_NUMBER, past_limit
from alphatq.errors import InputError

_GAP = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_TOKEN = re.compile(
    r"""(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*|"[^"\n]*"|/\*|->|\*\*|<<|>>|[<>=!]=|.""",
    re.ASCII,
)
_ONE_LINE = re.compile(r'[^;{}"\n]*+;')
"""What may be a whole statement. A comment within it makes it no plain one."""

_ANGLE_LEVELS = (("+", "-"), ("*", "/"))
_INTEGER_LEVELS = (
    ("==", "!=", "<", "<=", ">", ">="),
    *((operator,) for operator in "|^&"),
    ("<<", ">>"),
    *_ANGLE_LEVELS,
)
"""Binary operators, loosest first. In an angle `^` is a power, and elsewhere an exclusive or."""
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "sqrt")} | {"ln": "log"}
_FUNCTIONS |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan")}
_OUTERMOST = ("include", "qreg", "creg", "gate", "opaque", "if")
KEYWORDS = (*_OUTERMOST, "OPENQASM", "measure", "reset", "barrier", "pi")

_Item = TypeVar("_Item")


@dataclass
class OpaqueDeclaration(ast.Statement):
    name: str
    params: int
    qubits: int


class Parser2:
    def __init__(self, text: str, source: object) -> None:
        self._text, self._source = text, source
        self._token, self._start, self._end = "", 0, 0
        """The token that is next, and where it lies. It is empty at the end of the text."""
        self._counted, self._line, self._depth = 0, 1, 0

    def statements(self, shortcut: Callable[[str], bool]) -> Iterator[Any]:
        """Each statement is first offered as text to `shortcut`, which says whether it took it."""
        self._move_to(0)
        if self._accept("OPENQASM"):
            if not re.fullmatch(r"2(\.0+)?", self._token):
                raise self._error(f"OpenQASM {self._token} is not known")
            self._take()
            self._expect(";")
        text = self._text
        while self._token:
            position = self._start
            while (line := _ONE_LINE.match(text, position)) and shortcut(line[0]):
                position = line.end() + text.startswith("\n", line.end())
            if position == self._start:
                yield self._statement()
            else:
                self._move_to(position)

    def head(self) -> tuple[str, list[Any]]:
        """The whole text as a gate's name and its angles."""
        self._move_to(0)
        name, angles = self._name(), self._bracketed(self._angle)
        if self._token:
            raise self._unexpected("a qubit")
        return name.name, angles

    def _move_to(self, position: int) -> None:
        gap = _GAP.match(self._text, position)
        token = _TOKEN.match(self._text, gap.end() if gap else position)
        if token is None:
            self._token = ""
            return
        self._token, self._start, self._end = token[0], token.start(), token.end()
        if self._token == "/*":
            raise self._error("this comment is never closed")

    def _here(self) -> int:
        self._line += self._text.count("\n", self._counted, self._start)
        self._counted = self._start
        return self._line

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._source, self._here())

    def _unexpected(self, wanted: str) -> InputError:
        found = f"'{self._token[:40]}'" if self._token else "the end of the file"
        return self._error(f"expected {wanted}, found {found}")

    def _take(self) -> str:
        token = self._token
        self._move_to(self._end)
        return token

    def _accept(self, token: str) -> bool:
        return self._token == token and bool(self._take())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(f"'{token}'")

    def _name(self) -> ast.Identifier:
        if not self._token.isidentifier() or self._token in KEYWORDS:
            raise self._unexpected("a name")
        return ast.Identifier(self._take())

    def _integer(self) -> ast.IntegerLiteral:
        if not (self._token.isascii() and self._token.isdigit()):
            raise self._unexpected("a whole number")
        if len(self._token) > LONGEST_NUMBER:
            raise self._error(f"this number is past the limit of {LONGEST_NUMBER:,} digits")
        return ast.IntegerLiteral(int(self._take()))

    def _list(self, item: Callable[[], _Item], *ends: str) -> list[_Item]:
        """Items with commas between them, up to one of `ends`, which is left."""
        items = []
        while self._token not in ends:
            items.append(item())
            if not self._accept(","):
                break
        return items

    def _bracketed(self, item: Callable[[], _Item]) -> list[_Item]:
        if not self._accept("("):
            return []
        items = self._list(item, ")")
        self._expect(")")
        return items

    def _indexed(self, name: ast.Identifier) -> ast.Identifier | ast.IndexedIdentifier:
        if not self._accept("["):
            return name
        index = self._integer()
        if index.value > LIMITS["classical bits"]:
            raise self._error("this index is past the limit of any register")
        self._expect("]")
        return ast.IndexedIdentifier(name, [[index]])

    def _operand(self) -> Any:
        return self._indexed(self._name())

    def _formula(self, is_angle: bool, level: int = 0) -> Any:
        levels = _ANGLE_LEVELS if is_angle else _INTEGER_LEVELS
        left = self._signed(is_angle)
        while True:
            rank = next((i for i, each in enumerate(levels) if self._token in each), -1)
            if rank < level:
                return left
            operator = ast.BinaryOperator[self._take()]
            left = ast.BinaryExpression(operator, left, self._formula(is_angle, rank + 1))

    def _signed(self, is_angle: bool) -> Any:
        self._depth += 1
        if self._depth > LIMITS["levels of nesting"]:
            raise self._error(past_limit("levels of nesting"))
        if self._accept("+"):
            value = self._signed(is_angle)
        elif self._token == "-" or (self._token == "~" and not is_angle):
            value = ast.UnaryExpression(ast.UnaryOperator[self._take()], self._signed(is_angle))
        else:
            value = self._atom(is_angle)
            if self._accept("**") or (is_angle and self._accept("^")):
                value = ast.BinaryExpression(
                    ast.BinaryOperator["**"], value, self._signed(is_angle)
                )
        self._depth -= 1
        return value

    def _atom(self, is_angle: bool) -> Any:
        if self._accept("("):
            value = self._formula(is_angle)
            self._expect(")")
            return value
        if re.match(r"\.?[0-9]", self._token):
            return ast.FloatLiteral(float(self._take())) if is_angle else self._integer()
        if is_angle and self._token == "pi":
            return ast.Identifier(self._take())
        if not self._token.isidentifier():
            raise self._unexpected("a number or a name")
        name = self._name()
        if self._token != "(":
            return name if is_angle else self._indexed(name)
        if not is_angle or name.name not in _FUNCTIONS:
            raise self._error(f"the function '{name.name}' is not supported")
        return ast.FunctionCall(ast.Identifier(_FUNCTIONS[name.name]), self._bracketed(self._angle))

    def _angle(self) -> Any:
        return self._formula(is_angle=True)

    def _statement(self, within: str | None = None) -> Any:
        """`within` is `gate` or `if`, where only some statements may stand."""
        line, word = self._here(), self._token
        declares = word in _OUTERMOST
        if (within and declares) or (within == "gate" and word in ("measure", "reset")):
            raise self._error(f"'{word}' cannot stand within '{within}'")
        if word == "gate":
            node = self._definition()
        elif self._accept("if"):
            self._expect("(")
            test = self._formula(is_angle=False)
            self._expect(")")
            node = ast.BranchingStatement(test, [self._statement("if")], [])
        else:
            node = self._declaration() if declares else self._operation(within)
            if self._token != ";" and self._here() > line:
                raise InputError("this statement does not end with ';'", self._source, line)
            self._expect(";")
        node.span = ast.Span(line, 0, line, 0)
        return node

    def _definition(self) -> Any:
        self._expect("gate")
        name, params, qubits = (
            self._name(),
            self._bracketed(self._name),
            self._list(self._name, "{"),
        )
        self._expect("{")
        body = []
        while not self._accept("}"):
            body.append(self._statement("gate"))
        return ast.QuantumGateDefinition(name, params, qubits, body)

    def _declaration(self) -> Any:
        word = self._take()
        if word == "include":
            if len(self._token) < 2 or not self._token.startswith('"'):
                raise self._unexpected("a file's name in quotes")
            return ast.Include(self._take()[1:-1])
        name = self._name()
        if word == "opaque":
            params = self._bracketed(self._name)
            return OpaqueDeclaration(name.name, len(params), len(self._list(self._name, ";")))
        self._expect("[")
        size = self._integer()
        self._expect("]")
        if word == "qreg":
            return ast.QubitDeclaration(name, size)
        return ast.ClassicalDeclaration(ast.BitType(size), name, None)

    def _operation(self, within: str | None) -> Any:
        if self._accept("measure"):
            qubits = self._operand()
            self._expect("->")
            return ast.QuantumMeasurementStatement(ast.QuantumMeasurement(qubits), self._operand())
        if self._accept("reset"):
            return ast.QuantumReset(self._operand())
        if self._accept("barrier"):
            return ast.QuantumBarrier(self._list(self._operand, ";"))
        if not self._token.isidentifier():
            raise self._unexpected("a statement")
        name = self._name()
        if self._token in ("[", "=") and within != "gate":
            target = self._indexed(name)
            self._expect("=")
            return ast.ClassicalAssignment(
                target, ast.AssignmentOperator["="], self._formula(False)
            )
        angles = self._bracketed(self._angle)
        return ast.QuantumGate([], name, angles, self._list(self._operand, ";"))
