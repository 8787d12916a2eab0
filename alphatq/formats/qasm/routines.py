"""Definitions of gates, subroutines and `extern` functions, and what calling one does."""

from typing import Any

from openqasm3 import ast

from alphatq.circuits.arithmetic import VOID, Type, width_of
from alphatq.circuits.control import store
from alphatq.circuits.expressions import Angle, Expression, Variable, as_expression
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.unitaries import Unitary, named, product
from alphatq.formats.qasm import evaluation, guards, operations, variables
from alphatq.formats.qasm.draft import Use
from alphatq.formats.qasm.kept_calls import KeptCalls
from alphatq.formats.qasm.library import QELIB1, Signature, opaque
from alphatq.formats.qasm.machine import Call, Leaving, Machine
from alphatq.formats.qasm.memory import cells_of, fitted
from alphatq.formats.qasm.repetitions import parts_of_a_definition
from alphatq.formats.qasm.symbols import Array, Cell, Function, Qubits, Row, Symbol
from alphatq.formats.qasm.syntax2 import OpaqueDeclaration
from alphatq.formats.qasm.trees import nodes

_MEANT_AS_USUAL = ("ccz", "cs", "csdg")
"""Some tools declare these `opaque` to keep them from being decomposed."""
_MISMATCHED_RETURN = "a 'return' does not match its subroutine's type"


def _check_calls(machine: Machine, body: list[Any]) -> None:
    """A gate calls only gates that are defined before it, so none can call itself."""
    line = machine.line
    for node in nodes(body):
        if isinstance(node, ast.QuantumGate):
            machine.line = node.span.start_line if node.span else line
            machine.gates.signature(node.name.name)
    machine.line = line


def define_gate(
    machine: Machine, node: ast.QuantumGateDefinition, may_repeat: bool = False
) -> None:
    """Older releases of Qiskit wrote a name's definition again for each number of qubits."""
    source, name = machine.source, node.name.name

    def build(*angles: Angle) -> Unitary:
        size = machine.draft.size
        with (
            machine.draft.body() as items,
            machine.calling(Call("gate", machine.draft.depth), node.body, source),
        ):
            for parameter, angle in zip(node.arguments, angles, strict=True):
                machine.scope.declare(parameter.name, as_expression(angle))
            for wire, qubit in enumerate(node.qubits):
                machine.scope.declare(qubit.name, Qubits([wire], False))
            machine.run(node.body)
        machine.draft.size = size
        uses = [item for item in items if isinstance(item, Use)]
        if len(uses) < len(items):
            raise ProgramError(f"the gate '{name}' has control flow that cannot be unrolled")
        gate = product(len(node.qubits), parts_of_a_definition(machine, uses))
        return named(gate, name) if machine.least_called else gate

    _check_calls(machine, node.body)
    gates, signature = machine.gates, Signature(len(node.arguments), len(node.qubits), build)
    earlier = gates.definitions.setdefault((name, len(node.qubits)), node)
    if not (may_repeat and gates.is_own(name)):
        gates.define(name, signature)
    elif earlier is node and gates.signature(name).qubits != signature.qubits:
        machine.note(f"'{name}' is defined again, and each call goes by its number of qubits")
        gates.overload(name, signature)
    elif earlier is not node and earlier == node:
        machine.note(f"'{name}' is defined again, in the same way")
    else:
        raise ProgramError(f"the gate '{name}' is already defined in another way")


def declare_opaque(machine: Machine, node: OpaqueDeclaration) -> None:
    signature = opaque(node.name, node.params, node.qubits)
    if node.name in _MEANT_AS_USUAL and QELIB1[node.name][:2] == signature[:2]:
        signature = QELIB1[node.name]
    machine.gates.define(node.name, signature)


def _check_count(node: Any, arguments: list[Any]) -> None:
    if len(arguments) != len(node.arguments):
        name, count = node.name.name, len(node.arguments)
        raise ProgramError(f"'{name}' takes {count} arguments, not {len(arguments)}")


def _result_type(machine: Machine, node: Any) -> Type | None:
    return node.return_type and evaluation.type_of(machine, node.return_type)


def declare_extern(machine: Machine, node: ast.ExternDeclaration) -> None:
    types = tuple(evaluation.type_of(machine, argument.type) for argument in node.arguments)
    function = Variable(node.name.name, _result_type(machine, node) or VOID, "extern", types)

    def call(arguments: list[Any], destination: Symbol | None) -> Expression | None:
        _check_count(node, arguments)
        values = [evaluation.bounded(machine, evaluation.value(machine, a)) for a in arguments]
        result = Expression("call", function.type, tuple(map(fitted, values, types)), function)
        if function.type == VOID:
            machine.draft.add(store(None, result))
            return None
        is_stored_whole = isinstance(destination, Cell | Row)
        return result if is_stored_whole else machine.memory.held(result, "result")

    machine.scope.declare(function.name, Function(call))
    machine.subroutines[function.name] = None
    machine.interface.append(function)


def _shape(symbol: Symbol) -> list[int]:
    if not isinstance(symbol, Array):
        return []
    return [len(symbol.items), *(_shape(symbol.items[0]) if symbol.items else [])]


def _values(machine: Machine, symbol: Symbol) -> Symbol:
    if isinstance(symbol, Array):
        return Array([_values(machine, item) for item in symbol.items])
    return machine.memory.read(symbol)


