"""From small gates to their matrices, and back. Qubit `q` is bit `q` of an index."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alphatq.circuits.circuit import EIGHTHS, Gate
from alphatq.circuits.expressions import Expression
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.modifiers.lowering import Body, Lowering
from alphatq.circuits.modifiers.unitaries import Part, Unitary, basic, controlled, in_turn, product
from alphatq.circuits.multi_controlled import ALL_WIDE, WIDE_ROTATIONS

MOST_QUBITS = 5
"""A general matrix on this many qubits already takes some 1,500 rotations."""
NOISE = 1e-13
"""What rounding leaves of an entry or an angle that is really 0."""
SYNTHESIS_ERROR = 1e-10
"""How far a synthesised gate may be from its matrix, and still count as exact."""

_FIXED = {
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1j], [1j, 0]]),
    "h": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "swap": np.eye(4)[[0, 2, 1, 3]],
} | {name: np.diag([1, cmath.exp(1j * math.pi / 4 * k)]) for name, k in EIGHTHS.items()}
_AXES = {"rx": "x", "ry": "y", "rz": "z"}


def _split(gate: Gate) -> tuple[int, str]:
    """The number of its controls, and the name of what they control."""
    if gate.name in ALL_WIDE:
        return len(gate.qubits) - 1, WIDE_ROTATIONS.get(gate.name, gate.name[-1])
    rest = gate.name.lstrip("c")
    return len(gate.name) - len(rest), rest


def _target_matrix(name: str, params: Sequence[float]) -> np.ndarray:
    if name in _AXES:
        half = params[0] / 2
        return math.cos(half) * np.eye(2) - 1j * math.sin(half) * _FIXED[_AXES[name]]
    if name == "u1":
        return np.diag([1, cmath.exp(1j * params[0])])
    if name == "u3":
        steps = zip(("u1", "ry", "u1"), (params[1], params[0], params[2]), strict=True)
        return np.linalg.multi_dot([_target_matrix(step, [angle]) for step, angle in steps])
    return _FIXED[name]


def matrix_of(body: Body, qubits: int, after: np.ndarray | None = None) -> np.ndarray | None:
    """None if it holds an opaque gate or an unbound angle. It may act `after` another matrix."""
    tensor = np.array(np.eye(2**qubits) if after is None else after, complex, order="C")
    tensor = tensor.reshape([2] * qubits + [-1])
    for gate in body.gates:
        angles = [angle for angle in gate.params if not isinstance(angle, Expression)]
        if gate.name == "opaque" or len(angles) < len(gate.params):
            return None
        if gate.name != "barrier":
            controls, name = _split(gate)
            target = _target_matrix(name, angles)
            axes = [qubits - 1 - q for q in gate.qubits]
            view = np.moveaxis(tensor, axes, range(len(axes)))[(1,) * controls]
            view[...] = (target @ view.reshape(len(target), -1)).reshape(view.shape)
    return tensor.reshape(2**qubits, -1) * cmath.exp(1j * body.phase)


def quiet(angle: float) -> float:
    return 0.0 if abs(angle) < NOISE else float(angle)


def of_gates(gates: Sequence[Gate], qubits: int, phase: float) -> Unitary:
    """The circuit's own gates, as a gate to which modifiers can be applied."""
    parts: list[Part] = [basic("gphase", phase).on()]
    for gate in gates:
        controls, name = _split(gate)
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
    from qiskit.circuit.library import UnitaryGate

    from alphatq.circuits.from_qiskit import from_qiskit

    circuit = from_qiskit(UnitaryGate(matrix, check_input=False).definition)
    if not any(gate.name == "opaque" for gate in circuit.gates):
        gate = standing_for(of_gates(circuit.gates, qubits, circuit.phase), matrix)
        if gate.error <= SYNTHESIS_ERROR:
            return gate
    return standing_for(_by_plane_rotations(matrix, qubits), matrix)


def _by_plane_rotations(matrix: np.ndarray, qubits: int) -> Unitary:
    """Far dearer than Qiskit's synthesis, but accurate where that rounds to a simpler gate.

    Givens rotations between neighbours in Gray-code order, which differ in one qubit, leave the
    matrix diagonal (Vartiainen, Möttönen and Salomaa, arXiv quant-ph/0312218).
    """
    rest, order = matrix.astype(complex), [i ^ i >> 1 for i in range(len(matrix))]
    parts: list[Part] = []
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
    found = matrix_of(Lowering().body(gate), gate.qubits)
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
