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
from alphatq.circuits.loops import Loops

Rule = Literal["matrix", "logic", "graph", "trace", "parts", "halves", "moves", "near", "sums"]
"""How a step can be proved. The last two are not exact."""

Source = tuple[int, int]
"""A value in a replacement's old gates. `(i, q)` is what gate `i` adds to qubit `q` if it is a
flip, and otherwise what it leaves there. `(-1, q)` is what the qubit starts with, and `ONE` is
1."""
ONE: Source = (-1, -1)


@dataclass(frozen=True, eq=False)
class Part:
    """Some gates as a circuit of their own, and cheaper ones. One proof serves all their uses."""

    circuit: Circuit
    """It is numbered as `parts.py` says, and assumes no more than holds wherever it is used."""
    derivation: Derivation
    result: Circuit
    """It equals what the derivation leads to, and returns its ancillas to |0>."""

    def to_json(self) -> list[Any]:
        return [each.to_json() for each in (self.circuit, self.derivation, self.result)]

    @classmethod
    def from_json(cls, data: list[Any]) -> Part:
        circuit, derivation, result = data
        return cls(
            Circuit.from_json(circuit), Derivation.from_json(derivation), Circuit.from_json(result)
        )


class PartUse(NamedTuple):
    number: int
    """The part's place among those of its step."""
    ancillas: tuple[int, ...]
    """The qubits that serve as its ancillas here."""
    first_bit: int
    """Its new bits start here. Other uses may have the same."""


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
    erased: Sequence[int] = ()
    """For the rule `trace`, the places of the old measurements and resets that are left out."""
    use: PartUse | None = None
    """For the rule `parts`."""

    def to_json(self) -> list[Any]:
        lists = [None if gates is None else [g.to_json() for g in gates] for gates in self[:3]]
        further = [self.graph and self.graph.to_json(), self.erased, self.use]
        while further and not further[-1]:
            further.pop()
        return [*lists, self.hints, *further]

    @classmethod
    def from_json(cls, data: list[Any]) -> Replacement:
        old, new, rest = ([Gate.from_json(gate) for gate in gates or ()] for gates in data[:3])
        hints = [(i, [(j, q) for j, q in sources]) for i, sources in data[3]]
        graph, erased, use = [*data[4:], None, None, None][:3]
        return cls(
            old,
            None if data[1] is None else new,
            rest,
            hints,
            graph and GraphProof.from_json(graph),
            erased or (),
            use and PartUse(use[0], tuple(use[1]), use[2]),
        )


class ProofStep(NamedTuple):
    """One pass over the whole circuit."""

    rule: Rule
    replacements: Sequence[Replacement]
    phase: float = 0.0
    """The global phase of the old gates, less that of the new."""
    parts: Sequence[Part] = ()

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

    def to_json(self) -> list[Any]:
        parts = [[part.to_json() for part in self.parts]] if self.parts else []
        return [self.rule, [each.to_json() for each in self.replacements], self.phase, *parts]

    @classmethod
    def from_json(cls, data: list[Any]) -> ProofStep:
        rule, replacements, phase, *further = data
        parts = [Part.from_json(part) for each in further for part in each]
        return cls(rule, [Replacement.from_json(each) for each in replacements], phase, parts)


@dataclass(frozen=True)
class Derivation:
    steps: tuple[ProofStep, ...] = ()
    ancillas: int = 0
    """Further qubits, which start and end in |0>."""
    bits: int = 0
    """Further bits, each of which one replacement has to itself, or one step of parts."""
    then: Derivation | None = None
    """The work on rotations, which starts from `in_single_rotations` of the result so far."""
    returned: int = 0
    """So many ancillas more are used between the steps, but not by their result."""
    was_walked: bool = False
    """Whether the logic walk found any of its graphs. That is only for the credit."""
    catalysts: tuple[float, ...] = ()
    """Its first ancillas start and end in the states of these angles, and not in |0>."""

    @property
    def all_ancillas(self) -> int:
        return self.ancillas + (self.then.all_ancillas if self.then else 0)

    @property
    def has_graphs(self) -> bool:
        return any(step.rule == "graph" for step in self.steps)

    @property
    def has_traces(self) -> bool:
        """Whether it has one of the rules that follow measurements as logic."""
        return any(step.rule in ("trace", "parts") for step in self.steps)

    @property
    def has_erasures(self) -> bool:
        """Whether it reads any of the input's measurements as the uncomputation that it is."""
        traces = (step for step in self.steps if step.rule == "trace")
        replacements = (each for step in traces for each in step.replacements)
        return any(each.old[i].name == "measure" for each in replacements for i in each.erased)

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
        steps = [step.to_json() for step in self.steps]
        data = {"links": steps, "ancillas": self.ancillas, "bits": self.bits}
        data |= {"returned": self.returned} if self.returned else {}
        data |= {"walked": True} if self.was_walked else {}
        data |= {"catalysts": self.catalysts} if self.catalysts else {}
        return data | {"then": self.then.to_json()} if self.then else data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Derivation:
        steps = map(ProofStep.from_json, data["links"])
        then = cls.from_json(data["then"]) if "then" in data else None
        ancillas, returned = int(data["ancillas"]), int(data.get("returned", 0))
        catalysts = tuple(map(float, data.get("catalysts", ())))
        bits, was_walked = int(data["bits"]), "walked" in data
        return cls(tuple(steps), ancillas, bits, then, returned, was_walked, catalysts)


class SolvedSegment(NamedTuple):
    """The new gates of a segment, on so many qubits and bits, and the way to them."""

    derivation: Derivation
    approximations: tuple[Approximation, ...]
    qubits: int
    bits: int
    gates: tuple[Gate, ...]

    @property
    def catalysts(self) -> tuple[float, ...]:
        return self.derivation.then.catalysts if self.derivation.then else ()


class LoopProof(NamedTuple):
    keeps_all: bool
    """As `outline_of` takes it."""
    turnings: tuple[tuple[int, int], ...]
    """For each innermost loop."""
    segments: tuple[SolvedSegment | None, ...]
    """For each distinct one, and last for the catalysts' preparation. None leaves it as it is."""
    keeps_calls: bool = False


class Proof(NamedTuple):
    """All that the verifier needs to get from an input to its output with no search."""

    derivation: Derivation
    approximations: tuple[Approximation, ...]
    assumed: Assumptions
    """The assumptions that the proof was made under. They are only advice: the user sets them."""
    loops: LoopProof | None = None
    """With one, the circuit is proved segment by segment, and there are no steps beside."""

    @property
    def readings(self) -> tuple[Loops, Loops]:
        """How the loops of its input and of its output are to be read."""
        if self.loops is None:
            return Loops.UNROLLED, Loops.UNROLLED
        return Loops.REPEATED if self.loops.keeps_all else Loops.LONG, Loops.LITERAL
