"""Asks Qiskit what an operation is made of, and what its matrix is."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import AnnotatedOperation, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Statevector, random_unitary
from scipy.sparse import SparseEfficiencyWarning

STANDARD_GATES = get_standard_gate_name_mapping()


def has_matrix(operation: Any) -> bool:
    """Whether `Operator` takes the operation to mean a matrix of its own, not its definition."""
    if isinstance(operation, AnnotatedOperation | Clifford) or hasattr(operation, "__array__"):
        return True
    owners = [kind for kind in type(operation).__mro__ if "to_matrix" in vars(kind)]
    return len(owners) > 1 if isinstance(operation, Instruction) else False


def holds_matrix(operation: Any) -> bool:
    """Whether the operation was given as a matrix, a diagonal or a state."""
    return any(
        isinstance(param, complex) or (isinstance(param, np.ndarray) and param.dtype.kind in "fc")
        for param in getattr(operation, "params", ())
    )


def _quietly() -> warnings.catch_warnings:
    """Qiskit's matrix exponential draws a warning from SciPy, which is no use to the user."""
    return warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning)


def matrix_of_operation(operation: Any) -> np.ndarray | None:
    """The operation's matrix, or None if it has none or that depends on a parameter."""
    try:
        with _quietly():
            matrix = operation.to_matrix()
    except (QiskitError, AttributeError, TypeError, ValueError):
        return None
    return np.asarray(getattr(matrix, "data", matrix) if hasattr(matrix, "dim") else matrix)


def evolved(state: np.ndarray, operation: Any) -> np.ndarray | None:
    """What Qiskit makes of the state, if it can tell."""
    try:
        with _quietly():
            return Statevector(state).evolve(operation).data
    except (QiskitError, TypeError, ValueError):
        return None


def _synthesis(operation: Any) -> QuantumCircuit | None:
    """Qiskit's synthesis of an abstract operation, such as a permutation."""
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


def definition_of(operation: Any, synthesize: bool) -> QuantumCircuit | None:
    """With `synthesize`, an operation with no definition gets one if Qiskit knows its meaning."""
    definition = getattr(operation, "definition", None)
    if definition is not None or not synthesize:
        return definition
    if isinstance(operation, Clifford):
        return operation.to_circuit()  # its matrix is this circuit's, global phase included
    kind = type(operation)
    is_qiskits = (kind.__module__ or "").startswith("qiskit.")  # its synthesis goes by name alone
    is_bare = kind.__name__ in ("Gate", "Instruction")
    return _synthesis(operation) if is_qiskits and not is_bare else None


def syntheses_of(matrix: np.ndarray) -> Iterator[QuantumCircuit]:
    """Qiskit rounds a matrix that is within about 1e-5 of one that takes fewer gates.

    So the second try is a product of two arbitrary matrices, which are not rounded.
    """
    yield UnitaryGate(matrix, check_input=False).definition
    first = random_unitary(len(matrix), seed=0).data
    second = UnitaryGate(matrix @ first.conj().T, check_input=False)
    yield UnitaryGate(first).definition.compose(second.definition)
