"""Many Paulis at once, and the Cliffords that make them diagonal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import PAULIS
from alphatq.compilation.steps import Diagonal, Step
from alphatq.tensors import gf2

_WORTH_A_CNOT = 3
"""A CNOT is added to the frame if it spares more than this many rotations a later Hadamard."""


@dataclass
class Paulis:
    """Stored by qubit: bit `i` of `x[q]` says that Pauli `i` has an X or a Y on qubit `q`."""

    x: list[int]
    z: list[int]
    negative: int = 0

    @classmethod
    def of_rotations(cls, steps: Sequence[Step], qubits: int) -> Paulis:
        """The axis of every phase of every diagonal step, moved back past all the Cliffords."""
        paulis = cls([0] * qubits, [0] * qubits)
        row = sum(len(step.eighths) for step in steps if isinstance(step, Diagonal))
        for step in reversed(steps):
            if isinstance(step, Gate):
                paulis.conjugate(inverted([step]))
                continue
            paulis.conjugate(inverted(step.cliffords()))
            row -= len(step.eighths)
            for q, subsets in zip(step.qubits, (0b1010101, 0b1100110, 0b1111000), strict=False):
                paulis.z[q] ^= (subsets & (1 << len(step.eighths)) - 1) << row
        return paulis

    def only(self, rows: int) -> Paulis:
        """A copy in which all other rows are the identity."""
        return Paulis([x & rows for x in self.x], [z & rows for z in self.z], self.negative & rows)

    def conjugate(self, gates: Iterable[Gate]) -> None:
        """Replaces each Pauli `P` by `g P g†`, for each Clifford gate `g` in turn."""
        x, z = self.x, self.z
        for gate in gates:
            name, a, b = gate.name, gate.qubits[0], gate.qubits[-1]
            if name == "cx":
                self.negative ^= x[a] & z[b] & ~(x[b] ^ z[a])
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            elif name == "h":
                self.negative ^= x[a] & z[a]
                x[a], z[a] = z[a], x[a]
            elif name == "cz":
                self.negative ^= x[a] & x[b] & (z[a] ^ z[b])
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            elif name in ("s", "sdg"):
                self.negative ^= x[a] & (z[a] if name == "s" else ~z[a])
                z[a] ^= x[a]
            elif name == "swap":
                x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]
            else:
                assert name in PAULIS, f"there is no rule for '{name}'"
                self.negative ^= (z[a] if name != "z" else 0) ^ (x[a] if name != "x" else 0)

    def reduce_rows(self) -> None:
        """Multiplies commuting Paulis together, up to sign, so that few have an X on each qubit."""
        unused = -1
        for q in range(len(self.x)):
            if pivot := self.x[q] & unused & -(self.x[q] & unused):
                others, unused = self.x[q] ^ pivot, unused ^ pivot
                for columns in (self.x, self.z) if others else ():
                    columns[:] = [c ^ others if c & pivot else c for c in columns]

    def off_diagonal(self) -> int:
        """The rows with an X or a Y."""
        return reduce(or_, self.x, 0)

    def diagonalize(self, row: int, spare: int = 0) -> list[Gate]:
        """Applies and returns CNOTs, perhaps an S, and last one Hadamard.

        A diagonal Pauli that commutes with this row stays diagonal. Further CNOTs keep as many
        of the rows in `spare` as they can from needing this Hadamard.
        """
        bit = 1 << row
        support = [q for q, x in enumerate(self.x) if x & bit]
        pivot = min(support, key=lambda q: self.x[q].bit_count())
        gates = [Gate("cx", (pivot, q)) for q in support if q != pivot]
        self.conjugate(gates)
        while spare:
            needy = self.x[pivot] & spare
            left = [((needy ^ x) & spare).bit_count() if x & needy else math.inf for x in self.x]
            left[pivot] = needy.bit_count() - _WORTH_A_CNOT
            if (q := min(range(len(left)), key=left.__getitem__)) == pivot:
                break
            gates.append(Gate("cx", (q, pivot)))
            self.conjugate(gates[-1:])
        turn = [Gate(name, (pivot,)) for name in (("s", "h") if self.z[pivot] & bit else ("h",))]
        self.conjugate(turn)
        return gates + turn

    def diagonalize_all(self, rows: int) -> list[Gate]:
        """Diagonalises the rows one after the other, last first. Commuting ones all stay so."""
        gates = []
        while pending := self.off_diagonal() & rows:
            row = pending.bit_length() - 1
            gates += self.diagonalize(row)
            rows &= (1 << row) - 1
        return gates

    def parities(self, rows: int, wires: Sequence[int]) -> dict[int, int]:
        """The parity that each of these diagonal rows measures, given those on the wires."""
        found: dict[int, int] = {}
        if rows:
            first = next(gf2.bits(rows))
            for z, wire in zip(self.z, wires, strict=True):
                for row in gf2.bits((z & rows) >> first):
                    found[first + row] = found.get(first + row, 0) ^ wire
        return found
