"""The circuit type, readers and writers, gate counts and the application families."""

from alphatq.circuits.circuit import Circuit, Condition, Gate, Register
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.formats import Format, parse, read_circuit, render

__all__ = [
    "Circuit",
    "Condition",
    "Counts",
    "Format",
    "Gate",
    "Register",
    "count",
    "parse",
    "read_circuit",
    "render",
]
