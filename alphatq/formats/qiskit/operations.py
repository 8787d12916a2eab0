"""Qiskit operations that were not read: when two are the same, and what else is known of them.

Qiskit's own `==` will not do. It rounds matrices and angles, and overlooks most of a condition.
"""

import pickle
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import Bit, ControlFlowOp, Operation, ParameterExpression, QuantumCircuit, Store
from qiskit.circuit.library import LinearFunction, PauliGate, PermutationGate
from qiskit.quantum_info import Clifford

from alphatq.circuits.circuit import Circuit, ForeignOperation, Gate
from alphatq.formats.qiskit.definitions import has_matrix, matrix_of_operation
from alphatq.formats.qiskit.formula_reader import symbols_of

_MOST_MATRIX_QUBITS = 10


def _state(value: Any) -> Any:
    """All that the value holds, exactly and hashably. What is closed to us equals only itself."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range | type | Bit):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, list | tuple):
        return tuple(map(_state, value))
    if isinstance(value, dict):
        return frozenset((_state(key), _state(item)) for key, item in value.items())
    if isinstance(value, ParameterExpression):
        return ParameterExpression, str(value)
    if isinstance(value, QuantumCircuit):
        steps = [(item.operation, item.qubits, item.clbits) for item in value.data]
        return _state([value.qubits, value.clbits, value.global_phase, steps])
    if isinstance(value, Operation) and hasattr(value, "__dict__"):
        # Most operations work out their definition when first asked, and keep it.
        fields = {**vars(value), "_definition": None, "definition": _given_definition(value)}
        return type(value), _state(fields)
    try:
        return type(value), pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return type(value), id(value)


def _given_definition(operation: Any) -> Any:
    """The operation's definition, unless its class derives that from a matrix or a state."""
    params = getattr(operation, "params", ())
    module = type(operation).__module__ or ""  # Qiskit's singletons have none
    derived = module.startswith("qiskit.circuit.library") and any(
        isinstance(param, np.ndarray | complex) for param in params
    )
    return None if derived else getattr(operation, "definition", None)


class QiskitOperation(ForeignOperation):
    def __init__(self, operation: Any, read_further: Callable[[Circuit, bool], Circuit]) -> None:
        self.operation, self.name, self._read_further = operation, operation.name, read_further
        # Control flow may read any bit or variable, and may leave a loop.
        self.is_gate = not isinstance(operation, ControlFlowOp | Store)
        self.is_clifford = isinstance(
            operation, Clifford | LinearFunction | PauliGate | PermutationGate
        )

    @cached_property
    def _fields(self) -> Hashable:
        return _state(self.operation)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, QiskitOperation):
            return False
        return self.operation is other.operation or self._fields == other._fields

    def __hash__(self) -> int:
        return hash(self.name)

    @cached_property
    def _matrix(self) -> np.ndarray | None:
        gate = self.operation
        if not has_matrix(gate) or gate.num_qubits > _MOST_MATRIX_QUBITS or symbols_of(gate):
            return None
        return matrix_of_operation(gate)

    def matrix(self) -> np.ndarray | None:
        return self._matrix

    def read_further(self, circuit: Circuit, *, definitions: bool) -> Circuit:
        return self._read_further(circuit, definitions)


def unread_operation(gate: Gate) -> Any:
    """Qiskit's own object that an opaque gate stands for, or None."""
    return gate.payload.operation if isinstance(gate.payload, QiskitOperation) else None
