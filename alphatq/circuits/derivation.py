"""How a circuit was rewritten, in steps that are small enough to prove. Nothing here is trusted.

Between the steps, the circuit may hold the intermediate gates of `gate_table.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from alphatq.circuits.circuit import (
    Approximation,
    Assumptions,
    Circuit,
    Gate,
    Register,
    unused_name,
)
from alphatq.circuits.lemmas import GraphProof

Rule = Literal["matrix", "logic", "graph", "halves", "moves", "near", "sums"]
"""How a step can be proved. The last two are not exact."""

Source = tuple[int, int]
"""A value in a replacement's old gates. `(i, q)` is what gate `i` adds to qubit `q` if it is a
flip, and otherwise what it leaves there. `(-1, q)` is what the qubit starts with, and `ONE` is
1."""
ONE: Source = (-1, -1)


class Replacement(NamedTuple):
    old: Sequence[Gate]
    """The next gates, in any order that their wires allow."""
    new: Sequence[Gate] | None = None
    """The gates that replace the old ones, or None if those are kept."""
    rest: Sequence[Gate] = ()
    """Gates that follow the new ones, and go back in front of those that are still to come."""
    hints: Sequence[tuple[int, Sequence[Source]]] = ()
    """Old Toffolis, each with earlier values whose sum is its product."""
    graph: GraphProof | None = None
    """For the rule `graph`."""

    def to_json(self) -> list[Any]:
        lists = [None if gates is None else [g.to_json() for g in gates] for gates in self[:3]]
        return [*lists, self.hints, *([] if self.graph is None else [self.graph.to_json()])]

    @classmethod
    def from_json(cls, data: list[Any]) -> Replacement:
        old, new, rest = ([Gate.from_json(gate) for gate in gates or ()] for gates in data[:3])
        hints = [(i, [(j, q) for j, q in sources]) for i, sources in data[3]]
        graph = GraphProof.from_json(data[4]) if len(data) > 4 else None
        return cls(old, None if data[1] is None else new, rest, hints, graph)


class ProofStep(NamedTuple):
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
    ) -> ProofStep | None:
        """The changes are in order: the places of old gates, and new ones. None for no change."""
        replacements, done = [], 0
        for places, new in changes:
            if done < places.start:
                replacements.append(Replacement(gates[done : places.start]))
            replacements.append(Replacement(gates[places.start : places.stop], new))
            done = places.stop
        return cls(rule, [*replacements, Replacement(gates[done:])]) if replacements else None

    @property
    def gates(self) -> list[Gate]:
        """The circuit after it."""
        return [g for old, new, *_ in self.replacements for g in (old if new is None else new)]


@dataclass(frozen=True)
class Derivation:
    steps: tuple[ProofStep, ...] = ()
    ancillas: int = 0
    """Further qubits, which start and end in |0>."""
    bits: int = 0
    """Further bits, each of which one replacement has to itself."""
    then: Derivation | None = None
    """The work on rotations, which starts from `in_single_rotations` of the result so far."""
    returned: int = 0
    """So many ancillas more are used between the steps, but not by their result."""
    was_walked: bool = False
    """Whether the logic walk found any of its graphs. That is only for the credit."""

    @property
    def all_ancillas(self) -> int:
        return self.ancillas + (self.then.all_ancillas if self.then else 0)

    @property
    def has_graphs(self) -> bool:
        return any(step.rule == "graph" for step in self.steps)

    @property
    def rewrites_rotations(self) -> bool:
        return bool(self.then and self.then.steps)

    def with_gates(self, circuit: Circuit, gates: list[Gate]) -> Circuit:
        """The circuit with the registers and the global phase that the steps add, and new gates."""
        taken, qregs = circuit.names, circuit.qregs
        if self.ancillas:
            qregs += (Register(unused_name("work", taken), self.ancillas),)
        prefix = unused_name("erased", taken)
        cregs = circuit.cregs + tuple(Register(f"{prefix}{i}", 1) for i in range(self.bits))
        phase = circuit.phase + sum(step.phase for step in self.steps)
        return replace(circuit, qregs=qregs, cregs=cregs, gates=gates, phase=phase)

    def to_json(self) -> dict[str, Any]:
        steps = [[rule, [each.to_json() for each in all], phase] for rule, all, phase in self.steps]
        data = {"links": steps, "ancillas": self.ancillas, "bits": self.bits}
        data |= {"returned": self.returned} if self.returned else {}
        data |= {"walked": True} if self.was_walked else {}
        return data | {"then": self.then.to_json()} if self.then else data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Derivation:
        steps = (
            ProofStep(r, [Replacement.from_json(x) for x in xs], p) for r, xs, p in data["links"]
        )
        then = cls.from_json(data["then"]) if "then" in data else None
        ancillas, returned = int(data["ancillas"]), int(data.get("returned", 0))
        return cls(tuple(steps), ancillas, int(data["bits"]), then, returned, "walked" in data)


class Proof(NamedTuple):
    """All that the verifier needs to get from an input to its output with no search."""

    derivation: Derivation
    approximations: tuple[Approximation, ...]
    assumed: Assumptions
    """The assumptions that the proof was made under. They are only advice: the user sets them."""
