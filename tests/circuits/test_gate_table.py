"""Each column of the gate table, against Qiskit's matrix for the gate."""

import numpy as np
import pytest
from qiskit.quantum_info import Clifford, Operator, Pauli

from alphatq.circuits import gate_table as table
from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import GATES, axes_of, gate_matrix
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.matrices import matrix_of
from alphatq.formats.qiskit import STANDARD_GATES
from alphatq.verification.simulation.matrices import unitary_of

ANGLES = (0.3, 1.1, -0.7)
every_unitary = pytest.mark.parametrize("name", sorted(table.UNITARIES))


def example(name):
    return Gate(name, tuple(range(GATES[name].qubits or 4)), ANGLES[: GATES[name].angles])


def qiskits(name):
    gate = example(name)
    if name in STANDARD_GATES:
        return Operator(STANDARD_GATES[name].base_class(*gate.params)).data
    base = STANDARD_GATES[GATES[name].base].base_class(*gate.params)
    return Operator(base.control(3, annotated=True)).data


@every_unitary
def test_the_matrix_and_both_simulators(name):
    gate = example(name)
    qubits = len(gate.qubits)
    assert np.allclose(gate_matrix(name, *gate.params, qubits=qubits), qiskits(name))
    assert np.allclose(matrix_of([gate], qubits), qiskits(name))
    assert np.allclose(unitary_of([gate], qubits), qiskits(name))


@every_unitary
def test_the_inverse(name):
    matrix, inverse = qiskits(name), GATES[name].inverse
    assert bool(inverse) == (not GATES[name].angles)
    if inverse:
        assert np.allclose(qiskits(inverse) @ matrix, np.eye(len(matrix)))


@every_unitary
def test_the_axes_are_the_paulis_that_it_commutes_with(name):
    matrix, qubits = qiskits(name), len(example(name).qubits)

    def commutes(q, letter):
        pauli = Pauli("I" * (qubits - 1 - q) + letter + "I" * q).to_matrix()
        return np.allclose(pauli @ matrix, matrix @ pauli)

    found = "".join(letter for q in range(qubits) for letter in "XYZ" if commutes(q, letter))
    assert axes_of(name, qubits) == found


@every_unitary
def test_the_sets(name):
    matrix = qiskits(name)
    assert (name in table.DIAGONAL) == np.allclose(matrix, np.diag(np.diag(matrix)))
    assert (name in table.SELF_INVERSE) == np.allclose(matrix @ matrix, np.eye(len(matrix)))
    assert (name in table.FLIPS or name == "swap") == np.allclose(matrix, abs(matrix) ** 2)
    assert (name in table.TOFFOLIS) == (name in table.FLIPS and len(matrix) > 4)
    assert (name in table.PAULIS) == any(
        np.array_equal(matrix, Pauli(p).to_matrix()) for p in "XYZ"
    )
    if len(matrix) == 2:
        assert (name in table.SUPERPOSING) == (1e-9 < abs(matrix[0, 0]) < 1 - 1e-9)
    try:
        Clifford.from_matrix(matrix)
    except Exception:
        assert name not in table.CLIFFORDS
    else:
        assert name in table.CLIFFORDS


@pytest.mark.parametrize("name", sorted(table.CLIFFORD_T))
def test_what_it_is_counted_as(name):
    gate = example(name)
    t_gates = sum(part.name in ("t", "tdg") for part in in_clifford_t(gate))
    clifford = "two_qubit" if len(gate.qubits) == 2 else ""
    assert GATES[name].counted_as == {0: clifford, 1: "t", 3: "cs", 7: "ccz"}[t_gates]
