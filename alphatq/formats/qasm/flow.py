"""Branches and loops: unrolled where their course is known, and otherwise kept whole."""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Any

from openqasm3 import ast

from alphatq.circuits.arithmetic import Type, is_integer, width_of
from alphatq.circuits.calls import inlined
from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import branched, enclosed
from alphatq.circuits.expressions import Expression, Variable, constant, of_variable, operate
from alphatq.circuits.faults import ProgramError, SizeError
from alphatq.formats.qasm import evaluation, guards, operations
from alphatq.formats.qasm.bit_rows import picked
from alphatq.formats.qasm.draft import Item, built
from alphatq.formats.qasm.indexing import inclusive
from alphatq.formats.qasm.machine import COUNTER, Leaving, Machine
from alphatq.formats.qasm.memory import SLOT_MARK, fitted
from alphatq.formats.qasm.repetitions import repeating
from alphatq.formats.qasm.symbols import Array, Scope, Symbol

_MOST_TURNS = 10**18
"""A forecast is past every limit long before this, and must fit a float."""


class Ended(Exception):
    """The program came to an `end`."""


class _CannotUnroll(Exception):
    """The course of the innermost loop depends on a measurement or an input."""


def _body(machine: Machine, statements: list[Any]) -> list[Item]:
    """A block that may or may not run."""
    with machine.draft.body() as items:
        machine.run_block(statements)
    return items


def _test(machine: Machine, node: Any) -> Expression:
    return evaluation.bounded(machine, evaluation.value(machine, node))


def compound(machine: Machine, node: ast.CompoundStatement) -> Leaving:
    return machine.run_block(node.statements)


def branch(machine: Machine, node: ast.BranchingStatement) -> Leaving:
    test = _test(machine, node.condition)
    if test.is_constant:
        return machine.run_block(node.if_block if test.detail else node.else_block)
    then, otherwise = _body(machine, node.if_block), _body(machine, node.else_block)
    machine.draft.promise(
        0, lambda: branched(test, inlined(built(then)), inlined(built(otherwise)))
    )
    return None


def switch(machine: Machine, node: ast.SwitchStatement) -> Leaving:
    subject = _test(machine, node.target)
    if not is_integer(subject.type):
        raise ProgramError(f"'switch' takes an integer, not {subject.type}")
    labels = [
        tuple(evaluation.integer(machine, label, "a case") for label in case)
        for case, _ in node.cases
    ]
    if len({label for case in labels for label in case}) < sum(map(len, labels)):
        raise ProgramError("two cases of this 'switch' have the same value")
    blocks = [block.statements for _, block in node.cases]
    if node.default is not None:
        labels, blocks = [*labels, ()], [*blocks, node.default.statements]
    if subject.is_constant:
        pairs = zip(labels, blocks, strict=True)
        chosen = (block for case, block in pairs if not case or subject.detail in case)
        return machine.run_block(next(chosen, []))
    bodies = [_body(machine, block) for block in blocks]
    machine.draft.promise(
        1, lambda: [enclosed("switch", subject, map(built, bodies), tuple(labels))]
    )
    return None


def box(machine: Machine, node: ast.Box) -> None:
    length = None if node.duration is None else operations.length(machine, node.duration)
    named = [operand for part in node.body for operand in getattr(part, "operands", [])]
    idle = [q for operand in named for q in evaluation.qubits(machine, operand).wires]
    body = _body(machine, node.body)
    machine.draft.promise(1, lambda: [enclosed("box", length, [built(body)], idle=idle)])


def leave_loop(machine: Machine, node: Any) -> Leaving:
    word = "break" if isinstance(node, ast.BreakStatement) else "continue"
    if machine.loop is None:
        raise ProgramError(f"'{word}' must stand within a loop")
    if machine.loop.is_kept:
        machine.draft.add(Gate(word, ()))
        return None if machine.literal else word
    if machine.draft.depth > machine.loop.depth:
        raise _CannotUnroll
    return word


def end(machine: Machine, node: ast.EndStatement) -> None:
    if machine.draft.depth:
        raise ProgramError("an 'end' that depends on a measurement or an input is not supported")
    raise Ended


