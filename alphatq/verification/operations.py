"""Qiskit operations that were not read: when two are the same, and what else is known of them.

Qiskit's own `==` will not do. It rounds matrices and angles, and overlooks most of a condition.
"""

import pickle
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import walk

_MOST_MATRIX_QUBITS = 10
_ROUNDING = 1e-11


def _state(value: Any) -> Any:
    """All that the value holds, exactly and hashably. What is closed to us equals only itself."""
    from qiskit.circuit import Bit, Operation, ParameterExpression, QuantumCircuit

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


@dataclass(frozen=True, eq=False)
class Unread:
    """Stands for an operation as a gate's payload. Equal operations share one."""

    operation: Any

    @cached_property
    def is_gate(self) -> bool:
        """Whether it surely does no more than act on its operands. Control flow may read any
        bit or variable, and may leave a loop."""
        from qiskit.circuit import ControlFlowOp, Store

        return not isinstance(self.operation, ControlFlowOp | Store)

    @cached_property
    def matrix(self) -> np.ndarray | None:
        from alphatq.circuits.from_qiskit_formulas import symbols_of
        from alphatq.circuits.qiskit_definitions import has_matrix, matrix_of_operation

        gate = self.operation
        if not has_matrix(gate) or gate.num_qubits > _MOST_MATRIX_QUBITS or symbols_of(gate):
            return None
        return matrix_of_operation(gate)


class Operations:
    """Hands out the `Unread` of each operation of two circuits."""

    def __init__(self) -> None:
        self._by_state: dict[Hashable, Unread] = {}

    def unread(self, operation: Any, circuit: Circuit) -> Unread:
        found = Unread(operation)
        layout = () if found.is_gate else circuit.cregs  # its conditions name Qiskit's own bits
        return self._by_state.setdefault((_state(operation), layout), found)


def _is_unread(gate: Gate) -> bool:
    return gate.name == "opaque" and not isinstance(gate.payload, str)


def holds_unread(circuit: Circuit) -> bool:
    return any(map(_is_unread, walk(gate for gate in circuit.gates if gate.payload is not None)))


def opened_exactly(circuit: Circuit) -> Circuit:
    """Rule *definition*: the circuit with its operations opened, where nothing is lost.

    A matrix is kept, since its definition is rounded. So is an operation that would be left with
    nothing but its name, since its class may mean more.
    """
    from alphatq.circuits.from_qiskit import Opening, opened

    def exactly(gates: list[Gate]) -> list[Gate]:
        return [part for gate in gates for part in parts(gate)]

    def parts(gate: Gate) -> list[Gate]:
        if gate.bodies:
            return [gate.with_bodies(exactly(list(body)) for body in gate.bodies)]
        if not _is_unread(gate) or gate.params or Unread(gate.payload).matrix is not None:
            return [gate]
        if any(isinstance(param, np.ndarray) for param in getattr(gate.payload, "params", ())):
            return [gate]
        inside = opened(
            replace(circuit, gates=[gate], phase=0.0, approximations=()), Opening.EVERYTHING
        )
        loses = inside.distance > circuit.distance + _ROUNDING or inside.approximations
        if loses or any(part.name == "opaque" for part in walk(inside.gates)):
            return [gate]
        return [*inside.gates, Gate("gphase", (), (inside.phase,))]

    if not holds_unread(circuit):
        return circuit
    circuit = opened(circuit)
    return replace(circuit, gates=exactly(circuit.gates))
