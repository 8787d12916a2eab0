"""Questions about a syntax tree that can be answered without running it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from openqasm3 import ast

_CHANGES = (ast.ClassicalAssignment, ast.QuantumMeasurement, ast.FunctionCall)
_LEAVES = (ast.BreakStatement, ast.ContinueStatement, ast.ReturnStatement, ast.EndStatement)


def nodes(tree: Any, closed: tuple[type, ...] = ()) -> Iterator[Any]:
    """Every node of a tree, or of a list of trees. Those of the `closed` kinds are not entered."""
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, list | tuple):
            pending += node
        elif isinstance(node, ast.QASMNode):
            yield node
            pending += () if isinstance(node, closed) else vars(node).values()


def _names(tree: Any) -> set[str]:
    return {node.name for node in nodes(tree) if isinstance(node, ast.Identifier)}


def _base_name(target: Any) -> str:
    return target.name if isinstance(target, ast.Identifier) else target.name.name


class Survey(NamedTuple):
    """What a list of statements holds, at any depth."""

    names: set[str]
    written: set[str]
    """The names that may be assigned, directly or through an alias."""
    calls: list[str]
    """The name in each call of a gate or a subroutine."""
    returned: list[Any]
    """The expression of each `return`."""
    changes_values: bool
    may_leave: bool
    """Whether the code has a `break`, a `continue`, a `return` or an `end`."""
    assigns: bool
    """Whether it has an assignment of its own, whatever it calls."""
    measures: bool
    ends: bool


def survey(statements: list[Any]) -> Survey:
    every = list(nodes(statements))
    written, calls, returned = set(), [], []
    for node in every:
        if isinstance(node, ast.ClassicalAssignment):
            written.add(_base_name(node.lvalue))
        elif isinstance(node, ast.QuantumMeasurementStatement) and node.target:
            written.add(_base_name(node.target))
        elif isinstance(node, ast.AliasStatement):
            written |= _names(node.value)
        elif isinstance(node, ast.QuantumGate | ast.FunctionCall):
            calls.append(node.name.name)
        elif isinstance(node, ast.ReturnStatement):
            returned.append(node.expression)
    return Survey(
        {node.name for node in every if isinstance(node, ast.Identifier)},
        written,
        calls,
        returned,
        any(isinstance(node, _CHANGES) for node in every),
        any(isinstance(node, _LEAVES) for node in every),
        any(isinstance(node, ast.ClassicalAssignment) for node in every),
        any(isinstance(node, ast.QuantumMeasurement) for node in every),
        any(isinstance(node, ast.EndStatement) for node in every),
    )
