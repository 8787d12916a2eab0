"""The statements that act on qubits."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, repeat
from typing import Any

from openqasm3 import ast

from alphatq.circuits.arithmetic import BIT, Type, is_time, width_of
from alphatq.circuits.circuit import Gate
from alphatq.circuits.expressions import Angle, Expression
from alphatq.circuits.faults import ProgramError, SizeError, check_size
from alphatq.circuits.grid import note_offset
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.unitaries import Unitary, basic, controlled, repeated
from alphatq.formats.powers import power
from alphatq.formats.qasm import evaluation
from alphatq.formats.qasm.draft import Use
from alphatq.formats.qasm.library import OLDER_NAMES
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.memory import cells_of
from alphatq.formats.qasm.repetitions import repeating
from alphatq.formats.qasm.symbols import Cell, Qubits, Row, Symbol

_WRITTEN_AT_ONCE = 64
"""A statement with more gates is only promised."""
_MEASURED_AT_ONCE = 1000
"""A gate of at most this estimated size is lowered where it is called, for its true size."""


def _rows(operands: Sequence[Qubits]) -> Iterator[tuple[int, ...]]:
    """A gate on registers is one gate for each index, with single qubits in all of them."""
    if not any(operand.is_register for operand in operands):
        return iter([tuple([operand.wires[0] for operand in operands])])
    columns = [each.wires if each.is_register else repeat(each.wires[0]) for each in operands]
    return zip(*columns, strict=False)


def _lie_apart(operands: Sequence[Qubits]) -> bool:
    """A quick test that suffices for whole registers."""
    if not all(isinstance(each.wires, range) or not each.is_register for each in operands):
        return False
    spans = sorted(sorted((each.wires[0], each.wires[-1])) for each in operands)
    return all(first[1] < second[0] for first, second in pairwise(spans))


def _width(machine: Machine, operands: Sequence[Qubits]) -> int:
    sizes = {len(operand.wires) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise ProgramError("the registers of one statement must be of one size")
    width = sizes.pop() if sizes else 1
    if len(operands) > 1 and width and not (width > 1 and _lie_apart(operands)):
        machine.allowance.step(width // 32)
        if any(len(set(row)) < len(row) for row in _rows(operands)):
            raise ProgramError("a gate cannot take duplicate qubits")
    return width


def apply(machine: Machine, gate: Unitary, operands: Sequence[Qubits]) -> None:
    width, draft = _width(machine, operands), machine.draft
    if machine.in_gate:
        draft.add(*(Use(gate, row) for row in _rows(operands)))
        return
    note_offset(2 * gate.error)
    machine.count_repeated((gate.unrolled_size - gate.size) * width)
    size, place = gate.size, (machine.source, machine.line)
    if size <= _MEASURED_AT_ONCE:
        size = len(machine.lowering.body(gate).gates)

    def build() -> list[Gate]:
        machine.source, machine.line = place
        body = machine.lowering.body(gate)
        check_size("expanded gates", len(body.gates) * width)
        return [part for row in _rows(operands) for part in body.on(row)]

    if max(size, 1) * width <= _WRITTEN_AT_ONCE:
        draft.add(*build())
    else:
        draft.promise(max(size, 1) * width, build)


def _power_or_turns(gate: Unitary, exponent: Angle) -> tuple[Unitary, int]:
    """A long whole power is the gate itself, so many times."""
    if isinstance(exponent, Expression) or exponent % 1 or exponent < 2:
        return power(gate, exponent), 1
    with suppress(SizeError):
        if (whole := power(gate, exponent)).unrolled_size <= SMALL:
            return whole, 1
    return gate, int(exponent)


def _modified(machine: Machine, gate: Unitary, modifiers: list[Any]) -> tuple[Unitary, int]:
    """Where repetitions are kept, the outermost power may be left as a number of turns."""
    outermost, turns = next((each for each in modifiers if each.modifier.name == "pow"), None), 1
    for modifier in reversed(modifiers):
        name, argument = modifier.modifier.name, modifier.argument
        if name == "inv":
            gate = repeated(gate, -1)
        elif name == "pow" and machine.keeps_repetitions and modifier is outermost:
            gate, turns = _power_or_turns(gate, evaluation.exponent(machine, argument))
        elif name == "pow":
            gate = power(gate, evaluation.exponent(machine, argument))
        else:
            count = 1 if argument is None else evaluation.size_of(machine, argument, "qubits")
            gate = controlled(gate, [int(name == "ctrl")] * count)
    return gate, turns


def _call(machine: Machine, name: str, arguments: list[Any], node: Any) -> None:
    if name in machine.subroutines and not machine.gates.is_own(name):
        raise ProgramError(f"'{name}' is a subroutine, not a gate: call it as {name}(...)")
    if getattr(node, "duration", None) is not None:
        raise ProgramError("a gate with a duration is not supported")
    if name in OLDER_NAMES and not machine.gates.is_own(name):
        machine.note(f"'{name}' has no definition, and is read as Qiskit's '{OLDER_NAMES[name]}'")
    name = machine.gates.for_operands(name, len(node.qubits))
    angles = [evaluation.angle(machine, argument) for argument in arguments]
    gate, turns = _modified(machine, machine.gates.unitary(name, angles), node.modifiers)
    operands = [evaluation.qubits(machine, operand) for operand in node.qubits]
    if machine.gates.signature(name).qubits is None:
        operands = operands[: gate.qubits]
    if len(operands) != gate.qubits:
        raise ProgramError(f"'{name}' takes {gate.qubits} qubits here, not {len(operands)}")
    if turns == 1:
        apply(machine, gate, operands)
        return
    for row in _rows(operands) if _width(machine, operands) else ():
        with repeating(machine, turns):
            apply(machine, gate, [Qubits([q], False) for q in row])


def gate_call(machine: Machine, node: ast.QuantumGate) -> None:
    _call(machine, node.name.name, node.arguments, node)


def global_phase(machine: Machine, node: ast.QuantumPhase) -> None:
    _call(machine, "gphase", [node.argument], node)


def _outside_gates(machine: Machine, what: str) -> None:
    if machine.in_gate:
        raise ProgramError(f"'{what}' cannot stand within a gate")


def measure(machine: Machine, node: Any, destination: Symbol | None) -> Expression:
    """The outcome. If `destination` is bits, it is measured into them."""
    _outside_gates(machine, "measure")
    if not isinstance(node, ast.QuantumMeasurement):
        return evaluation.value(machine, node)
    operand, memory = evaluation.qubits(machine, node.qubit), machine.memory
    type = Type("bit", len(operand.wires)) if operand.is_register else BIT
    if not is_bits(destination):
        destination = memory.local("outcome", type)
    assert destination is not None
    bits = memory.claim(cells_of(destination))
    if len(bits) != width_of(type):
        raise ProgramError(f"{width_of(type)} qubits cannot be measured into {len(bits)} bits")
    machine.allowance.step(len(bits) // 4)
    pairs = list(zip(operand.wires, bits, strict=True))
    machine.draft.promise(len(bits), lambda: [Gate("measure", (q,), (), (b,)) for q, b in pairs])
    return memory.read(destination)


def is_bits(symbol: Symbol | None) -> bool:
    return isinstance(symbol, Row) or (isinstance(symbol, Cell) and symbol.type == BIT)


def measurement(machine: Machine, node: ast.QuantumMeasurementStatement) -> None:
    target = None if node.target is None else evaluation.symbol(machine, node.target)
    outcome = measure(machine, node.measure, target)
    if target is not None and not is_bits(target):
        machine.memory.write(target, outcome)


def reset(machine: Machine, node: ast.QuantumReset) -> None:
    _outside_gates(machine, "reset")
    wires = evaluation.qubits(machine, node.qubits).wires
    machine.draft.promise(len(wires), lambda: [Gate("reset", (q,)) for q in wires])


def _wires(machine: Machine, operands: list[Any]) -> Sequence[int]:
    """With no operand, every qubit."""
    groups = [evaluation.qubits(machine, operand).wires for operand in operands]
    if not groups and machine.in_gate:
        raise ProgramError("a 'barrier' within a gate must name its qubits")
    wires = [q for group in groups for q in group] if groups else range(machine.num_qubits)
    machine.allowance.step(len(wires) // 32)
    return tuple(dict.fromkeys(wires))


def barrier(machine: Machine, node: ast.QuantumBarrier) -> None:
    if wires := tuple(_wires(machine, node.qubits)):
        if machine.in_gate:
            machine.draft.add(Use(basic("barrier", qubits=len(wires)), wires))
        else:
            machine.draft.add(Gate("barrier", wires))


def length(machine: Machine, node: Any) -> Expression:
    found = evaluation.bounded(machine, evaluation.value(machine, node))
    if not is_time(found.type):
        raise ProgramError(f"expected a duration, found {found.type}")
    return found


def delay(machine: Machine, node: ast.DelayInstruction) -> None:
    _outside_gates(machine, "delay")
    wires = tuple(_wires(machine, node.qubits))
    machine.draft.add(Gate("delay", wires, (length(machine, node.duration),)))


def nop(machine: Machine, node: Any) -> None:
    """`nop` does nothing, but a box around it holds its qubits: see `flow.box`."""
    _outside_gates(machine, "nop")
    for operand in node.operands:
        evaluation.qubits(machine, operand)
