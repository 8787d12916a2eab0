"""What `alphatq.optimize` returns."""

import html
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit

from alphatq._files import check_distinct, check_writable, write_atomically
from alphatq.circuits import Circuit, Gate
from alphatq.circuits.control import foreign_operations
from alphatq.circuits.counts import Counts
from alphatq.circuits.derivation import Proof
from alphatq.circuits.expressions import as_expression
from alphatq.errors import InputError
from alphatq.formats import (
    Format,
    fitting_format,
    proof_text,
    require_storable,
)
from alphatq.formats.qiskit import (
    Opening,
    opened,
)
from alphatq.pipeline import (
    Summary,
    certify,
)
from alphatq.report.entry import ReportEntry
from alphatq.search import Found
from alphatq.tensors import gf2

FormatName: TypeAlias = Literal["qasm2", "qasm3", "qc", "kmx"]


@dataclass(frozen=True, eq=False)
class Factors:
    """The decomposition of one compiled tensor in `n` variables, as zeros and ones."""

    t: np.ndarray
    """uint8[terms, n]: the parity of each T gate."""
    cs: np.ndarray
    """uint8[terms, 2, n]"""
    ccz: np.ndarray
    """uint8[terms, 3, n]"""
    found_by: str
    lower_bound: int


class OptimizationRecord(NamedTuple):
    """What the report and the proof are made from."""

    source: Path | None
    original: Circuit
    found: tuple[Found, ...]
    summary: Summary
    proof: Proof


@dataclass(frozen=True, eq=False)
class Result:
    """A verified circuit and its counts."""

    circuit: QuantumCircuit = field(repr=False)
    before: Counts
    after: Counts
    lower_bound: int
    """No decompositions of the compiled tensors give a cheaper circuit."""
    optimal: bool
    """Whether the bound is met, with nothing uncounted. Another compilation could do better."""
    verified: str
    """`proved` or `sampled`."""
    seconds: float
    decompositions: list[Factors] = field(repr=False)
    _original: Circuit = field(repr=False)
    _unitary: bool = field(repr=False)
    _result: Circuit = field(repr=False)
    uncounted: dict[str, Any] = field(repr=False)
    """What the costs leave out: `rotations`, `opaque` gates by name, and `while` `loops`."""
    warnings: list[str] = field(repr=False)
    """Sentences on the input that the user should read."""
    zeros: list[int] = field(default_factory=list, repr=False)
    """The qubits that must start in |0>."""
    distance: float | None = field(default=None, repr=False)
    """With an `epsilon`, the most that the diamond distance from the input can be."""
    assumptions: list[str] = field(default_factory=list, repr=False)
    """Sentences on what the result relies on. An approximation is among the `warnings` too."""
    _format: Format | None = field(default=None, repr=False)
    _record: OptimizationRecord | None = field(default=None, repr=False)

    @property
    def _recorded(self) -> OptimizationRecord:
        if self._record is None:
            raise InputError("this result was not made by alphatq.optimize")
        return self._record

    @property
    def logical_counts(self) -> dict[str, int]:
        """For a resource estimator, in the names of Microsoft's."""
        return self._recorded.summary.logical_counts

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page that `--report` does."""
        from alphatq.report.page import write_report  # its drawings are slow to import

        record = self._recorded
        decompositions = [each.decomposition for each in record.found]
        name, circuits = (
            record.source.stem if record.source else "circuit",
            (record.original, self._result),
        )
        entry = ReportEntry(name, record.summary, decompositions, circuits)
        write_report(writable(path, "the report", record.source), name, [entry])

    def write_proof(self, path: str | os.PathLike[str]) -> None:
        """Writes the file that `verify` takes as its `proof`."""
        require_storable((record := self._recorded).original)
        write_atomically(writable(path, "the proof", record.source), proof_text(record.proof))

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        summary = self._recorded.summary
        rows = (
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for k, row in enumerate(summary.rows())
            for tag in ["td" if k else "th"]
        )
        notes = html.escape(" ".join([*summary.notes(), summary.closing_line]))
        return f"<table>{''.join(rows)}</table><p>{notes}</p>"

    def text(self, format: FormatName | None = None) -> str:
        """The circuit as a file's text, which is read back and verified once more.

        By default it is in the `format` that `optimize` was given. With none, it is OpenQASM 2 if
        that can hold the circuit, and otherwise OpenQASM 3.
        """
        wanted = format_named(format) or self._format
        if wanted is Format.KMX and not self._result.assumed.keeps_branch_phases:
            raise InputError("this result was not made for kickmix: optimize with format='kmx'")
        original, result = (opened(c, Opening.EVERYTHING) for c in (self._original, self._result))
        _refuse_unread(result)
        chosen = wanted or fitting_format(result)
        if chosen is Format.QASM2:
            original, result = _with_opaque_delays(original), _with_opaque_delays(result)
        return certify(original, result, chosen, self._unitary).text


def format_named(name: str | None) -> Format | None:
    if name is not None and name not in list(Format):
        raise InputError(f"format must be one of {', '.join(Format)}, not {name!r}")
    return None if name is None else Format(name)


def _refuse_unread(circuit: Circuit) -> None:
    for operation in foreign_operations(circuit.gates):
        raise InputError(f"no file can hold Qiskit's operation '{operation.name}'")


def _with_opaque_delays(circuit: Circuit) -> Circuit:
    """OpenQASM 2 has no delay, so Qiskit declares one. Any unit but `dt` goes into its name."""

    def parts(gate: Gate) -> list[Gate]:
        if gate.name != "delay" or (length := as_expression(gate.params[0])).operator != "duration":
            return [gate]
        number, unit = length.detail
        name = "delay" if unit == "dt" else f"delay_{unit}"
        return [Gate("opaque", (q,), (float(number),), payload=name) for q in gate.qubits]

    return replace(circuit, gates=[part for gate in circuit.gates for part in parts(gate)])


def factors_of(found: Found) -> Factors:
    terms, n = found.decomposition, found.decomposition.dimension
    cs, ccz = (
        gf2.to_matrix([factor for term in kind for factor in term], n).reshape(len(kind), size, n)
        for kind, size in ((terms.cs, 2), (terms.ccz, 3))
    )
    return Factors(gf2.to_matrix(terms.t, n), cs, ccz, found.engine, found.lower_bound)


def writable(path: str | os.PathLike[str], what: str, source: Path | None) -> Path:
    check_distinct([(Path(path), what)], [source] if source else [])
    check_writable(Path(path))
    return Path(path)
