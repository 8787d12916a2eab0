"""What keeps two gates in their order."""

from collections.abc import Hashable

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import INTERMEDIATES, UNITARIES


def wires_of(gate: Gate) -> tuple[Hashable, ...]:
    """All that may read or write classical data shares one more wire, and so keeps its order."""
    is_plain = not gate.condition and (gate.name in UNITARIES or gate.name in INTERMEDIATES)
    if is_plain and all(isinstance(angle, int | float) for angle in gate.params):
        return gate.qubits
    return (*gate.qubits, "classical")