def _unrolled_or_kept(
    machine: Machine, unroll: Callable[[], Leaving], keep: Callable[[], None]
) -> Leaving:
    if not machine.literal:
        line = machine.line
        with machine.memory.trial() as undo:
            try:
                with machine.looping(is_kept=False):
                    return unroll()
            except _CannotUnroll:
                undo()
                machine.line = line
    keep()
    return None


def _repeated_body(machine: Machine, run: Callable[[], object]) -> list[Item]:
    """The body of a loop that is kept whole.

    A value from outside that it assigns is not known in its second pass. So it is run again until
    it has used only what stays known.
    """
    memory, draft = machine.memory, machine.draft
    while True:
        before, size = len(memory.forgotten), draft.size
        with draft.body() as items, machine.looping(is_kept=True):
            run()
        if all(depth > draft.depth for depth in memory.forgotten[before:]):
            return items
        draft.size = size


def while_loop(machine: Machine, node: ast.WhileLoop) -> Leaving:
    survey = machine.survey(node.block)

    def unroll() -> Leaving:
        slots = machine.memory.slots
        with machine.allowance.region(math.inf):
            while (test := _test(machine, node.while_condition)).is_constant:
                if not test.detail:
                    return None
                if not (survey.changes_values or survey.may_leave or calls_in_test):
                    raise ProgramError("this 'while' loop never ends")
                machine.allowance.step()
                leaving = machine.run_block(node.block)
                if leaving in ("break", "return"):
                    return None if leaving == "break" else leaving
                machine.memory.slots = slots
        raise _CannotUnroll

    def one_pass() -> None:
        """A test that itself has gates is moved into the body."""
        test = _test(machine, node.while_condition)
        if machine.draft.levels[-1]:
            machine.draft.add(*branched(operate("!", test), [Gate("break", ())]))
            test = constant(True)
        tests.append(test)
        machine.run_block(node.block)

    def keep() -> None:
        body = _repeated_body(machine, one_pass)
        machine.draft.promise(1, lambda: [enclosed("while", tests[-1], [built(body)])])

    tests: list[Expression] = []
    calls_in_test = machine.survey([node.while_condition]).changes_values
    is_forever = node.while_condition == ast.BooleanLiteral(True)
    if is_forever and not survey.may_leave and not machine.literal:
        raise ProgramError("this 'while' loop never ends")
    return _unrolled_or_kept(machine, unroll, keep)


def _loop_values(machine: Machine, node: ast.ForInLoop) -> range | list[Expression]:
    over, memory = node.set_declaration, machine.memory
    if isinstance(over, ast.RangeDefinition):
        if over.start is None or over.end is None:
            raise ProgramError("the range of a 'for' loop needs a start and an end")
        parts = over.start, over.step or ast.IntegerLiteral(1), over.end
        return inclusive(*(evaluation.integer(machine, p, "a 'for' loop's bound") for p in parts))
    if isinstance(over, ast.DiscreteSet):
        values = [_test(machine, part) for part in over.values]
    elif isinstance(whole := evaluation.symbol(machine, over), Array):
        values = [memory.read(item) for item in whole.items]
    elif (row := memory.read(whole)).type.kind == "bit":
        values = [picked(row, i) for i in range(width_of(row.type))]
    else:
        raise ProgramError("'for' takes a range, a set, an array or a register of bits")
    return list(map(memory.held, values)) if machine.survey(node.block).changes_values else values


def _count(values: range | list[Expression]) -> int:
    """`len` fails on a range that is longer than a machine's integer."""
    if isinstance(values, list) or not values:
        return len(values)
    return (values[-1] - values[0]) // values.step + 1


def _pass(
    machine: Machine, node: ast.ForInLoop, variable: Symbol, is_guarded: bool = False
) -> Leaving:
    with machine.scoped(Scope(machine.scope)):
        if is_guarded:
            machine.declare_hidden(guards.SKIPPED)
        machine.scope.declare(node.identifier.name, variable)
        return machine.run(node.block)


