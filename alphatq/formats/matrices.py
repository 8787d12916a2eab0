"""Synthesises a gate for a small matrix. Qubit `q` is bit `q` of an index."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.lowering import Lowering
from alphatq.circuits.matrices import matrix_of_body, split_controls
from alphatq.circuits.qiskit_synthesis import synthesized_unitary
from alphatq.circuits.unitaries import PlacedGate, Unitary, basic, controlled, in_turn, product

MOST_QUBITS = 5
"""A general matrix on this many qubits already takes some 1,500 rotations."""
NOISE = 1e-13
"""What rounding leaves of an entry or an angle that is really 0."""
SYNTHESIS_ERROR = 1e-10
"""How far a synthesised gate may be from its matrix, and still count as exact."""


def quiet(angle: float) -> float:
    return 0.0 if abs(angle) < NOISE else float(angle)


def of_gates(gates: Sequence[Gate], qubits: int, phase: float) -> Unitary:
    """The circuit's own gates, as a gate to which modifiers can be applied."""
    parts: list[PlacedGate] = [basic("gphase", phase).on()]
    for gate in gates:
        controls, name = split_controls(gate)
        target = basic(name, *gate.params, qubits=len(gate.qubits) - controls)
        parts.append(controlled(target, (1,) * controls).on(*gate.qubits))
    return product(qubits, parts)


def _diagonal(angles: np.ndarray, qubits: int) -> Unitary:
    """A phase for each set of qubits that are all 1, by Möbius inversion."""
    table = angles.reshape([2] * qubits).copy()
    for axis in range(qubits):
        halves = np.moveaxis(table, axis, 0)
        halves[1] -= halves[0]
    parts = []
    for subset, angle in enumerate(table.ravel().tolist()):
        if angle := quiet(math.remainder(angle, math.tau)):
            ones = [q for q in range(qubits) if subset >> q & 1]
            parts.append(controlled(basic("gphase", angle), (1,) * len(ones)).on(*ones))
    return product(qubits, parts)


def _one_qubit(matrix: np.ndarray) -> Unitary:
    (a, b), (c, _) = matrix.tolist()
    phase = cmath.phase(a if abs(a) > NOISE else c)
    angles = (2 * math.atan2(abs(c), abs(a)), cmath.phase(c) - phase, cmath.phase(-b) - phase)
    return in_turn(basic("u3", *map(quiet, angles)), basic("gphase", quiet(phase)))


def _general(matrix: np.ndarray, qubits: int) -> Unitary:
    gates, phase = synthesized_unitary(matrix)
    gate = standing_for(of_gates(gates, qubits, phase), matrix)
    if gate.error <= SYNTHESIS_ERROR:
        return gate
    return standing_for(_by_plane_rotations(matrix, qubits), matrix)


def _by_plane_rotations(matrix: np.ndarray, qubits: int) -> Unitary:
    """Far dearer than Qiskit's synthesis, but accurate where that rounds to a simpler gate.

    Givens rotations between neighbours in Gray-code order, which differ in one qubit, leave the
    matrix diagonal (Vartiainen, Möttönen and Salomaa, arXiv quant-ph/0312218).
    """
    rest, order = matrix.astype(complex), [i ^ i >> 1 for i in range(len(matrix))]
    parts: list[PlacedGate] = []
    for done, column in enumerate(order):
        for position in range(len(order) - 1, done, -1):
            kept, cleared = order[position - 1], order[position]
            a, b = rest[kept, column], rest[cleared, column]
            if abs(b) > NOISE:
                turn = np.array([[a, -b.conjugate()], [b, a.conjugate()]]) / math.hypot(
                    abs(a), abs(b)
                )
                rest[[kept, cleared]] = turn.conj().T @ rest[[kept, cleared]]
                target = (kept ^ cleared).bit_length() - 1
                others = [q for q in range(qubits) if q != target]
                gate = _one_qubit(turn if kept < cleared else turn[::-1, ::-1])
                parts.append(controlled(gate, [kept >> q & 1 for q in others]).on(*others, target))
    phases = _diagonal(np.angle(np.diag(rest)), qubits)
    return product(qubits, [phases.on(*range(qubits)), *parts[::-1]])


def standing_for(gate: Unitary, matrix: np.ndarray) -> Unitary:
    """The gate, with its distance from the matrix as its `error`."""
    found = matrix_of_body(Lowering().body(gate), gate.qubits)
    error = math.inf if found is None else float(np.linalg.norm(found - matrix, 2))
    return replace(gate, error=error)


def synthesized(matrix: np.ndarray) -> Unitary:
    """A gate with this matrix, global phase included."""
    qubits = len(matrix).bit_length() - 1
    if not np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() <= SYNTHESIS_ERROR:
        raise ProgramError(f"the matrix is not unitary to within {SYNTHESIS_ERROR}")
    if np.abs(matrix - np.diag(np.diag(matrix))).max() < NOISE:
        return standing_for(_diagonal(np.angle(np.diag(matrix)), qubits), matrix)
    return standing_for(_one_qubit(matrix), matrix) if qubits == 1 else _general(matrix, qubits)
