"""Diagonal Cliffords, and short circuits for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.identities import phase_gates
from alphatq.tensors import gf2


@dataclass
class QuadraticForm:
    """The phase `i^q(x)`, where `q(x) = Σ linear[j]·x_j + 2·Σ x_j·x_k` over a graph's edges."""

    linear: list[int]
    edges: list[int]
    """Each variable's neighbours."""

    def change_basis(self, c: int, t: int) -> None:
        """Rewrites the form for the wires as they are after a CNOT from `c` to `t`."""
        self.linear[c] += self.linear[t] + 2 * (self.edges[c] >> t & 1)
        toggled = self.edges[t] & ~(1 << c) | (self.linear[t] & 1) << t
        self.edges[c] ^= toggled
        for k in gf2.bits(toggled):
            self.edges[k] ^= 1 << c

    def _thin(self) -> list[tuple[int, int]]:
        """Changes basis for as long as a CNOT and its inverse take away more than two edges."""
        cnots: list[tuple[int, int]] = []
        edges, before = self.edges, -1
        while len(cnots) > before:
            before = len(cnots)
            active = [j for j, row in enumerate(edges) if row]
            closed = [(t, edges[t] | (self.linear[t] & 1) << t) for t in active]
            for c in active:
                row = edges[c]
                if row.bit_count() <= 2:
                    continue
                row |= 1 << c
                _, t = min(
                    (((row ^ other) | 1 << c).bit_count(), t) for t, other in closed if t != c
                )
                other = edges[t] | (self.linear[t] & 1) << t
                if ((row ^ other) | 1 << c).bit_count() + 2 < row.bit_count():
                    self.change_basis(c, t)
                    cnots.append((c, t))
                    closed = [(t, edges[t] | (self.linear[t] & 1) << t) for t in active]
        return cnots

    def gates(self, wires: Sequence[int], condition: Condition | None = None) -> list[Gate]:
        """Uses up the form. The CNOTs undo each other, so only the phases need the condition."""
        fan = [Gate("cx", (wires[c], wires[t])) for c, t in self._thin()]
        phases = []
        for j, row in enumerate(self.edges):
            phases += phase_gates(wires[j], 2 * self.linear[j]) if self.linear[j] % 4 else []
            phases += [Gate("cz", (wires[j], wires[k])) for k in gf2.bits(row >> j << j)]
        if condition:
            phases = [Gate(gate.name, gate.qubits, condition=condition) for gate in phases]
        return [*fan, *phases, *fan[::-1]]