def _passes(
    machine: Machine, node: ast.ForInLoop, values: Iterable[Expression], is_guarded: bool = False
) -> Leaving:
    memory, allowance, name = machine.memory, machine.allowance, node.identifier.name
    slots, steps, size = memory.slots, allowance.steps, machine.draft.size
    is_assigned = name in machine.survey(node.block).written
    for done, value in enumerate(values, 1):
        allowance.step(not node.block)
        variable: Symbol = value
        if is_assigned:
            memory.write(variable := memory.local(name, value.type), value)
        if (leaving := _pass(machine, node, variable, is_guarded)) in ("break", "return"):
            return None if leaving == "break" else leaving
        memory.slots = slots
        allowance.forecast((allowance.steps - steps) / done, (machine.draft.size - size) / done)
    return None


def _kept_for(
    machine: Machine, node: ast.ForInLoop, type: Type, values: range | list[Expression]
) -> None:
    numbers: Sequence[int] = values if isinstance(values, range) else _integers(values)
    name = node.identifier.name
    if not machine.literal:
        name, machine.memory.has_locals = f"{name}{SLOT_MARK}{machine.draft.depth}", True
    variable = of_variable(Variable(name, type, "loop"))
    with machine.allowance.region():
        body = _repeated_body(machine, lambda: _pass(machine, node, variable))
    machine.draft.promise(1, lambda: [enclosed("for", variable, [built(body)], numbers)])


def _integers(values: list[Expression]) -> tuple[int, ...]:
    if not all(value.is_constant and is_integer(value.type) for value in values):
        raise ProgramError("a 'for' loop that a measurement can leave must be over known integers")
    return tuple(int(value.detail) for value in values)


def _guarded_for(
    machine: Machine, node: ast.ForInLoop, values: Iterable[Expression], count: int
) -> None:
    guarded = copy(node)
    guarded.block = guards.guarded_pass(node.block)
    with machine.scoped(Scope(machine.scope)), machine.allowance.region(count):
        machine.declare_hidden(guards.BROKE)
        _passes(machine, guarded, values, is_guarded=True)


def _has_alike_turns(machine: Machine, node: ast.ForInLoop) -> bool:
    survey = machine.survey(node.block)
    if node.identifier.name in survey.names or survey.may_leave:
        return False
    if not machine.keeps_repetitions:
        return not survey.changes_values
    return not machine.reaches(node.block, lambda each: each.assigns or each.ends)


def _alike_turns(machine: Machine, block: list[Any], times: int) -> None:
    """What is known of a bit before the first turn does not hold once that has measured it."""
    if not machine.reaches(block, lambda each: each.measures):
        with repeating(machine, times):
            machine.run_block(block)
        return
    before = machine.draft.size + machine.repeated_gates
    body = _repeated_body(machine, lambda: machine.run_block(block))
    machine.count_repeated((machine.draft.size + machine.repeated_gates - before) * (times - 1))
    machine.draft.promise(1, lambda: [enclosed("for", COUNTER, [built(body)], range(times))])


def for_loop(machine: Machine, node: ast.ForInLoop) -> Leaving:
    type, values = evaluation.type_of(machine, node.type), _loop_values(machine, node)
    survey, count = machine.survey(node.block), _count(values)

    def each() -> Iterable[Expression]:
        given = map(constant, values) if isinstance(values, range) else values
        return (fitted(value, type) for value in given)

    def keep() -> None:
        """A body that needs its variable's value, as an index does, is unrolled under flags."""
        place = machine.source, machine.line, machine.call, machine.loop
        with machine.memory.trial() as undo:
            try:
                return _kept_for(machine, node, type, values)
            except ProgramError as error:
                if machine.literal or isinstance(error, SizeError):
                    raise
                undo()
        machine.source, machine.line, machine.call, machine.loop = place
        return _guarded_for(machine, node, each(), min(count, _MOST_TURNS))

    def unroll() -> Leaving:
        if count > 1 and _has_alike_turns(machine, node):
            _alike_turns(machine, node.block, count)
            return None
        with machine.allowance.region(min(count, _MOST_TURNS)):
            return _passes(machine, node, each())

    if not survey.may_leave and not machine.literal:
        with machine.looping(is_kept=False):
            return unroll()
    return _unrolled_or_kept(machine, unroll, keep)
