"""Which gates keep their qubits' values, and so which qubits are known to be 0."""

from collections.abc import Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import DIAGONAL, FLIPS, IDLE


def keeps_values(gate: Gate) -> bool:
    return gate.name in DIAGONAL or gate.name in IDLE


def follow_zeros(zeros: set[int], gates: Sequence[Gate]) -> None:
    """Updates the qubits that are plainly 0: those that nothing has changed, or that were reset."""
    for gate in gates:
        if gate.name in ("reset", "clean") and not gate.condition:
            zeros.add(gate.qubits[0])
        elif zeros and not keeps_values(gate):
            zeros.difference_update(gate.qubits[-1:] if gate.name in FLIPS else gate.qubits)
