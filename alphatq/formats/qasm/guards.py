"""Turns `break`, `continue` and `return` into flags, under which the later statements run.

This lets a loop be unrolled, and a subroutine be written out, when a measurement decides where it
ends. The flags' names are ones that no program can spell.
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

from openqasm3 import ast

from alphatq.formats.qasm.trees import nodes

BROKE, SKIPPED, RETURNED, RESULT = "#broke", "#skipped", "#returned", "#result"

_LOOPS = (ast.ForInLoop, ast.WhileLoop)
_JUMPS = (ast.BreakStatement, ast.ContinueStatement)
BlockRewrite = Callable[[list[Any]], list[Any]]


def _at(place: Any, statement: Any) -> Any:
    statement.span = place.span
    return statement


def _assign(place: Any, name: str, value: Any = None) -> Any:
    """With no value, it raises a flag."""
    value = ast.BooleanLiteral(True) if value is None else value
    operator = ast.AssignmentOperator["="]
    return _at(place, ast.ClassicalAssignment(ast.Identifier(name), operator, value))


def _unless(flag: str, statements: list[Any]) -> list[Any]:
    test = ast.UnaryExpression(ast.UnaryOperator["!"], ast.Identifier(flag))
    return statements and [_at(statements[0], ast.BranchingStatement(test, statements, []))]


def _with_blocks(statement: Any, rewrite: BlockRewrite) -> Any:
    statement = copy(statement)
    for field in ("if_block", "else_block", "block", "body", "statements"):
        if hasattr(statement, field):
            setattr(statement, field, rewrite(getattr(statement, field)))
    if isinstance(statement, ast.SwitchStatement):
        statement.cases = [(case, _with_blocks(block, rewrite)) for case, block in statement.cases]
        statement.default = statement.default and _with_blocks(statement.default, rewrite)
    return statement


def _without_jumps(statements: list[Any]) -> list[Any]:
    for i, statement in enumerate(statements):
        if isinstance(statement, _JUMPS):
            flags = [SKIPPED, BROKE] if isinstance(statement, ast.BreakStatement) else [SKIPPED]
            return [*statements[:i], *(_assign(statement, flag) for flag in flags)]
        if any(isinstance(node, _JUMPS) for node in nodes(statement, closed=_LOOPS)):
            rest = _unless(SKIPPED, _without_jumps(statements[i + 1 :]))
            return [*statements[:i], _with_blocks(statement, _without_jumps), *rest]
    return statements


def guarded_pass(body: list[Any]) -> list[Any]:
    """A loop's body. `BROKE` must be false before the loop, and `SKIPPED` before each pass."""
    return _unless(BROKE, _without_jumps(body))


def returns(tree: Any) -> bool:
    return any(isinstance(node, ast.ReturnStatement) for node in nodes(tree))


def guarded_body(statements: list[Any], in_loop: bool = False) -> list[Any]:
    """A subroutine's body, which leaves its value in `RESULT`. `RETURNED` must start false."""
    for i, statement in enumerate(statements):
        if not returns(statement):
            continue
        leave = [_at(statement, ast.BreakStatement())] if in_loop else []
        if isinstance(statement, ast.ReturnStatement):
            value = statement.expression
            result = [] if value is None else [_assign(statement, RESULT, value)]
            return [*statements[:i], *result, _assign(statement, RETURNED), *leave]
        is_loop, rest = isinstance(statement, _LOOPS), guarded_body(statements[i + 1 :], in_loop)
        inner = _with_blocks(statement, partial(guarded_body, in_loop=in_loop or is_loop))
        if not in_loop:
            rest = _unless(RETURNED, rest)
        elif is_loop:
            rest = [
                _at(statement, ast.BranchingStatement(ast.Identifier(RETURNED), leave, [])),
                *rest,
            ]
        return [*statements[:i], inner, *rest]
    return statements
