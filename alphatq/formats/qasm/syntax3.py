"""OpenQASM 3 text to its syntax tree, by the reference parser.

`openqasm3.parse` prints its complaints and loses their line, so its parts are put together here.
"""

import re
import threading
from contextlib import suppress
from itertools import pairwise
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode, Token
from antlr4.error.ErrorListener import ErrorListener
from antlr4.error.Errors import ParseCancellationException, RecognitionException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from alphatq.circuits.limits import LIMITS, LONGEST_NUMBER, check_limit, past_limit
from alphatq.errors import InputError

_ONE_AT_A_TIME = threading.Lock()
"""All of ANTLR's parsers fill one cache, with no lock of their own."""


class _Refuser(ErrorListener):
    def __init__(self, source: object) -> None:
        self.source = source

    def syntaxError(self, _: Any, token: Any, line: int, column: int, cause: str, e: Any) -> None:
        raise InputError(cause.replace("\n", " ")[:200], self.source, line)


class _Visitor(QASMNodeVisitor):
    line = 1
    """The line of the last statement that the visitor came to."""

    def visitStatement(self, ctx: Any) -> Any:
        self.line = ctx.start.line
        return super().visitStatement(ctx)

    def _chain(self, ctx: Any) -> Any:
        """A long sum leans to the left, and the reference visitor would recurse down all of it."""
        kind, links = type(ctx), []
        while type(ctx) is kind:
            links.append(ctx)
            ctx = ctx.expression(0)
        node = self.visit(ctx)
        for link in reversed(links):
            operator = ast.BinaryOperator[link.op.text]
            node = ast.BinaryExpression(operator, node, self.visit(link.expression(1)))
        return node

    visitAdditiveExpression = visitMultiplicativeExpression = _chain
    visitBitwiseAndExpression = visitBitwiseXorExpression = visitBitwiseOrExpression = _chain
    visitLogicalAndExpression = visitLogicalOrExpression = _chain

    def visitAssignmentStatement(self, ctx: Any) -> Any:
        """The reference visitor would read `c ^= measure q` as `c = measure q`."""
        node = super().visitAssignmentStatement(ctx)
        if isinstance(node, ast.QuantumMeasurementStatement) and ctx.op.text != "=":
            operator = ast.AssignmentOperator[ctx.op.text]
            compound = ast.ClassicalAssignment(node.target, operator, node.measure)  # type: ignore[arg-type]
            compound.span = node.span
            return compound
        return node


def _check_tokens(tokens: list[Any], source: object) -> None:
    depth = signs = 0
    for token, following in pairwise(tokens):
        text = token.text
        if token.channel != Token.DEFAULT_CHANNEL:
            continue
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        signs = signs + 1 if text in ("-", "~", "!") else 0
        check_limit("levels of nesting", depth + signs, source, token.line)
        if text == "/" and following.text[0] == "*" and following.start == token.stop + 1:
            raise InputError("this comment is never closed", source, token.line)
        if len(text) > LONGEST_NUMBER and re.fullmatch(r"\$?[\d_]+", text):
            cause = f"this number is past the limit of {LONGEST_NUMBER:,} digits"
            raise InputError(cause, source, token.line)
        if token.type == qasm3Lexer.HardwareQubit and int(text[1:]) >= LIMITS["qubits"]:
            raise InputError(past_limit("qubits"), source, token.line)


def _syntax_error(error: Exception, parser: Any, source: object) -> InputError:
    cause = error if isinstance(error, RecognitionException) else error.args[0]
    token = getattr(cause, "offendingToken", None) or parser.getCurrentToken()
    if token.type != Token.EOF:
        return InputError(f"syntax error at '{token.text[:40]}'", source, token.line)
    tokens = parser.getTokenStream().tokens[:-1]
    last = next(each for each in reversed(tokens) if each.channel == Token.DEFAULT_CHANNEL)
    return InputError("syntax error: the file ends within a statement", source, last.line)


def _program(parser: Any) -> Any:
    """ANTLR's quick mode gives the tree that its full mode would, or else fails."""
    parser._interp.predictionMode = PredictionMode.SLL
    with suppress(ParseCancellationException, RecognitionException):
        return parser.program()
    parser.reset()
    parser._interp.predictionMode = PredictionMode.LL
    return parser.program()


def parse3(text: str, source: object) -> list[Any]:
    """The statements. Raises InputError with the line and the cause."""
    with _ONE_AT_A_TIME:
        lexer = qasm3Lexer(InputStream(text))
        stream = CommonTokenStream(lexer)
        parser, visitor = qasm3Parser(stream), _Visitor()
        lexer.removeErrorListeners()
        lexer.addErrorListener(_Refuser(source))
        parser.removeErrorListeners()
        parser._errHandler = BailErrorStrategy()  # the runtime has no setter
        stream.fill()
        _check_tokens(stream.tokens, source)
        if all(token.channel != Token.DEFAULT_CHANNEL for token in stream.tokens[:-1]):
            return []
        try:
            tree = _program(parser)
        except (ParseCancellationException, RecognitionException) as error:
            raise _syntax_error(error, parser, source) from None
        except RecursionError:
            line = parser.getCurrentToken().line
            raise InputError(past_limit("levels of nesting"), source, line) from None
    try:
        program = visitor.visitProgram(tree)
    except QASM3ParsingError as error:
        raise InputError(str(error).partition(": ")[2], source, visitor.line) from None
    except RecursionError:
        raise InputError(past_limit("levels of nesting"), source, visitor.line) from None
    except (KeyError, ValueError) as error:  # an operator or a number that the tree cannot hold
        raise InputError(f"syntax error at {error}", source, visitor.line) from None
    if program.version is not None and program.version.partition(".")[0] != "3":
        raise InputError(f"OpenQASM {program.version} is not known", source, tree.start.line)
    return list(program.statements)
