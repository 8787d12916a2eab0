"""One call to read, and one to write, any circuit format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from itertools import islice, pairwise
from pathlib import Path

from alphatq._files import check_file_size, decode, read_bytes
from alphatq.circuits.assumptions import stated_ancillas, stated_epsilon
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.control import renamed
from alphatq.circuits.grid import grid_eighths, offsets_from_the_grid, with_offsets
from alphatq.circuits.kickmix import without_branch_phases
from alphatq.circuits.loops import Loops
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.errors import InputError
from alphatq.formats.kickmix.reader import read_kickmix
from alphatq.formats.kickmix.syntax import OPERANDS
from alphatq.formats.kickmix.writer import phase_beyond_kickmix, read_back_kickmix, write_kickmix
from alphatq.formats.netlists.reader import (
    NETLIST_SUFFIXES,
    is_binary_aiger,
    is_surely_bristol,
    netlist_format_of,
    read_binary_netlist,
    read_netlist,
)
from alphatq.formats.qasm.writer import phase_in_gates, write_qasm, written_variables
from alphatq.formats.quipper.reader import read_quipper
from alphatq.formats.reversible import read_reversible, write_qc

_SUFFIXES = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qc": "qc", ".kmx": "kmx"}
CIRCUIT_SUFFIXES = frozenset({*_SUFFIXES, ".real", ".tfc", ".quipper", *NETLIST_SUFFIXES})
_WORD = re.compile(r'/\*(?s:.*?)\*/|(?:#|//).*|(/\*(?s:.*)|"[^"\n]*"|\.?\w+|\S)')
_WORDS_LOOKED_AT = 100_000
_BYTES_LOOKED_AT = 2**20
_ONLY_IN_3 = {"qubit", "bit", "const", "input", "def", "for", "while", "let", "ctrl", "inv"}


_SIGNS_OF_A_FORMAT = {
    "OPENQASM",
    "qreg",
    '"qelib1.inc"',
    '"stdgates.inc"',
    ".v",
    ".variables",
    "Qbit",
}
_KNOWN_FORMATS = (
    "OpenQASM 2 and 3, .qc, RevLib's .real and .tfc, Quipper's ASCII, kickmix, AIGER, BLIF, "
    "PLA and Bristol Fashion"
)


class Format(StrEnum):
    """The formats that can be written."""

    QASM2 = "qasm2"
    QASM3 = "qasm3"
    QC = "qc"
    KMX = "kmx"

    @classmethod
    def for_path(cls, path: Path) -> "Format | None":
        """The format that a file's name insists on. `.qasm` leaves the version open."""
        suffix = path.suffix.lower()
        if suffix == ".quipper":
            raise InputError("Quipper's format is only read: write .qasm or .qc", path)
        if suffix in NETLIST_SUFFIXES:
            raise InputError(f"a netlist in {suffix} is only read: write .qasm or .qc", path)
        if suffix in (".real", ".tfc"):
            raise InputError(f"{suffix} cannot hold T gates: write .qasm or .qc", path)
        return cls(_SUFFIXES[suffix]) if suffix in _SUFFIXES and suffix != ".qasm" else None


def _words(text: str) -> Iterator[str]:
    """The text's words and signs, without the comments of any format."""
    return (match[1] for match in _WORD.finditer(text) if match[1])


def dialect_of(text: str, source: object) -> str:
    """The format, by the content and then the name.

    It is `qasm2`, `qasm3`, `qc`, `real`, `tfc`, `quipper`, `kmx`, `aiger`, `blif`, `pla` or
    `bristol`.
    """
    suffix = source.suffix.lower() if isinstance(source, Path) else ""
    opening = [*islice(_words(text), 2), "", ""]
    if opening[0] == "OPENQASM":
        return "qasm3" if opening[1].startswith("3") else "qasm2"
    if opening[:2] == ["Inputs", ":"]:
        return "quipper"
    if netlist_format := netlist_format_of(text):
        return netlist_format
    start = list(islice(_words(text), _WORDS_LOOKED_AT))
    words = set(start)
    if words.isdisjoint({";", *_SIGNS_OF_A_FORMAT}) and (
        suffix == ".kmx" or opening[0] in OPERANDS
    ):
        return "kmx"
    if suffix in NETLIST_SUFFIXES and words.isdisjoint({";", *_SIGNS_OF_A_FORMAT}):
        return NETLIST_SUFFIXES[suffix]
    if opening[0].startswith(".") or (suffix in (".qc", ".real", ".tfc") and ";" not in words):
        if {word.lower() for word in words} & {".numvars", ".variables", ".begin"}:
            return "real"
        return "tfc" if suffix == ".tfc" else "qc"
    # OpenQASM 3 needs no version line, and OpenQASM 2 is often written without its own.
    heads = {word for before, word in pairwise([";", *start]) if before in ";}"}
    is_3 = '"stdgates.inc"' in words or heads & _ONLY_IN_3 or suffix == ".qasm3"
    return "qasm2" if not is_3 and heads & {"qreg", "creg", "opaque"} else "qasm3"


