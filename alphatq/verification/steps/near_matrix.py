"""Rule *near matrix*: bounds a replacement on one or two qubits by multiplying both sides out."""

from functools import lru_cache

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.verification.simulation.matrices import (
    ROUNDING_PER_GATE,
    is_known_unitary,
    unitary_difference,
    unitary_of,
)
from alphatq.verification.steps.phase_gates import without_pauli_gates
from alphatq.verification.verdict import Difference, UnsupportedError


@lru_cache(maxsize=2**14)
def _between(old: tuple[Gate, ...], new: tuple[Gate, ...], qubits: int) -> Difference:
    sides = without_pauli_gates(old), without_pauli_gates(new)
    phase, distance = unitary_difference(*(unitary_of(side, qubits) for side in sides))
    return Difference(phase, distance + ROUNDING_PER_GATE * sum(map(len, sides)))


def bound_by_matrices(replacement: Replacement) -> Difference:
    old, new = replacement.old, (*(replacement.new or ()), *replacement.rest)
    local = {q: i for i, q in enumerate(dict.fromkeys(q for g in (*old, *new) for q in g.qubits))}
    if len(local) > 2 or not all(map(is_known_unitary, (*old, *new))):
        raise UnsupportedError("a replacement has no matrix on two qubits")
    ours, theirs = (tuple([gate.on(local) for gate in side]) for side in (old, new))
    return _between(ours, theirs, len(local))
