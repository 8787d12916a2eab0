"""Recognises a projective rotation in a circuit, and the chance that it fails."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import EIGHTHS, gate_matrix

_LETTERS = frozenset({"h", "x", *EIGHTHS})
"""The gates of a sequence on one qubit."""


class ProjectionSite(NamedTuple):
    qubit: int
    names: tuple[str, ...]
    """The gates on the ancilla."""

    @property
    def length(self) -> int:
        """The gates before its measurement."""
        return len(self.names) + 3


def projection_before(gates: Sequence[Gate], place: int) -> ProjectionSite | None:
    """Whether the gate at this place measures an ancilla that was reset, and then had a sequence
    between two CNOTs from one qubit."""
    if place < 3 or (last := gates[place]).name != "measure" or last.condition:
        return None
    copy, start = gates[place - 1], place - 1
    if copy.name != "cx" or copy.qubits[1:] != last.qubits or copy.condition:
        return None
    while start > 2 and (gate := gates[start - 1]).name in _LETTERS:
        if gate.qubits != last.qubits or gate.condition:
            return None
        start -= 1
    if gates[start - 1] != copy or gates[start - 2] != Gate("reset", last.qubits):
        return None
    return ProjectionSite(copy.qubits[0], tuple(gate.name for gate in gates[start : place - 1]))


def has_projections(gates: Sequence[Gate]) -> bool:
    every = list(walk(gates))
    return any(projection_before(every, k) for k, gate in enumerate(every) if gate.bits)


@lru_cache(maxsize=2**16)
def chance_of_failure(names: tuple[str, ...]) -> float:
    """That of the outcome 1. It does not depend on the state."""
    matrix = reduce(np.matmul, map(gate_matrix, reversed(names)), np.eye(2))
    return float(abs(matrix[1, 0]) ** 2)
