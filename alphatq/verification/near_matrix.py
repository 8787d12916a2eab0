"""Rule *near matrix*: bounds a replacement on one or two qubits by multiplying both sides out."""

import cmath
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import CLIFFORD_T, Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.pauli_phases import AXES, all_written
from alphatq.verification.matrices import applied, gate_matrix
from alphatq.verification.verdict import Difference, UnsupportedError

ROUNDING_PER_GATE = 2.0**-47
"""In diamond distance. An entry of a product is two products and a sum, of entries that are
rounded themselves, and such errors add up under unitaries. That comes to less than half of this."""


def is_known_unitary(gate: Gate) -> bool:
    if gate.condition or not (gate.name in CLIFFORD_T or gate.name in AXES or gate.name == "pauli"):
        return False
    return all(isinstance(angle, int | float) for angle in gate.params)


@lru_cache(maxsize=2**14)
def _widened(gate: Gate, qubits: int) -> np.ndarray:
    identity = np.eye(2**qubits, dtype=complex).reshape([2] * qubits + [-1])
    axes = [qubits - 1 - q for q in gate.qubits]
    return applied(gate_matrix(gate.name, *gate.params), identity, axes).reshape(2**qubits, -1)


def product_of(gates: Iterable[Gate], qubits: int) -> np.ndarray:
    """For very few qubits."""
    product = np.eye(2**qubits, dtype=complex)
    for gate in gates:
        product = _widened(gate, qubits) @ product
    return product


def unitary_difference(old: np.ndarray, new: np.ndarray) -> Difference:
    """The diamond distance is the chord of the least arc that holds the eigenvalues of `new†·old`.

    They are taken from that matrix less a phase, so that they keep their digits when it is short.
    """
    ratio = new.conj().T @ old
    phase = cmath.phase(np.trace(ratio))
    shifts = np.linalg.eigvals(ratio * cmath.exp(-1j * phase) - np.eye(len(ratio)))
    angles = np.sort(np.angle(1 + shifts))
    arc = min(angles[-1] - angles[0], 2 * np.pi - np.diff(angles).max(initial=0))
    return Difference(phase, float(2 * np.sin(min(arc, np.pi) / 2)))


@lru_cache(maxsize=2**14)
def _between(old: tuple[Gate, ...], new: tuple[Gate, ...], qubits: int) -> Difference:
    sides = all_written(old), all_written(new)
    phase, distance = unitary_difference(*(product_of(side, qubits) for side in sides))
    return Difference(phase, distance + ROUNDING_PER_GATE * sum(map(len, sides)))


def bound_by_matrices(replacement: Replacement) -> Difference:
    old, new = replacement.old, (*(replacement.new or ()), *replacement.rest)
    local = {q: i for i, q in enumerate(dict.fromkeys(q for g in (*old, *new) for q in g.qubits))}
    if len(local) > 2 or not all(map(is_known_unitary, (*old, *new))):
        raise UnsupportedError("a replacement has no matrix on two qubits")
    ours, theirs = (tuple([gate.on(local) for gate in side]) for side in (old, new))
    return _between(ours, theirs, len(local))
