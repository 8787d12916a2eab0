"""Reads OpenQASM 2 and 3 with Qiskit's parsers."""

import contextlib
import io
import re
from dataclasses import replace
from typing import Any

from qiskit import qasm2

from alphatq.circuits.circuit import Circuit, Register
from alphatq.circuits.from_qiskit import STANDARD_GATES, from_qiskit
from alphatq.circuits.qasm_conditions import Markers
from alphatq.circuits.qasm_text import check_sizes, line_of, with_includes, without_comments
from alphatq.errors import InputError

_BEYOND_QELIB1 = ("ccz", "cs", "csdg", "iswap", "dcx", "ecr", "ryy", "rzx")
_BEYOND_STDGATES = {
    "sxdg": " a { h a; sdg a; h a; }",
    "ccz": " a,b,c { h c; ccx a,b,c; h c; }",
    "cs": " a,b { cp(pi/2) a,b; }",
    "csdg": " a,b { cp(-pi/2) a,b; }",
    "cu1": "(x0) a,b { cp(x0) a,b; }",
}


def _known_gates(text: str, declared: set[str]) -> list[qasm2.CustomInstruction]:
    """The gates that need no definition. A name that the file declares is the file's own."""
    known = {
        old.name: (old.num_params, old.num_qubits, old.constructor)
        for old in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if old.name != "delay"
    }
    for name in _BEYOND_QELIB1:
        gate = STANDARD_GATES[name]
        known[name] = (len(gate.params), gate.num_qubits, gate.base_class)
    known["u0"] = (1, 1, lambda _: STANDARD_GATES["id"])
    for name in re.findall(r"\bopaque\s+(\w+)", text):  # declared, yet meant as the usual gate
        declared = declared - ({name} & {"ccz", "cs", "csdg"})
    return [
        qasm2.CustomInstruction(name, *entry, builtin=True)
        for name, entry in known.items()
        if name not in declared
    ]


def _read_2(text: str, source: object) -> Circuit:
    # The library's gates are built in here, so a file may reuse their names as it likes.
    text = re.sub(r'\binclude(\s*)"(?:qelib1|stdgates)\.inc"(\s*);', r"\1\2", text)
    declared = set(re.findall(r"\b(?:gate|opaque|qreg|creg)\s+(\w+)", text))
    markers = Markers(text, declared)
    known = [*_known_gates(text, declared), markers.instruction]
    try:
        loaded = qasm2.loads(markers.text, include_path=(), custom_instructions=known)
    except qasm2.QASM2ParseError as error:
        place = re.match(r"<input>:(\d+),\d+: (.*)", error.message, re.DOTALL)
        if place is None:
            raise InputError(error.message, source, line_of(text, len(text.rstrip()))) from None
        raise InputError(place[2], source, int(place[1])) from None
    return markers.restored(from_qiskit(loaded, source))


def _with_extra_gates(text: str) -> str:
    """Defines the gates that tools write with no definition, on the line of the library."""
    library = 'include "stdgates.inc";'
    text = re.sub(r'\binclude[ \t]*"(qelib1|stdgates)\.inc"[ \t]*;', library, text)
    declared = re.findall(r"\b(?:gate|qreg|creg|qubit|bit)\s*(?:\[[^]]*\])?\s*(\w+)", text)
    missing = set(re.findall(r"\w+", text)) - set(declared)
    extra = [f"gate {name}{rest}" for name, rest in _BEYOND_STDGATES.items() if name in missing]
    return text.replace(library, " ".join([library, *extra]), 1)


def _declared(program: Any, kind: str, found: tuple[Register, ...]) -> tuple[Register, ...]:
    """The registers under their own names, which the importer drops or escapes."""
    registers = []
    for node in program.statements:
        shape = getattr(node, "type", node)
        if type(shape).__name__ == kind:
            name = getattr(node, "qubit", None) or node.identifier
            size = 1 if shape.size is None else getattr(shape.size, "value", -1)
            registers.append(Register(name.name, size))
    sizes = [register.size for register in registers]
    complete = min(sizes, default=0) > 0 and sum(sizes) == sum(register.size for register in found)
    return tuple(registers) if complete else found


def _read_3(text: str, source: object) -> Circuit:
    import openqasm3
    from qiskit_qasm3_import import ConversionError, convert

    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):  # where ANTLR reports
            program = openqasm3.parse(_with_extra_gates(text))
    except openqasm3.parser.QASM3ParsingError as error:
        raise _syntax_error(error, complaints.getvalue(), source) from None
    try:
        converted = convert(program)
    except ConversionError as error:
        place = re.match(r"(\d+),\d+: (.*)", error.message, re.DOTALL)
        line, cause = (int(place[1]), place[2]) if place else (None, error.message)
        raise InputError(cause, source, line) from None
    except Exception as error:
        raise InputError(_cause(error), source, _failing_line(error)) from None
    circuit = from_qiskit(converted, source)
    qregs = _declared(program, "QubitDeclaration", circuit.qregs)
    return replace(circuit, qregs=qregs, cregs=_declared(program, "BitType", circuit.cregs))


def _failing_line(error: Exception) -> int | None:
    """The line of the syntax node that the importer had reached when Qiskit objected."""
    line, frame = None, error.__traceback__
    while frame:
        span = getattr(frame.tb_frame.f_locals.get("node"), "span", None)
        line, frame = span.start_line if span else line, frame.tb_next
    return line


def _syntax_error(error: Exception, complaints: str, source: object) -> InputError:
    if place := re.search(r"(?:L|line )(\d+):C?\d+:? (.*)", f"{error}\n{complaints}"):
        return InputError(place[2], source, int(place[1]))
    causes = getattr(error.__cause__, "args", None) or [None]
    if token := getattr(causes[0], "offendingToken", None):
        return InputError(f"syntax error at '{token.text}'", source, token.line)
    return InputError("syntax error", source)


def _cause(error: BaseException) -> str:
    return getattr(error, "message", None) or str(error) or type(error).__name__


def read_qasm(text: str, source: object, version: int) -> Circuit:
    text = with_includes(without_comments(text, source), source)
    check_sizes(text, source, version)
    if not text.strip():
        raise InputError("the file holds nothing but comments", source, 1)
    try:
        return (_read_2 if version == 2 else _read_3)(text, source)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except RecursionError:
        raise InputError("an expression is past the limit of nesting", source) from None
    except BaseException as error:  # Rust panics are no Exception; definitions evaluate lazily
        raise InputError(f"cannot be read: {_cause(error)}", source) from None
