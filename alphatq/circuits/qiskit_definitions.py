"""Asks Qiskit what an operation is made of."""

from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    InverseModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import PhaseGate, SwapGate, U1Gate, UnitaryGate, XGate, ZGate

from alphatq.circuits.circuit import Gate
from alphatq.circuits.multi_controlled import flip, sign

_MOST_CHECKED_QUBITS = 6
"""A definition of a larger matrix takes seconds to multiply out."""
_ROUNDING = 1e-10
"""The most that an entry of a definition's matrix may be off by."""


def lowered(operation: Any) -> QuantumCircuit | None:
    """Qiskit's synthesis of an abstract operation, such as a Clifford or an annotated gate."""
    from qiskit.transpiler import TranspilerError
    from qiskit.transpiler.passes import HighLevelSynthesis

    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    lower = HighLevelSynthesis(basis_gates=["u", "cx", "ccx"], qubits_initially_zero=False)
    try:
        result = lower(holder)
    except TranspilerError:
        return None
    return None if [item.name for item in result.data] == [operation.name] else result


def _controls(operation: Any) -> tuple[Any, list[int]]:
    """The gate that is controlled, and the state that each control must have."""
    if isinstance(operation, AnnotatedOperation):
        base, states = _controls(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                states[:0] = [modifier.ctrl_state >> i & 1 for i in range(modifier.num_ctrl_qubits)]
            elif not isinstance(modifier, InverseModifier):  # each base that counts is its inverse
                return None, []
        return base, states
    if isinstance(operation, ControlledGate) and operation.base_class.__module__.startswith(
        "qiskit."
    ):
        base, states = _controls(operation.base_gate)
        own = [operation.ctrl_state >> i & 1 for i in range(operation.num_ctrl_qubits)]
        is_phase = isinstance(base, PhaseGate | U1Gate)
        return ZGate() if is_phase and operation.params in (
            [np.pi],
            [-np.pi],
        ) else base, own + states
    return operation, []


def many_controlled(operation: Any, qubits: tuple[int, ...]) -> list[Gate] | None:
    """An X, Z or swap under controls, if it is one of Qiskit's and has no ancillas among them."""
    base, states = _controls(operation)
    kind = getattr(base, "base_class", None)
    if kind not in (XGate, ZGate, SwapGate) or len(states) + base.num_qubits != len(qubits):
        return None
    frame = [Gate("x", (q,)) for q, state in zip(qubits, states, strict=False) if not state]
    frame += [Gate("cx", qubits[:-3:-1])] * (kind is SwapGate)
    return [*frame, sign(qubits) if kind is ZGate else flip(qubits[:-1], qubits[-1]), *frame]


def _matrix_definition(gate: UnitaryGate) -> QuantumCircuit:
    """Qiskit rounds a matrix that is within about 1e-5 of one that takes fewer gates.

    Such a matrix is written as a product of two arbitrary ones, which are not rounded.
    """
    from qiskit.quantum_info import Operator, random_unitary

    matrix, size = gate.to_matrix(), gate.num_qubits
    if size > _MOST_CHECKED_QUBITS:
        return gate.definition
    if np.abs(Operator(gate.definition).data - matrix).max() <= _ROUNDING:
        return gate.definition
    first = random_unitary(2**size, seed=0).data
    second = UnitaryGate(matrix @ first.conj().T, check_input=False)
    return UnitaryGate(first).definition.compose(second.definition)


def definition_of(operation: Any, synthesize: bool) -> QuantumCircuit | None:
    """With `synthesize`, an operation with no definition gets one if Qiskit knows its meaning."""
    if isinstance(operation, UnitaryGate):
        return _matrix_definition(operation)
    definition = getattr(operation, "definition", None)
    if definition is not None or not synthesize:
        return definition
    if type(operation).__module__.startswith("qiskit."):  # its synthesis goes by the name alone
        return None if type(operation).__name__ in ("Gate", "Instruction") else lowered(operation)
    if hasattr(operation, "__array__"):
        return _matrix_definition(UnitaryGate(operation.to_matrix()))
    return None
