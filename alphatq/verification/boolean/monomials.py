"""Rule *monomial*: finds the gates, and short runs, that only permute basis states with phases."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.gate_table import CLIFFORD_T, COLLAPSING, FLIPS, MULTI_CONTROLLED_LOGIC, SIGNS
from alphatq.verification.simulation.matrices import unitary_of
from alphatq.verification.verdict import UnsupportedError

_MOST_QUBITS, _MOST_LOOKED_AT = 5, 200
_MOST_HADAMARDS = 16
"""With so few, an entry that is not exactly 0 or a power of ω is far further off than rounding."""


class Monomial(NamedTuple):
    """A unitary as polynomials in its qubits' values. A product of values is a mask of qubits."""

    flips: tuple[tuple[int, ...], ...]
    """For each qubit, the products whose parity is added to it."""
    phases: tuple[tuple[int, int], ...]
    """Products, each with the eighths of a turn that it adds."""


class MonomialGate(NamedTuple):
    monomial: Monomial
    qubits: tuple[int, ...]
    condition: Condition | None = None


def _coefficients(table: np.ndarray, modulus: int) -> Iterator[tuple[int, int]]:
    """The multilinear polynomial with these values."""
    table = table.copy()
    for bit in range(len(table).bit_length() - 1):
        halves = table.reshape(-1, 2, 1 << bit)
        halves[:, 1] -= halves[:, 0]
    return ((mask, value) for mask, value in enumerate((table % modulus).tolist()) if value)


@lru_cache(maxsize=4096)
def as_monomial(run: tuple[Gate, ...]) -> Monomial | None:
    """The monomial matrix, if any, of Clifford+T gates on the qubits 0, 1, ..."""
    n = 1 + max(q for gate in run for q in gate.qubits)
    matrix, index = unitary_of(run, n), np.arange(2**n)
    images = abs(matrix).argmax(axis=0)
    eighths = np.rint(np.angle(matrix[images, index]) * 4 / np.pi).astype(int)
    if abs(matrix[images, index] - np.exp(1j * np.pi / 4 * eighths)).max() > 1e-12:
        return None
    flips = (dict(_coefficients((images ^ index) >> q & 1, 2)) for q in range(n))
    return Monomial(tuple(map(tuple, flips)), tuple(_coefficients(eighths, 8)))


def _between_hadamards(gate: Gate, qubit: int) -> Gate | None:
    """`H·gate·H`, if that is one gate."""
    if gate.name in SIGNS:
        controls = (q for q in gate.qubits if q != qubit)
        return gate._replace(name=gate.name[:-1] + "x", qubits=(*controls, qubit))
    if gate.name in FLIPS and gate.qubits[-1] == qubit:
        return gate._replace(name=gate.name[:-1] + "z")
    return None


def _without_hadamard_pairs(gates: Sequence[Gate]) -> list[Gate]:
    """Rule *hadamard pair*: takes out each that only turns signs into flips, and back."""
    result, gone = list(gates), set[int]()
    since: dict[int, list[int]] = {}  # the place of a qubit's open Hadamard, and of its gates since
    for i, gate in enumerate(gates):
        if gate.name != "h" or gate.condition:
            for q in gate.qubits:
                since.get(q, []).append(i)
        elif (q := gate.qubits[0]) not in since:
            since[q] = [i]
        else:
            start, *inside = since.pop(q)
            turned = {k: new for k in inside if (new := _between_hadamards(result[k], q))}
            if len(turned) == len(inside):
                gone |= {start, i}
                for k, new in turned.items():
                    result[k] = new
    return [gate for i, gate in enumerate(result) if i not in gone]


def _fold_run(pending: deque[Gate | MonomialGate]) -> None:
    """Turns the leading Hadamard and the gates that it takes to undo it into one monomial."""
    local, run, passed = {pending[0].qubits[0]: 0}, list[Gate](), list[Gate | MonomialGate]()
    while pending and len(run) + len(passed) < _MOST_LOOKED_AT:
        gate = pending.popleft()
        if local.keys().isdisjoint(gate.qubits):
            passed.append(gate)
            continue
        if isinstance(gate, MonomialGate):
            break
        for q in gate.qubits:
            local.setdefault(q, len(local))
        run.append(gate.on(local))
        hadamards = sum(part.name == "h" for part in run)
        if gate.is_fence or len(local) > _MOST_QUBITS or hadamards > _MOST_HADAMARDS:
            break
        if gate.name == "h" and (found := as_monomial(tuple(run))):
            pending.extendleft([MonomialGate(found, tuple(local)), *passed[::-1]])
            return
    raise UnsupportedError("they are not reversible logic")


def _multi_controlled(gate: Gate) -> Monomial:
    size = len(gate.qubits)
    if gate.name == "mcz":
        return Monomial(((),) * size, (((1 << size) - 1, 4),))
    return Monomial((*((),) * (size - 1), ((1 << size - 1) - 1,)), ())


def in_monomials(
    gates: Sequence[Gate], kept: frozenset[str] = frozenset()
) -> Iterator[Gate | MonomialGate]:
    """The circuit as monomials, measurements, resets, and the gates whose names are `kept`."""
    pending = deque[Gate | MonomialGate](_without_hadamard_pairs(gates))
    while pending:
        gate = pending[0]
        if isinstance(gate, MonomialGate) or gate.name in COLLAPSING or gate.name in kept:
            yield pending.popleft()
        elif gate.name == "h":
            _fold_run(pending)
        elif gate.name in MULTI_CONTROLLED_LOGIC:
            pending[0] = MonomialGate(_multi_controlled(gate), gate.qubits, gate.condition)
        elif gate.name in CLIFFORD_T and (
            found := as_monomial((Gate(gate.name, tuple(range(len(gate.qubits)))),))
        ):
            pending[0] = MonomialGate(found, gate.qubits, gate.condition)
        else:
            raise UnsupportedError("they are not reversible logic")
