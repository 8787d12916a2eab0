"""The dense simulator of the readers and the optimiser. Qubit `q` is bit `q` of an index."""

import cmath
from collections.abc import Iterable

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import expressions_of
from alphatq.circuits.gate_table import GATES, gate_matrix
from alphatq.circuits.lowering import Body


def split_controls(gate: Gate) -> tuple[int, str]:
    """The number of a gate's controls, and the name of what they control."""
    base = GATES[gate.name].base or gate.name
    return (0 if base == gate.name else len(gate.qubits) - 1), base


def matrix_of(gates: Iterable[Gate], qubits: int, after: np.ndarray | None = None) -> np.ndarray:
    """The product of gates with numbers for their angles. It may act `after` another matrix."""
    tensor = np.array(np.eye(2**qubits) if after is None else after, complex, order="C")
    tensor = tensor.reshape([2] * qubits + [-1])
    for gate in gates:
        controls, name = split_controls(gate)
        target, axes = gate_matrix(name, *gate.params), [qubits - 1 - q for q in gate.qubits]
        others = [axis for axis in range(qubits + 1) if axis not in axes]
        view = tensor.transpose(axes + others)[(1,) * controls]
        view[...] = (target @ view.reshape(len(target), -1)).reshape(view.shape)
    return tensor.reshape(2**qubits, -1)


def matrix_of_body(body: Body, qubits: int, after: np.ndarray | None = None) -> np.ndarray | None:
    """With its global phase. None if it holds an opaque gate or an unbound angle."""
    gates = [gate for gate in body.gates if gate.name != "barrier"]
    if any(gate.name == "opaque" or (gate.params and expressions_of(gate)) for gate in gates):
        return None
    return matrix_of(gates, qubits, after) * cmath.exp(1j * body.phase)
