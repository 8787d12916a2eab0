"""Qiskit's circuits, read and written. Importing this imports Qiskit, which is slow."""

from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.formats.qiskit.flattener import Opening
from alphatq.formats.qiskit.layouts import on_virtual_qubits
from alphatq.formats.qiskit.reader import from_qiskit, opened, opened_within
from alphatq.formats.qiskit.writer import to_qiskit

__all__ = [
    "STANDARD_GATES",
    "Opening",
    "from_qiskit",
    "on_virtual_qubits",
    "opened",
    "opened_within",
    "to_qiskit",
]
