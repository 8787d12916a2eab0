"""The verifier's own view of gates as phases about Paulis, taken from the gate table."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.circuits.expressions import Angle, Expression
from alphatq.circuits.gate_table import AXES, CLIFFORD_T, GATES, INTO_Z, axes_of, signed_eighths
from alphatq.circuits.grid import EIGHTH, rotation_gates

UNITS_IN_A_TURN = 2**12
"""The rules of logic add phases exactly, in these units."""
_TOLERANCE, _LARGEST = 5e-13, 100


class PauliPhase(NamedTuple):
    """Gives `exp(i·angle)` to the states on which the product of these Paulis is -1."""

    qubits: tuple[int, ...]
    letters: str
    angle: Angle


@lru_cache(maxsize=2**16)
def _on_parities(name: str, qubits: tuple[int, ...]) -> tuple[PauliPhase, ...]:
    """The product of `n` bits is `Σ (-1)^(|S|+1) [⊕ S] / 2^(n-1)`, over their non-empty subsets."""
    letter = dict(zip(qubits, axes_of(name, len(qubits)), strict=True))
    share = signed_eighths(name) * EIGHTH / 2 ** (len(qubits) - 1)
    return tuple(
        PauliPhase(subset, "".join(letter[q] for q in subset), share if size % 2 else -share)
        for size in range(1, len(qubits) + 1)
        for subset in combinations(qubits, size)
    )


def phases_in(gate: Gate) -> tuple[PauliPhase, ...]:
    """The commuting phases that a gate is, but for a global one. Empty if it is no such gate."""
    if gate.condition:
        return ()
    if gate.name == "pauli":
        return (PauliPhase(gate.qubits, gate.text, gate.params[0]),)
    if gate.name in AXES:
        return (PauliPhase(gate.qubits, AXES[gate.name], gate.params[0]),)
    if gate.name in CLIFFORD_T and GATES[gate.name].axis:
        return _on_parities(gate.name, gate.qubits)
    return ()


def gates_of_phase(phase: PauliPhase) -> list[Gate]:
    """The phase on the last of its qubits, between the Cliffords that bring its parity there."""
    qubits, letters, angle = phase
    pairs = zip(qubits, letters, strict=True)
    gather = [Gate(name, (q,)) for q, letter in pairs for name in INTO_Z[letter]]
    gather += [Gate("cx", (q, qubits[-1])) for q in qubits[:-1]]
    middle = [gate.on(qubits[-1:]) for gate in rotation_gates("u1", [angle])[0]]
    return [*gather, *middle, *inverted(gather)] if middle else []


def without_pauli_gates(gates: Iterable[Gate]) -> list[Gate]:
    result = []
    for gate in gates:
        result += gates_of_phase(*phases_in(gate)) if gate.name == "pauli" else [gate]
    return result


def in_radians(units: int) -> float:
    return units * math.tau / UNITS_IN_A_TURN


def in_units(angle: Angle) -> int | None:
    """The angle in units, if that is whole to 13 digits. Only zero counts as zero."""
    if isinstance(angle, Expression) or abs(angle) > _LARGEST:
        return None
    units = round(angle * UNITS_IN_A_TURN / math.tau)
    allowed = _TOLERANCE if units else 0.0
    return units if abs(angle - in_radians(units)) <= allowed else None
