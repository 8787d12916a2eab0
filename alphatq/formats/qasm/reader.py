"""Reads OpenQASM 2 and 3."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from openqasm3 import ast

from alphatq._files import MAX_FILE_BYTES, read_text
from alphatq.circuits.calls import has_calls, inlined_size
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.faults import ProgramError, SizeError
from alphatq.circuits.limits import LIMITS, past_limit
from alphatq.circuits.loops import (
    Loops,
    calls_pay,
    has_an_outline,
    has_loops,
    is_repetitive,
    literal_outline,
    outline_of,
    with_calls_inlined,
    with_outline,
)
from alphatq.circuits.lowering import NotCallableError
from alphatq.errors import InputError
from alphatq.formats.qasm import flow, operations, pragmas, routines, variables
from alphatq.formats.qasm.finishing import finished
from alphatq.formats.qasm.library import BRAKET, INCLUDES, QELIB1, STDGATES, Library
from alphatq.formats.qasm.machine import Handler, Machine, Place
from alphatq.formats.qasm.plain import PlainStatements
from alphatq.formats.qasm.syntax2 import Parser2
from alphatq.formats.qasm.syntax3 import parse3
from alphatq.formats.qasm.trees import nodes, survey


def _refuse(construct: str, machine: Machine, node: Any) -> None:
    raise ProgramError(f"'{construct}' is not supported: pulses are no part of a circuit")


_HANDLERS: dict[str, Handler] = {
    "QubitDeclaration": variables.declare_qubits,
    "ClassicalDeclaration": variables.declare,
    "ConstantDeclaration": variables.declare_constant,
    "IODeclaration": variables.declare_input_or_output,
    "AliasStatement": variables.alias,
    "ClassicalAssignment": variables.assignment,
    "ExpressionStatement": variables.expression_statement,
    "QuantumGate": operations.gate_call,
    "QuantumPhase": operations.global_phase,
    "QuantumMeasurementStatement": operations.measurement,
    "QuantumReset": operations.reset,
    "QuantumBarrier": operations.barrier,
    "DelayInstruction": operations.delay,
    "QuantumNop": operations.nop,
    "QuantumGateDefinition": routines.define_gate,
    "OpaqueDeclaration": routines.declare_opaque,
    "SubroutineDefinition": routines.define_subroutine,
    "ExternDeclaration": routines.declare_extern,
    "ReturnStatement": routines.return_statement,
    "CompoundStatement": flow.compound,
    "BranchingStatement": flow.branch,
    "SwitchStatement": flow.switch,
    "ForInLoop": flow.for_loop,
    "WhileLoop": flow.while_loop,
    "BreakStatement": flow.leave_loop,
    "ContinueStatement": flow.leave_loop,
    "EndStatement": flow.end,
    "Box": flow.box,
    "Pragma": pragmas.pragma,
    "CalibrationGrammarDeclaration": partial(_refuse, "defcalgrammar"),
    "CalibrationDefinition": partial(_refuse, "defcal"),
    "CalibrationStatement": partial(_refuse, "cal"),
}


class _Includes:
    """Runs included files, which are read from beside the file that names them."""

    def __init__(self, version: int, size: int) -> None:
        self._version, self._size = version, size
        self._open: list[Path] = []
        self._parsed: dict[Path, list[Any]] = {}

    def run(self, machine: Machine, node: ast.Include) -> None:
        name, source = node.filename, machine.source
        if name in INCLUDES:
            machine.gates.include(INCLUDES[name])
            return
        path = _found((source.parent if isinstance(source, Path) else Path()), name)
        if path in self._open:
            raise ProgramError(f"the included file '{name}' includes itself")
        statements = self._statements(path)
        self._open.append(path)
        machine.source = path
        with machine.allowance.region(sum(isinstance(each, ast.Include) for each in statements)):
            machine.allowance.forecast(len(statements))
            machine.allowance.step(10)  # finding the file takes as long as that many statements
            machine.run(statements)
        machine.source = source
        self._open.pop()

    def _statements(self, path: Path) -> list[Any]:
        if path not in self._parsed:
            text = read_text(path)
            self._size += len(text)
            if self._size > MAX_FILE_BYTES:
                raise ProgramError("the included files pass the file size limit")
            if self._version == 3:
                self._parsed[path] = parse3(text, path)
            else:
                self._parsed[path] = list(Parser2(text, path).statements(lambda _: False))
        return self._parsed[path]


def _found(folder: Path, name: str) -> Path:
    try:
        if (path := (folder / name).resolve()).is_file():
            return path
    except (OSError, RuntimeError, ValueError):  # a name too long, a loop of links, a null
        pass
    raise ProgramError(f"the included file '{name}' was not found")


def _library(statements: list[Any]) -> Library:
    """A file is Braket's if it includes nothing, and calls a gate that only Braket has."""
    if any(isinstance(node, ast.Include) for node in statements):
        return STDGATES
    own = {node.name.name for node in statements if isinstance(node, ast.QuantumGateDefinition)}
    called = {node.name.name for node in nodes(statements) if isinstance(node, ast.QuantumGate)}
    called -= own
    only_braket, only_standard = BRAKET.keys() - STDGATES.keys(), STDGATES.keys() - BRAKET.keys()
    return BRAKET if called & only_braket and not called & only_standard else STDGATES


