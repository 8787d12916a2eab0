"""Shortens a Clifford circuit whose global phase does not matter."""

from collections.abc import Sequence

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.compilation.paulis import Paulis
from alphatq.compilation.peephole import cancel_neighbors
from alphatq.tensors import gf2

_MOST_QUBITS = 128
"""Qiskit's greedy synthesis takes time of the third to fourth power of this."""


def _cnots(gates: Sequence[Gate]) -> int:
    return sum(3 if gate.name == "swap" else len(gate.qubits) - 1 for gate in gates)


def shortened(gates: list[Gate], qubits: int) -> list[Gate]:
    """The gates, or Qiskit's synthesis of their tableau if that takes fewer CNOTs."""
    gates = cancel_neighbors(gates)
    if qubits > _MOST_QUBITS or _cnots(gates) <= qubits:
        return gates
    from qiskit.quantum_info import Clifford
    from qiskit.synthesis import synth_clifford_greedy

    images = Paulis([1 << q for q in range(qubits)], [1 << qubits + q for q in range(qubits)])
    images.conjugate(gates)
    table = gf2.to_matrix([*images.x, *images.z, images.negative], 2 * qubits).T
    tableau = Clifford(np.ascontiguousarray(table, bool), validate=False)
    found = synth_clifford_greedy(tableau)
    wires = {qubit: number for number, qubit in enumerate(found.qubits)}
    greedy = [Gate(item.name, tuple([wires[q] for q in item.qubits])) for item in found.data]
    return min(gates, greedy, key=_cnots)
