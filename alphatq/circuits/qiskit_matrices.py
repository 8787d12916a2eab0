"""Opens Qiskit's matrix gates for a circuit that is to be all Clifford+T, and counts the error."""

from dataclasses import replace

import numpy as np

from alphatq.circuits.assumptions import within
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import holds_qiskit_operations, repeated
from alphatq.circuits.from_qiskit import Opening, opened

_MATRIX_ERROR = 2e-10
"""In diamond distance, for each row of a matrix whose entries are kept to within 1e-10."""


def opened_within(circuit: Circuit, epsilon: float | None) -> Circuit:
    if epsilon is not None and holds_qiskit_operations(circuit.gates):
        unread = [(g, times) for g, times in repeated(circuit.gates) if g.name == "opaque"]
        error = sum(
            times * _MATRIX_ERROR * 2 ** len(g.qubits) for g, times in unread if _has_matrix(g)
        )
        circuit = replace(opened(circuit, Opening.EVERYTHING), distance=circuit.distance + error)
    return within(circuit, epsilon)


def _has_matrix(gate: Gate) -> bool:
    params = getattr(gate.payload, "params", ())
    return any(isinstance(param, np.ndarray | complex) for param in params)
