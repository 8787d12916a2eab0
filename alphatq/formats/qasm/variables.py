"""The statements that declare and assign."""

import math
from typing import Any

from openqasm3 import ast

from alphatq.circuits.arithmetic import Type, is_real, width_of
from alphatq.circuits.circuit import Register
from alphatq.circuits.expressions import Expression, Variable, of_bit, of_variable, operate
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.formats.qasm import evaluation, operations
from alphatq.formats.qasm.machine import Global, Machine
from alphatq.formats.qasm.memory import SLOT_MARK, cells_of, fitted, is_fixed, zero
from alphatq.formats.qasm.symbols import Array, Cell, Qubits, Row, Symbol


def _is_global(machine: Machine) -> bool:
    return machine.scope is machine.global_scope


def declare_qubits(machine: Machine, node: ast.QubitDeclaration) -> None:
    if machine.num_qubits and not machine.qregs:
        raise ProgramError("qubits cannot be declared beside hardware qubits such as '$0'")
    size = 1 if node.size is None else evaluation.size_of(machine, node.size, "qubits")
    wires = range(machine.num_qubits, machine.num_qubits + size)
    check_size("qubits", wires.stop)
    machine.scope.declare(node.qubit.name, Qubits(wires, node.size is not None))
    machine.qregs.append(Register(node.qubit.name, size))
    machine.num_qubits = wires.stop


def _register(machine: Machine, type: Type) -> Cell | Row:
    bits = range(machine.num_bits, machine.num_bits + width_of(type))
    check_size("classical bits", bits.stop)
    machine.num_bits = bits.stop
    cells = [machine.memory.cell(of_bit(bit)) for bit in bits]
    return cells[0] if type.width is None else Row(cells)


def declare_register(machine: Machine, name: str, size: int) -> None:
    """OpenQASM 2's `creg`."""
    machine.scope.declare(name, symbol := _register(machine, Type("bit", size)))
    machine.globals.append(Global(name, symbol, True, False))


def _global(machine: Machine, name: str, type: Type, role: str) -> Cell | Row:
    if type.kind == "bit":
        return _register(machine, type)
    variable = Variable(name, type, role)
    if machine.literal or role == "output":
        machine.interface.append(variable)
    return machine.memory.cell(of_variable(variable), zero(type))


