"""One call to read, and one to write, any circuit format."""

import re
from enum import StrEnum
from pathlib import Path

from alphatq._files import read_text
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.identities import grid_eighths
from alphatq.circuits.netlists import read_netlist, write_qc
from alphatq.circuits.qasm_writer import phase_in_gates, write_qasm
from alphatq.errors import InputError

_SUFFIXES = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qc": "qc"}
CIRCUIT_SUFFIXES = frozenset({*_SUFFIXES, ".real", ".tfc"})


class Format(StrEnum):
    """The formats that can be written."""

    QASM2 = "qasm2"
    QASM3 = "qasm3"
    QC = "qc"

    @classmethod
    def for_path(cls, path: Path) -> "Format | None":
        """The format that a file's name insists on. `.qasm` leaves the version open."""
        suffix = path.suffix.lower()
        if suffix in (".real", ".tfc"):
            raise InputError(f"{suffix} cannot hold T gates: write .qasm or .qc", path)
        return cls(_SUFFIXES[suffix]) if suffix in _SUFFIXES and suffix != ".qasm" else None


def dialect_of(text: str, source: object) -> str:
    """`qasm2`, `qasm3`, `qc`, `real` or `tfc`, from the content first and then the name."""
    suffix = source.suffix.lower() if isinstance(source, Path) else ""
    code = re.sub(r"(?s:/\*.*?(?:\*/|\Z))|(?:#|//).*", "", text[:1_000_000]).lstrip()
    if version := re.match(r"OPENQASM\s+(\d)", code):
        return "qasm3" if version[1] == "3" else "qasm2"
    if code.startswith(".") or (suffix in (".qc", ".real", ".tfc") and ";" not in code):
        if re.search(r"(?im)^[ \t]*\.(numvars|variables|begin)\b", code):
            return "real"
        return "tfc" if suffix == ".tfc" else "qc"
    return "qasm3" if re.search(r"\bqubit\s*\[\d+\]\s*\w|\bqubit\s+\w|stdgates", code) else "qasm2"


def parse(text: str, source: object = "<text>") -> Circuit:
    """Reads any format. Raises InputError with the source, the line and the cause."""
    if not text.strip():
        raise InputError("the file is empty", source, 1)
    dialect = dialect_of(text, source)
    if dialect.startswith("qasm"):
        from alphatq.circuits.qasm_reader import read_qasm  # Qiskit is slow to import

        return read_qasm(text, source, int(dialect[-1]))
    return read_netlist(text, source, dialect)


def read_circuit(path: Path) -> Circuit:
    return parse(read_text(path), path)


def render(circuit: Circuit, format: Format = Format.QASM2) -> str:
    """The circuit's text. Raises InputError, with the remedy, if the format cannot hold it."""
    return write_qc(circuit) if format is Format.QC else write_qasm(circuit, int(format[-1]))


def read_back(text: str, rendered: Circuit) -> Circuit:
    """What the text of `render(rendered)` reads as, with its loops and variables' names kept."""
    return parse(text, "<result>")


def fitting_format(circuit: Circuit) -> Format:
    """OpenQASM 2 if that can hold the circuit, and otherwise OpenQASM 3."""
    try:
        render(circuit)
    except InputError:
        return Format.QASM3
    return Format.QASM2


def phase_left_out(circuit: Circuit, format: Format) -> float:
    """The part of the global phase that `render` cannot say in this format."""
    if format is Format.QC:
        return circuit.phase if grid_eighths(circuit.phase) is None else 0.0
    return phase_in_gates(circuit)[1] if format is Format.QASM2 else 0.0