def _bound(machine: Machine, parameter: Any, given: Symbol) -> Symbol:
    """An argument, checked against its parameter's type."""
    name = parameter.name.name
    if isinstance(parameter, ast.QuantumArgument):
        is_register = parameter.size is not None
        size = evaluation.size_of(machine, parameter.size, "qubits") if is_register else 1
        if not isinstance(given, Qubits) or len(given.wires) != size:
            raise ProgramError(f"the argument '{name}' must be {size} qubits")
        return Qubits(given.wires, is_register)
    if not isinstance(parameter.type, ast.ArrayReferenceType):
        value = evaluation.bounded(machine, machine.memory.read(given))
        return fitted(value, evaluation.type_of(machine, parameter.type))
    dimensions, shape = parameter.type.dimensions, _shape(given)
    if isinstance(dimensions, list):
        fits = shape == [evaluation.integer(machine, size, "a size") for size in dimensions]
    else:
        fits = len(shape) == evaluation.integer(machine, dimensions, "'#dim'")
    if not fits:
        raise ProgramError(f"the argument '{name}' must be an array of the declared shape")
    return given if _is_mutable(parameter) else _values(machine, given)


def _is_mutable(parameter: Any) -> bool:
    return getattr(parameter, "access", None) is ast.AccessControl.mutable


def _result_declaration(machine: Machine, body: list[Any]) -> Any:
    """The declaration of the one variable that every `return` names, if there is one."""
    returned = machine.survey(body).returned
    if not returned or not all(isinstance(each, ast.Identifier) for each in returned):
        return None
    names = {each.name for each in returned}
    declarations = (node for node in body if isinstance(node, ast.ClassicalDeclaration))
    return next((node for node in declarations if {node.identifier.name} == names), None)


def _may_lend(destination: Symbol | None, type: Type | None, arguments: list[Symbol]) -> bool:
    """Whether the result's bits are free for the subroutine to measure into."""
    if destination is None or type is None or type.kind != "bit":
        return False
    if not operations.is_bits(destination) or any(isinstance(a, Array) for a in arguments):
        return False
    bits = {cell.home.detail[0] for cell in cells_of(destination)}
    read = (argument.bits() for argument in arguments if isinstance(argument, Expression))
    return len(bits) == width_of(type) and all(map(bits.isdisjoint, read))


class _UnknownReturn(Exception):
    """Whether the innermost subroutine returns here depends on a measurement or an input."""


def _run_subroutine(machine: Machine, call: Call, body: list[Any], returns_early: bool) -> None:
    if not returns_early:
        machine.run(body)
        return
    with machine.memory.trial() as undo:
        try:
            machine.run_block(body)
            return
        except _UnknownReturn:
            undo()
    if any((each is None) != (call.result_type is None) for each in machine.survey(body).returned):
        raise ProgramError(_MISMATCHED_RETURN)
    machine.declare_hidden(guards.RETURNED)
    result = call.result_type and machine.declare_hidden(guards.RESULT, call.result_type)
    machine.run(guards.guarded_body(body))
    call.result = None if result is None else machine.memory.read(result)


def define_subroutine(machine: Machine, node: ast.SubroutineDefinition) -> None:
    source, memory, result_type = machine.source, machine.memory, _result_type(machine, node)
    written = machine.survey(node.body).written
    changes_arrays = any(map(_is_mutable, node.arguments))
    result_declaration = _result_declaration(machine, node.body)
    returns_early = guards.returns([s for s in node.body if not isinstance(s, ast.ReturnStatement)])
    kept = KeptCalls(machine, node)

    def call(arguments: list[Any], destination: Symbol | None) -> Expression | None:
        _check_count(node, arguments)
        given = [evaluation.symbol(machine, argument) for argument in arguments]
        with machine.scoped(machine.global_scope):
            given = [_bound(machine, *pair) for pair in zip(node.arguments, given, strict=True)]
        return None if kept.add(given, run) else run(given, destination)

    def run(given: list[Symbol], destination: Symbol | None = None) -> Expression | None:
        running = Call("subroutine", machine.draft.depth, result_type, None, result_declaration)
        if destination and _may_lend(destination, result_type, given):
            memory.claim(cells_of(destination))
            running.destination = destination
        with machine.calling(running, node.body, source):
            for parameter, symbol in zip(node.arguments, given, strict=True):
                name = parameter.name.name
                if isinstance(value := symbol, Expression) and (changes_arrays or name in written):
                    memory.write(symbol := memory.local(name, value.type), value)
                machine.scope.declare(name, symbol)
            _run_subroutine(machine, running, node.body, returns_early)
        if result_type and running.result is None:
            raise ProgramError(f"'{node.name.name}' ended without returning a value")
        return running.result

    machine.scope.declare(node.name.name, Function(call))
    machine.subroutines[node.name.name] = node.body


def return_statement(machine: Machine, node: ast.ReturnStatement) -> Leaving:
    call = machine.call
    if call is None or machine.in_gate:
        raise ProgramError("'return' must stand within a subroutine")
    if machine.draft.depth > call.depth:
        raise _UnknownReturn
    if (node.expression is None) != (call.result_type is None):
        raise ProgramError(_MISMATCHED_RETURN)
    if call.result_type:
        value = machine.memory.read(variables.result_of(machine, node.expression, call.destination))
        if any(part.operator == "call" for part in value.nodes()):
            value = machine.memory.held(value, "result")
        call.result = fitted(value, call.result_type)
    return "return"