def _array(machine: Machine, name: str, node: ast.ArrayType) -> Symbol:
    type = evaluation.type_of(machine, node.base_type)
    shape = [evaluation.size_of(machine, size, "array elements") for size in node.dimensions]
    elements = math.prod(max(size, 1) for size in shape)
    check_size("array elements", elements)
    machine.allowance.step(elements // 4)

    def filled(shape: list[int]) -> Symbol:
        if not shape:
            return machine.memory.local(name, type)
        return Array([filled(shape[1:]) for _ in range(shape[0])])

    return filled(shape)


def _local(machine: Machine, node: ast.ClassicalDeclaration, type: Type) -> Symbol:
    """The variable that a subroutine returns may live in the bits that the result goes to."""
    call, bits = machine.call, None
    if call and call.destination and call.result_declaration is node and type == call.result_type:
        bits = [cell.home.detail[0] for cell in cells_of(call.destination)]
    machine.allowance.step((type.width or 0) // 8 if type.kind == "bit" else 0)
    return machine.memory.local(node.identifier.name, type, bits)


def declare(machine: Machine, node: ast.ClassicalDeclaration) -> None:
    name, start = node.identifier.name, node.init_expression
    if isinstance(node.type, ast.ArrayType):
        symbol = _array(machine, name, node.type)
    elif isinstance(node.type, ast.StretchType):
        machine.scope.declare(name, _stretch(machine, name, start))
        return
    elif _is_global(machine):
        symbol = _global(machine, name, evaluation.type_of(machine, node.type), "local")
    else:
        symbol = _local(machine, node, evaluation.type_of(machine, node.type))
    if machine.literal and isinstance(start, ast.BitstringLiteral) and not start.value:
        machine.memory.zero_bits.update(*(cell.home.bits() for cell in cells_of(symbol)))
    elif start is not None:
        assign(machine, symbol, start)
    machine.scope.declare(name, symbol)
    if _is_global(machine):
        machine.globals.append(Global(name, symbol, operations.is_bits(symbol), False))


def _stretch(machine: Machine, name: str, start: Any) -> Expression:
    if start is not None:
        return machine.memory.held(operations.length(machine, start), name)
    if not _is_global(machine):  # each time that it is declared, it is another length
        name = f"{name}{SLOT_MARK}{machine.allowance.steps}"
        machine.memory.has_locals = True
    machine.interface.append(variable := Variable(name, Type("stretch")))
    return of_variable(variable)


def declare_constant(machine: Machine, node: ast.ConstantDeclaration) -> None:
    name, type = node.identifier.name, evaluation.type_of(machine, node.type)
    value = evaluation.value(machine, node.init_expression, wants_real=is_real(type))
    if not is_fixed(evaluation.bounded(machine, value)):
        raise ProgramError(f"the constant '{name}' must be known before the circuit runs")
    machine.scope.declare(name, fitted(value, type))


def declare_input_or_output(machine: Machine, node: ast.IODeclaration) -> None:
    name, type = node.identifier.name, evaluation.type_of(machine, node.type)
    symbol: Symbol
    if node.io_identifier.name == "output":
        symbol = _global(machine, name, type, "output")
        machine.globals.append(Global(name, symbol, operations.is_bits(symbol), True))
    else:
        machine.interface.append(variable := Variable(name, type, "input"))
        symbol = given = of_variable(variable)
        if name in machine.assigned and machine.literal:
            symbol = machine.memory.cell(given)
        elif name in machine.assigned:  # a copy is assigned, so that an input stays as it came
            machine.memory.write(symbol := machine.memory.local(name, type), given)
    machine.scope.declare(name, symbol)


def alias(machine: Machine, node: ast.AliasStatement) -> None:
    symbol = evaluation.symbol(machine, node.value)
    if isinstance(symbol, Qubits):
        machine.allowance.step(len(symbol.wires) // 32)
    elif isinstance(symbol, Expression):
        symbol = machine.memory.held(symbol)
    elif not isinstance(symbol, Cell | Row | Array):
        raise ProgramError("'let' takes qubits, bits or an array")
    machine.scope.declare(node.target.name, symbol)


def result_of(machine: Machine, node: Any, destination: Symbol | None) -> Symbol:
    """What stands to the right of `=` or `return`, which may be put straight in `destination`."""
    if isinstance(node, ast.QuantumMeasurement):
        return operations.measure(machine, node, destination)
    if isinstance(node, ast.FunctionCall):
        if (result := evaluation.call(machine, node, destination)) is None:
            raise ProgramError(f"'{node.name.name}' returns no value")
        return evaluation.bounded(machine, result)
    if isinstance(destination, Array):
        return evaluation.symbol(machine, node)
    wants_real = isinstance(destination, Cell) and is_real(destination.type)
    return evaluation.bounded(machine, evaluation.value(machine, node, wants_real))


def assign(machine: Machine, place: Symbol, node: Any) -> None:
    machine.memory.copy(place, result_of(machine, node, place))


def assignment(machine: Machine, node: ast.ClassicalAssignment) -> None:
    place, memory = evaluation.symbol(machine, node.lvalue), machine.memory
    if node.op.name == "=":
        assign(machine, place, node.rvalue)
        return
    operand = memory.read(result_of(machine, node.rvalue, None))
    result = operate(node.op.name.removesuffix("="), memory.read(place), operand)
    memory.write(place, evaluation.bounded(machine, result))


def expression_statement(machine: Machine, node: ast.ExpressionStatement) -> None:
    if isinstance(node.expression, ast.FunctionCall):
        evaluation.call(machine, node.expression)
    else:
        evaluation.symbol(machine, node.expression)