def parse(
    text: str,
    source: object = "<text>",
    long: bool = False,
    exact: bool = False,
    loops: Loops = Loops.UNROLLED,
) -> Circuit:
    """Reads any format. Raises InputError with the source, the line and the cause.

    A `long` text may have as many gates as synthesis can give. If `exact`, kickmix keeps the phases
    of its branches and its exact angles, which only kickmix can be written with.
    """
    with offsets_from_the_grid() as offsets:
        circuit = _parsed(text, source, loops, long)
    circuit = replace(
        circuit, stated_epsilon=stated_epsilon(text), stated_ancillas=stated_ancillas(text)
    )
    return with_offsets(circuit if exact else without_branch_phases(circuit), offsets)


def _parsed(text: str, source: object, loops: Loops, long: bool) -> Circuit:
    if not text.strip():
        raise InputError("the file is empty", source, 1)
    if not next(_words(text), None):
        raise InputError("the file holds nothing but comments", source, 1)
    try:
        return _read_as(dialect := dialect_of(text, source), text, source, loops, long)
    except InputError as error:
        words = islice(_words(text), _WORDS_LOOKED_AT)
        if (
            dialect != "kmx"
            and not netlist_format_of(text)
            and _SIGNS_OF_A_FORMAT.isdisjoint(words)
        ):
            error.args = (f"{error}; the formats that can be read are {_KNOWN_FORMATS}",)
        raise


def _read_as(dialect: str, text: str, source: object, loops: Loops, long: bool) -> Circuit:
    if dialect.startswith("qasm"):
        from alphatq.formats.qasm.reader import read_qasm  # its parser is slow to import

        return read_qasm(text, source, int(dialect[-1]), loops, long)
    if dialect == "kmx":
        return read_kickmix(text, source)
    if dialect == "quipper":
        return read_quipper(text, source)
    if dialect in NETLIST_SUFFIXES.values():
        return read_netlist(text, source, dialect)
    return read_reversible(text, source, dialect)


def parse_bytes(
    data: bytes,
    source: object,
    long: bool = False,
    exact: bool = False,
    loops: Loops = Loops.UNROLLED,
) -> Circuit:
    """Reads the content of a file: binary AIGER, or any other format in any encoding."""
    if is_binary_aiger(data):
        check_file_size(data, source)
        return read_binary_netlist(data, source)
    return parse(decode(data, source), source, long, exact, loops)


def read_circuit(
    path: Path, long: bool = False, exact: bool = False, loops: Loops = Loops.UNROLLED
) -> Circuit:
    return parse_bytes(read_bytes(path), path, long, exact, loops)


def is_circuit_file(path: Path) -> bool:
    """Whether a folder's file is an input: by its suffix, or as Bristol Fashion in a `.txt`."""
    suffix = path.suffix.lower()
    if suffix != ".txt" or not path.is_file():
        return suffix in CIRCUIT_SUFFIXES and path.is_file()
    try:
        return is_surely_bristol(decode(read_bytes(path, _BYTES_LOOKED_AT), path))
    except InputError:
        return False


def render(circuit: Circuit, format: Format = Format.QASM2) -> str:
    """The circuit's text. Raises InputError, with the remedy, if the format cannot hold it."""
    circuit = decompose_multi_controlled(circuit)
    if format is Format.KMX:
        return write_kickmix(circuit)
    circuit = without_branch_phases(circuit)
    return write_qc(circuit) if format is Format.QC else write_qasm(circuit, int(format[-1]))


def read_back(text: str, rendered: Circuit, format: Format = Format.QASM2) -> Circuit:
    """What the text of `render(rendered)` reads as, with its loops and variables' names kept."""
    if format is Format.KMX:
        return read_back_kickmix(text, decompose_multi_controlled(rendered))
    circuit = _parsed(text, "<result>", Loops.LITERAL, long=bool(rendered.approximations))
    circuit = renamed(circuit, {new: old for old, new in written_variables(rendered).items()})
    # A pragma names no qubits, so its text cannot say that it came before the ancillas.
    reach = iter([gate.qubits for gate in rendered.gates if gate.name == "pragma"])
    gates = [
        gate._replace(qubits=next(reach, gate.qubits)) if gate.name == "pragma" else gate
        for gate in circuit.gates
    ]
    order = {variable: place for place, variable in enumerate(rendered.variables)}
    variables = sorted(circuit.variables, key=lambda variable: order.get(variable, len(order)))
    return replace(circuit, gates=gates, variables=tuple(variables))


def fitting_format(circuit: Circuit) -> Format:
    """OpenQASM 2 if that can hold the circuit, and otherwise OpenQASM 3."""
    try:
        render(circuit)
    except InputError:
        return Format.QASM3
    return Format.QASM2


def phase_left_out(circuit: Circuit, format: Format) -> float:
    """The part of the global phase that `render` cannot say in this format."""
    if format is Format.KMX:
        return phase_beyond_kickmix(circuit)
    if format is Format.QC:
        return circuit.phase if grid_eighths(circuit.phase) is None else 0.0
    return phase_in_gates(circuit)[1] if format is Format.QASM2 else 0.0