@contextmanager
def _collector_paused() -> Iterator[None]:
    """OpenQASM 2 makes many gates and few cycles, so looking for cycles would only cost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_qasm(
    text: str, source: object, version: int, loops: Loops = Loops.UNROLLED, long: bool = False
) -> Circuit:
    """A text whose loops or calls turn out to be of no use is read again, without them."""
    read = partial(_read, text, source, parse3(text, source) if version == 3 else None, long)
    try:
        circuit = read(loops, keeps_calls=True)
    except NotCallableError:
        circuit = read(loops, keeps_calls=False)
    if loops is Loops.UNROLLED:
        return circuit
    if loops is Loops.LITERAL:
        has_stray_calls = has_calls(circuit) and not has_an_outline(circuit)
        return read(loops, keeps_calls=False) if has_stray_calls else circuit
    return _with_what_pays(circuit, loops) or read(Loops.UNROLLED, keeps_calls=False)


def _with_what_pays(circuit: Circuit, loops: Loops) -> Circuit | None:
    """None if its loops are to be unrolled."""
    if not (has_calls(circuit) or any(each.role == "loop" for each in circuit.variables)):
        return circuit
    if not has_an_outline(circuit):
        return None
    if loops is Loops.LONG and not calls_pay(circuit):
        if inlined_size(circuit.gates) > LIMITS["expanded gates"]:
            return None
        circuit = with_calls_inlined(circuit)
        if has_loops(circuit) and not is_repetitive(outline_of(circuit, keeps_all=False)):
            return None
    return with_outline(circuit, literal_outline(circuit.gates))


def _read(
    text: str, source: object, statements: Any, long: bool, loops: Loops, keeps_calls: bool
) -> Circuit:
    """OpenQASM 3 comes with its `statements`. OpenQASM 2 is parsed as it is run."""
    version = 2 if statements is None else 3
    handlers = _HANDLERS | {"Include": _Includes(version, len(text)).run}
    if version == 3:
        machine = Machine(handlers, _library(statements), source, loops is Loops.LITERAL)
        machine.assigned = survey(statements).written
    else:
        handlers["QuantumGateDefinition"] = partial(routines.define_gate, may_repeat=True)
        machine = Machine(handlers, QELIB1, source, literal=True)
        statements = Parser2(text, source).statements(PlainStatements(machine).take)
    least_called = loops.least_called if keeps_calls else None
    machine.keep(loops in (Loops.LONG, Loops.REPEATED), least_called)
    machine.draft.allow(long * (LIMITS["synthesised gates"] - LIMITS["expanded gates"]))
    try:
        with _collector_paused() if version == 2 else nullcontext():
            with suppress(flow.Ended):
                for statement in statements:
                    machine.outermost = Place(source, statement.span.start_line)
                    machine.run([statement])
            return replace(finished(machine), bits_start_at_zero=version == 2)
    except SizeError as error:
        raise InputError(str(error), *machine.outermost) from None
    except (ProgramError, ArithmeticError) as error:
        raise InputError(str(error), machine.source, machine.line) from None
    except RecursionError:
        raise InputError(past_limit("levels of nesting"), *machine.outermost) from None
