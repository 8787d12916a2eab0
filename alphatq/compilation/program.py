"""A compiled circuit: all that is needed to rebuild it from new decompositions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.gate_table import (
    CLIFFORD_T,
    COLLAPSING,
    MULTI_CONTROLLED_ROTATIONS,
    ROTATIONS,
)
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.errors import InputError
from alphatq.tensors import CostModel, Decomposition

FORMAT_VERSION = 7
"""2 adds variables, formulas and control flow, 3 a derivation and known zeros, 4 the work on
rotations, 5 controlled rotations, 6 XOR-AND graphs, and 7 discarded bits, traces and parts. A
program is written in the lowest version that holds it."""

_GATES_OF_VERSION_1 = CLIFFORD_T | ROTATIONS | COLLAPSING | {"barrier", "opaque"}


def _fits_version_1(gate: Gate) -> bool:
    numeric = all(isinstance(param, int | float) for param in gate.params)
    return numeric and gate.name in _GATES_OF_VERSION_1


def _dump(gates: Sequence[Gate]) -> list[Any]:
    return [gate.to_json() for gate in gates]


def _load(data: Sequence[Any]) -> list[Gate]:
    return [Gate.from_json(gate) for gate in data]


@dataclass(frozen=True)
class Block:
    """Runs as `frame`, the phases, `skeleton`, and then the inverse of those two Cliffords.

    The variables are the stage's qubits after `frame`, then the output of each Hadamard in
    `skeleton`. Each of those takes an ancilla, so that all phases can be applied at once.
    """

    frame: list[Gate]
    phases: dict[int, int]
    """The phase on each parity, in eighths."""
    offset: int
    """The global phase, in eighths."""
    start: Decomposition
    """The odd phases, with the input's own CS and CCZ gates as terms where they survive."""
    skeleton: list[Gate]

    def to_json(self) -> dict[str, Any]:
        return {
            "frame": _dump(self.frame),
            "phases": {hex(parity): eighths for parity, eighths in self.phases.items()},
            "offset": self.offset,
            "start": self.start.to_json(),
            "skeleton": _dump(self.skeleton),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Block:
        phases = {int(parity, 16): eighths for parity, eighths in data["phases"].items()}
        start = Decomposition.from_json(data["start"])
        return cls(_load(data["frame"]), phases, data["offset"], start, _load(data["skeleton"]))


@dataclass(frozen=True)
class Stage:
    """A part of the circuit: its blocks, then its Cliffords, then the fences that end it."""

    qubits: tuple[int, ...]
    """The circuit's qubit for each of the stage's own, on which all but `fences` are written."""
    blocks: list[Block]
    cliffords: list[Gate]
    offset: int
    """The global phase of the blocks and Cliffords beyond their own, in eighths."""
    in_place: list[Gate]
    """The stage as it stood, folded. It is used unless the blocks come out cheaper."""
    in_place_offset: int
    in_place_cost: int
    fences: list[Gate]

    def to_json(self) -> dict[str, Any]:
        lists = {key: _dump(getattr(self, key)) for key in ("cliffords", "in_place", "fences")}
        return vars(self) | lists | {"blocks": [block.to_json() for block in self.blocks]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Stage:
        lists: dict[str, Any] = {
            key: _load(data[key]) for key in ("cliffords", "in_place", "fences")
        }
        blocks = [Block.from_json(block) for block in data["blocks"]]
        parts: dict[str, Any] = {"qubits": tuple(data["qubits"]), "blocks": blocks}
        return cls(**data | lists | parts)


@dataclass(frozen=True)
class Program:
    shell: Circuit
    """The input's registers and the global phase, with no gates."""
    stages: list[Stage]
    model: CostModel
    unitary: bool
    cuts: int
    """How many times a stretch with no fence was split for its size."""
    derivation: Derivation | None = None
    """How the circuit that was compiled came from the input, if it was rewritten."""
    stays_as_it_is: bool = field(default=False, compare=False)
    """Whether all its gates were taken for fences. Up to version 6, that went without saying for
    a circuit that came of graphs and had no stage."""

    @property
    def blocks(self) -> list[Decomposition]:
        """The signature tensors, each as a decomposition that comes from the input."""
        return [block.start for stage in self.stages for block in stage.blocks]

    @property
    def fences(self) -> list[Gate]:
        return [gate for stage in self.stages for gate in stage.fences]

    @cached_property
    def counts_of_fences(self) -> Counts:
        return count(replace(self.shell, gates=self.fences), self.model)

    @property
    def is_rewritten(self) -> bool:
        return self.derivation is not None and bool(self.derivation.steps)

    @property
    def is_walked(self) -> bool:
        return self.derivation is not None and self.derivation.was_walked

    @property
    def is_verbatim(self) -> bool:
        """Whether it has nothing but its fences, which are to be written as they are."""
        return self.stays_as_it_is or self._is_of_graphs_alone

    @property
    def _is_of_graphs_alone(self) -> bool:
        has_graphs = self.derivation is not None and self.derivation.has_graphs
        return has_graphs and not any(stage.qubits for stage in self.stages)

    @property
    def rotations(self) -> int:
        return self.counts_of_fences.rotations

    @property
    def folded_cost(self) -> int:
        """The cost with no search."""
        return self.counts_of_fences.cost + sum(stage.in_place_cost for stage in self.stages)

    def cost(self, block_costs: Sequence[int]) -> int:
        """The cost of the circuit that blocks of these costs would give."""
        unsearched = sum(stage.in_place_cost for stage in self.stages if not stage.blocks)
        return unsearched + self.bound(block_costs)

    def bound(self, block_costs: Sequence[int]) -> int:
        """The program's cost, but that a stage with no blocks counts as nothing."""
        costs, total = iter(block_costs), self.counts_of_fences.cost
        for stage in self.stages:
            total += min(stage.in_place_cost, sum(next(costs) for _ in stage.blocks))
        return total

    @property
    def _says_that_it_stays(self) -> bool:
        return self.stays_as_it_is and not self._is_of_graphs_alone

    def _version(self) -> int:
        has_traces = self.derivation is not None and self.derivation.has_traces
        if has_traces or self.shell.assumed.discarded or self._says_that_it_stays:
            return 7
        if (derivation := self.derivation) is None:
            plain = not self.shell.variables and all(map(_fits_version_1, self.fences))
            return 3 if self.shell.assumed.zeros else 1 if plain else 2
        if derivation.has_graphs:
            return 6
        old_gates = (each.old for step in derivation.steps for each in step.replacements)
        if any(holds_multi_controlled(gates, MULTI_CONTROLLED_ROTATIONS) for gates in old_gates):
            return 5
        return 4 if derivation.then else 3

    def to_json(self) -> dict[str, Any]:
        return {
            "version": self._version(),
            "shell": self.shell.to_json(),
            "stages": [stage.to_json() for stage in self.stages],
            "model": self.model.value,
            "unitary": self.unitary,
            "cuts": self.cuts,
            **({"verbatim": True} if self._says_that_it_stays else {}),
        } | ({"derivation": self.derivation.to_json()} if self.derivation else {})

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Program:
        if data["version"] > FORMAT_VERSION:
            raise InputError(f"compiled in format {data['version']}, by a later alphatq: upgrade")
        stages = [Stage.from_json(stage) for stage in data["stages"]]
        shell = Circuit.from_json(data["shell"])
        derivation = Derivation.from_json(data["derivation"]) if "derivation" in data else None
        model = CostModel(data["model"])
        return cls(
            shell, stages, model, data["unitary"], data["cuts"], derivation, "verbatim" in data
        )
