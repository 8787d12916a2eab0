"""Two constructions that Qiskit's synthesis library makes, in the circuit's own gates."""

import math
from typing import Any

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import CLIFFORD_T, ROTATIONS
from alphatq.circuits.grid import rotation_gates
from alphatq.circuits.lowering import Body

_OUR_NAMES = {"p": "u1", "u": "u3"}


def _flattened(circuit: Any) -> Body:
    """A Qiskit circuit with no unbound parameter, in our own gates."""
    wires = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    gates, phase, known = [], float(circuit.global_phase), dict[object, Body]()
    for item in circuit.data:
        name, qubits = _OUR_NAMES.get(item.name, item.name), [wires[q] for q in item.qubits]
        if name in CLIFFORD_T:
            gates.append(Gate(name, tuple(qubits)))
            continue
        if not item.is_standard_gate():  # such as the parts of an isometry, which hold matrices
            body = _flattened(item.operation.definition)
        elif name in ROTATIONS:
            body = Body(*rotation_gates(name, [float(angle) for angle in item.params]))
        else:
            if (key := (name, *item.params)) not in known:
                known[key] = _flattened(item.operation.definition)
            body = known[key]
        gates += [gate.on(qubits) for gate in body.gates]
        phase += body.phase
    return Body(gates, phase % math.tau)


def synthesized_mcx(controls: int) -> Body:
    from qiskit.circuit.library import MCXGate  # Qiskit is slow to import

    return _flattened(MCXGate(controls).definition)


def synthesized_unitary(matrix: np.ndarray) -> Body:
    """Qiskit may round the matrix, so the caller checks the result."""
    from qiskit.circuit.library import UnitaryGate

    return _flattened(UnitaryGate(matrix, check_input=False).definition)
