"""Rule *same matrix*: proves a replacement on a few qubits by multiplying both sides out.

With `compute` or `uncompute` among them, the old gates are a map `V` that keeps the norm only of
the states that it can meet. Each branch `K` of the new gates' measurements must have `K·V†V = c·V`.
"""

import cmath
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import CLIFFORD_T, ROTATIONS, Condition, Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.dyadic import units_of
from alphatq.verification.matrices import applied, gate_matrix
from alphatq.verification.verdict import UnsupportedError

_MOST_QUBITS, _MOST_BITS, _MOST_TURNS = 6, 2, 38
"""The last is of gates that are not monomial. With so few Hadamards, Clifford+T entries that differ
do so by far more than the tolerance."""
_TOLERANCE = 1e-12

_Branch = tuple[np.ndarray, dict[int, int]]


def _factors(gate: Gate) -> list[tuple[np.ndarray, Sequence[int]]]:
    """Matrices to apply in turn, each with its qubits."""
    name, qubits, size = gate.name, gate.qubits, 2 ** len(gate.qubits)
    if name in ("compute", "uncompute"):
        parts = [(np.diag([1.0, 0.0]), qubits[2:]), (gate_matrix("ccx"), qubits)]
        return parts[:: 1 if name == "compute" else -1]  # type: ignore[return-value]
    if name in ("mcx", "mcz"):
        frame = [(gate_matrix("h"), qubits[-1:])] * (name == "mcx")
        return [*frame, (np.diag([1.0] * (size - 1) + [-1.0]), qubits), *frame]
    if name == "mcp" and units_of(gate.params[0]) is not None:
        return [(np.diag([1.0] * (size - 1) + [cmath.exp(1j * gate.radians)]), qubits)]
    if name in CLIFFORD_T:
        return [(gate_matrix(name), qubits)]
    if name not in ROTATIONS or None in map(units_of, gate.params):
        raise UnsupportedError(f"'{name}' has no exact matrix")
    steps = [("u1", 2), ("ry", 0), ("u1", 1)] if name == "u3" else [(name, 0)]
    return [(gate_matrix(step, gate.params[k]), qubits) for step, k in steps]


def _branches(gates: Sequence[Gate], n: int) -> list[np.ndarray]:
    def after(tensor: np.ndarray, matrix: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
        return applied(matrix, tensor, [n - 1 - q for q in qubits])

    def follow(gate: Gate, tensor: np.ndarray, memory: dict[int, int]) -> list[_Branch]:
        if gate.condition and not memory.keys() >= set(gate.condition.bits):
            raise UnsupportedError("a condition reads a bit from outside its replacement")
        if gate.condition and not gate.condition.holds(memory):
            return [(tensor, memory)]
        if gate.name == "measure":
            outcomes = ((np.diag([1.0 - k, k]), memory | {gate.bits[0]: k}) for k in (0, 1))
            return [(after(tensor, keep, gate.qubits), known) for keep, known in outcomes]
        for matrix, qubits in _factors(gate):
            tensor = after(tensor, matrix, qubits)
        return [(tensor, memory)]

    branches: list[_Branch] = [(np.eye(2**n, dtype=complex).reshape([2] * n + [-1]), {})]
    for gate in gates:
        branches = [each for branch in branches for each in follow(gate, *branch)]
    return [tensor.reshape(2**n, -1) for tensor, _ in branches]


@lru_cache(maxsize=4096)
def _phase_between(old: tuple[Gate, ...], new: tuple[Gate, ...], n: int) -> float:
    turns = sum(gate.name in ("h", "rx", "ry", "u3") for gate in old + new)
    measured = [sum(gate.name == "measure" for gate in side) for side in (old, new)]
    if n > _MOST_QUBITS or turns > _MOST_TURNS or measured[0] or measured[1] > _MOST_BITS:
        raise UnsupportedError("a replacement is too large to multiply out")
    if any(gate.name in ("compute", "uncompute") for gate in new):
        raise UnsupportedError("a matrix cannot show that a qubit is 0")
    (wanted,), ratio = _branches(old, n), 1.0
    for branch in _branches(new, n):
        found = branch @ wanted.conj().T @ wanted
        ratio = np.vdot(wanted, found) / np.vdot(wanted, wanted)
        if not abs(found - ratio * wanted).max() <= _TOLERANCE:
            raise UnsupportedError("a replacement has another matrix")
    return -cmath.phase(ratio)


def prove_by_matrices(replacement: Replacement) -> float:
    """The old gates' global phase less the new ones'. Raises UnsupportedError if they differ."""
    qubits: dict[int, int] = {}
    bits: dict[int, int] = {}

    def local(gate: Gate) -> Gate:
        name, on, params, written, condition, payload = gate
        if payload is not None:
            raise UnsupportedError(f"'{name}' has no matrix")
        on = tuple([qubits.setdefault(q, len(qubits)) for q in on])
        if written or condition:
            written = tuple(bits.setdefault(bit, len(bits)) for bit in written)
            read = tuple(bits.setdefault(b, len(bits)) for b in condition.bits) if condition else ()
            condition = condition and Condition(read, condition.value)
        return Gate(name, on, params, written, condition)

    old = tuple(map(local, replacement.old))
    new = tuple(map(local, (*(replacement.new or ()), *replacement.rest)))
    return _phase_between(old, new, len(qubits))
