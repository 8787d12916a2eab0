"""Opens all of Qiskit's operations for a circuit that is to be all Clifford+T."""

from alphatq.circuits.assumptions import within
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import holds_qiskit_operations
from alphatq.circuits.from_qiskit import Opening, opened


def opened_within(circuit: Circuit, epsilon: float | None) -> Circuit:
    if epsilon is not None and holds_qiskit_operations(circuit.gates):
        circuit = opened(circuit, Opening.EVERYTHING)
    return within(circuit, epsilon)
