"""Rule *same matrix*: proves a replacement on a few qubits by multiplying both sides out.

With `compute`, `uncompute` or `clean` among them, the old gates are a map `V` that keeps the norm
only of the states that it can meet. Each branch `K` of the new gates must have `K·V†V = c·V`.
"""

import cmath
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.gate_table import ANDS, CLAIMS, SUPERPOSING, UNITARIES
from alphatq.verification.simulation.matrices import GivenMatrix, unitary_of
from alphatq.verification.steps.phase_gates import in_units
from alphatq.verification.verdict import UnsupportedError

_MOST_QUBITS, _MOST_BITS, _MOST_TURNS = 6, 2, 38
"""The last is of gates that are not monomial. With so few Hadamards, Clifford+T entries that differ
do so by far more than the tolerance."""
_TOLERANCE = 1e-12

_PROJECTORS = GivenMatrix(np.diag([1.0, 0.0])), GivenMatrix(np.diag([0.0, 1.0]))


def _with_matrices(gate: Gate) -> list[Gate]:
    if gate.name == "clean":
        return [_PROJECTORS[0].on(*gate.qubits)]
    if gate.name in ANDS:
        parts = [_PROJECTORS[0].on(gate.qubits[2]), Gate("ccx", gate.qubits)]
        return parts if gate.name == "compute" else parts[::-1]
    if gate.name not in UNITARIES or None in map(in_units, gate.params):
        raise UnsupportedError(f"'{gate.name}' has no exact matrix")
    return [Gate(gate.name, gate.qubits, gate.params)]


def _branch(gates: Sequence[Gate], outcomes: Iterator[int]) -> Iterator[Gate]:
    """The gates that run when the measurements have these outcomes."""
    memory: dict[int, int] = {}
    for gate in gates:
        if gate.condition and not memory.keys() >= set(gate.condition.bits):
            raise UnsupportedError("a condition reads a bit from outside its replacement")
        if gate.condition and not gate.condition.holds(memory):
            continue
        if gate.name == "measure":
            memory[gate.bits[0]] = next(outcomes)
            yield _PROJECTORS[memory[gate.bits[0]]].on(*gate.qubits)
        else:
            yield from _with_matrices(gate)


def _kraus_operators(gates: Sequence[Gate], n: int) -> list[np.ndarray]:
    every = product((0, 1), repeat=sum(gate.name == "measure" for gate in gates))
    return [unitary_of(_branch(gates, iter(outcomes)), n) for outcomes in every]


@lru_cache(maxsize=4096)
def _phase_between(
    old: tuple[Gate, ...], new: tuple[Gate, ...], n: int, keeps_branch_phases: bool
) -> float:
    turns = sum(gate.name in SUPERPOSING for gate in old + new)
    measured = [sum(gate.name == "measure" for gate in side) for side in (old, new)]
    if n > _MOST_QUBITS or turns > _MOST_TURNS or measured[0] or measured[1] > _MOST_BITS:
        raise UnsupportedError("a replacement is too large to multiply out")
    if any(gate.name in CLAIMS for gate in new):
        raise UnsupportedError("a matrix cannot show that a qubit is 0")
    (wanted,), ratios = _kraus_operators(old, n), []
    for branch in _kraus_operators(new, n):
        found = branch @ wanted.conj().T @ wanted
        ratio = np.vdot(wanted, found) / np.vdot(wanted, wanted)
        if not abs(found - ratio * wanted).max() <= _TOLERANCE:
            raise UnsupportedError("a replacement has another matrix")
        ratios.append(ratio)
    if keeps_branch_phases and any(abs(ratio - ratios[-1]) > _TOLERANCE for ratio in ratios):
        raise UnsupportedError("a branch has another phase")
    return -cmath.phase(ratios[-1])


def prove_by_matrices(replacement: Replacement, keeps_branch_phases: bool = False) -> float:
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
    return _phase_between(old, new, len(qubits), keeps_branch_phases)
