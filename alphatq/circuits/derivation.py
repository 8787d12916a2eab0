"""How a circuit was rewritten, in steps that are small enough to prove. Nothing here is trusted.

Further gates may stand between the links. `compute` is a Toffoli whose target is 0 before it,
`uncompute` one whose target is 0 after it, and `pauli` a phase about a product of Paulis.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from alphatq.circuits.circuit import CLIFFORD_T, ROTATIONS, Circuit, Gate, Register, unused_name
from alphatq.circuits.multi_controlled import ALL_WIDE
from alphatq.circuits.pauli_phases import all_written
from alphatq.circuits.single_rotations import in_single_rotations

Rule = Literal["matrix", "logic", "halves", "moves", "near", "sums"]
"""How a link can be proved. The last two are not exact."""
_PLAIN = CLIFFORD_T | ALL_WIDE | ROTATIONS | {"compute", "uncompute", "pauli"}

Source = tuple[int, int]
"""A value in a replacement's old gates. `(i, q)` is what gate `i` adds to qubit `q` if it is a
flip, and otherwise what it leaves there. `(-1, q)` is what the qubit starts with, and `ONE` is
1."""
ONE: Source = (-1, -1)


class Replacement(NamedTuple):
    old: Sequence[Gate]
    """The next gates, in any order that their wires allow."""
    new: Sequence[Gate] | None = None
    """None if they are kept."""
    rest: Sequence[Gate] = ()
    """Gates that follow the new ones, and go back in front of those that are still to come."""
    hints: Sequence[tuple[int, Sequence[Source]]] = ()
    """Old Toffolis, each with earlier values whose sum is its product."""

    def to_json(self) -> list[Any]:
        lists = [None if gates is None else [g.to_json() for g in gates] for gates in self[:3]]
        return [*lists, self.hints]

    @classmethod
    def from_json(cls, data: list[Any]) -> Replacement:
        old, new, rest = ([Gate.from_json(gate) for gate in gates or ()] for gates in data[:3])
        hints = [(i, [(j, q) for j, q in sources]) for i, sources in data[3]]
        return cls(old, None if data[1] is None else new, rest, hints)


class Link(NamedTuple):
    """One pass over the whole circuit."""

    rule: Rule
    replacements: Sequence[Replacement]
    phase: float = 0.0
    """The global phase of the old gates, less that of the new."""

    @classmethod
    def of(
        cls,
        rule: Rule,
        gates: Sequence[Gate],
        changes: Iterable[tuple[range, Sequence[Gate]]],
    ) -> Link | None:
        """The changes are in order: the places of old gates, and new ones. None for no change."""
        replacements, done = [], 0
        for places, new in changes:
            replacements += [Replacement(gates[done : places.start])] * (done < places.start)
            replacements.append(Replacement(gates[places.start : places.stop], new))
            done = places.stop
        return cls(rule, [*replacements, Replacement(gates[done:])]) if replacements else None

    @property
    def gates(self) -> list[Gate]:
        """The circuit after it."""
        return [g for old, new, *_ in self.replacements for g in (old if new is None else new)]


@dataclass(frozen=True)
class Derivation:
    links: tuple[Link, ...] = ()
    ancillas: int = 0
    """Further qubits, which start and end in |0>."""
    bits: int = 0
    """Further bits, each of which one replacement has to itself."""
    then: Derivation | None = None
    """The work on rotations, which starts from `in_single_rotations` of the result so far."""

    @property
    def all_ancillas(self) -> int:
        return self.ancillas + (self.then.all_ancillas if self.then else 0)

    def result(self, circuit: Circuit) -> Circuit:
        """The circuit that it leads to from this one."""
        taken = circuit.names
        qregs = (Register(unused_name("work", taken), self.ancillas),) * (self.ancillas > 0)
        prefix = unused_name("erased", taken)
        result = replace(
            circuit,
            qregs=circuit.qregs + qregs,
            cregs=circuit.cregs + tuple(Register(f"{prefix}{i}", 1) for i in range(self.bits)),
            gates=all_written(self.links[-1].gates) if self.links else circuit.gates,
            phase=circuit.phase + sum(link.phase for link in self.links),
        )
        return self.then.result(in_single_rotations(result)) if self.then else result

    def to_json(self) -> dict[str, Any]:
        links = [[rule, [each.to_json() for each in all], phase] for rule, all, phase in self.links]
        data = {"links": links, "ancillas": self.ancillas, "bits": self.bits}
        return data | {"then": self.then.to_json()} if self.then else data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Derivation:
        links = (Link(r, [Replacement.from_json(x) for x in xs], p) for r, xs, p in data["links"])
        then = cls.from_json(data["then"]) if "then" in data else None
        return cls(tuple(links), int(data["ancillas"]), int(data["bits"]), then)


def wires_of(gate: Gate) -> Sequence[Hashable]:
    """All that may read or write classical data shares one more wire, and so keeps its order."""
    is_plain = gate.name in _PLAIN and not gate.condition
    if is_plain and all(isinstance(angle, int | float) for angle in gate.params):
        return gate.qubits
    return (*gate.qubits, "classical")


def keeps_values(gate: Gate) -> bool:
    """Whether it is diagonal, though not a phase that can be added up."""
    return gate.name in _DIAGONAL


_DIAGONAL = frozenset(
    {"measure", "barrier", "delay", "u1", "rz", "z", "s", "sdg", "t", "tdg", "cs", "csdg"}
    | {"cz", "ccz", "mcz", "mcp", "mcrz"}
)


def follow_zeros(zeros: set[int], gates: Sequence[Gate]) -> None:
    """Updates the qubits that are plainly 0: those that nothing has changed, or that were reset."""
    for gate in gates:
        if gate.name == "reset" and not gate.condition:
            zeros.add(gate.qubits[0])
        elif zeros and not keeps_values(gate):
            is_flip = gate.name in ("cx", "ccx", "mcx")
            zeros.difference_update(gate.qubits[-1:] if is_flip else gate.qubits)
