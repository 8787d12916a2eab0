"""Builds the output circuit from a compiled program and a decomposition of each block."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Circuit, Gate, Register, unused_name
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.price import Price
from alphatq.compilation.cliffords import shortened
from alphatq.compilation.diagonal import diagonal_gates
from alphatq.compilation.effort import SynthesisEffort
from alphatq.compilation.gadgets import Ancillas, gadgetized_gates, jones_ccz
from alphatq.compilation.peephole import tidy_cliffords
from alphatq.compilation.program import Program, Stage
from alphatq.compilation.sparsification import sparsify_parities
from alphatq.tensors import CostModel, Decomposition

Choices = Sequence[Sequence[Decomposition]]
"""For each block, decompositions of its tensor."""


def _in_gates_of(model: CostModel, decomposition: Decomposition) -> Decomposition:
    """Writes out in T gates the terms that the cost model has no gadget for."""
    if model is CostModel.FACTORY:
        return decomposition
    if model is CostModel.NONE:
        return decomposition.expanded()
    rest = Decomposition(decomposition.dimension, decomposition.t, decomposition.cs)
    return Decomposition(decomposition.dimension, rest.points, (), decomposition.ccz)


def _stage_gates(
    stage: Stage,
    decompositions: Sequence[Decomposition],
    exact_phase: bool,
    ancillas: Ancillas,
    effort: SynthesisEffort,
) -> list[Gate]:
    gates: list[Gate] = []
    undo: list[Gate] = []
    for block, decomposition in zip(stage.blocks, decompositions, strict=True):
        gates += [gate.on(stage.qubits) for gate in undo + block.frame]
        if block.skeleton:
            gates += gadgetized_gates(block, decomposition, stage.qubits, ancillas, effort)
        else:
            gates += diagonal_gates(block.phases, decomposition, stage.qubits, effort)
        undo = inverted(block.frame + block.skeleton)
    tail = undo + stage.cliffords
    tail = tail if exact_phase else shortened(tail, len(stage.qubits))
    return gates + [gate.on(stage.qubits) for gate in tail]


def _fence_in_clifford_t(fence: Gate) -> list[Gate]:
    if not fence.bodies:
        return in_clifford_t(fence)
    bodies = ([part for g in body for part in _fence_in_clifford_t(g)] for body in fence.bodies)
    return [fence.with_bodies(bodies)]


def _with_jones_gadgets(gates: Sequence[Gate], ancillas: Ancillas, in_use: int) -> list[Gate]:
    result = []
    for gate in gates:
        if gate.name == "ccz":
            result += jones_ccz(gate.qubits, ancillas.take(in_use + 1)[-1], ancillas)
        else:
            result.append(gate)
    return result


class _Synthesized(NamedTuple):
    """One way to write a stage."""

    gates: list[Gate]
    cost: int
    offset: int
    ancillas: Ancillas
    """As it leaves them."""
    hadamards: int = 0


class _StageWriter(NamedTuple):
    program: Program
    price: Price
    effort: SynthesisEffort

    def _in_place(self, stage: Stage, ancillas: Ancillas) -> _Synthesized:
        is_moved = bool(stage.qubits) and stage.qubits[-1] >= len(stage.qubits)
        gates = [gate.on(stage.qubits) for gate in stage.in_place] if is_moved else stage.in_place
        return _Synthesized(gates, stage.in_place_cost, stage.in_place_offset, ancillas)

    def _from_terms(
        self, stage: Stage, terms: Sequence[Decomposition], start: Ancillas
    ) -> _Synthesized:
        terms, ancillas = [sparsify_parities(each) for each in terms], replace(start)
        gates = _stage_gates(stage, terms, self.program.unitary, ancillas, self.effort)
        offset = stage.offset + sum(block.offset for block in stage.blocks)
        hadamards = max(block.start.dimension for block in stage.blocks) - len(stage.qubits)
        return _Synthesized(gates, self._cost(terms), offset, ancillas, hadamards)

    def _cost(self, terms: Sequence[Decomposition]) -> int:
        return sum(each.cost(self.program.model) for each in terms)

    def _rank(self, built: _Synthesized) -> tuple[float, int]:
        two_qubit = self.price.two_qubit_among(built.gates)
        return self.price.of(built.cost, 0, two_qubit), two_qubit

    def cheapest(self, stage: Stage, choices: Choices, ancillas: Ancillas) -> _Synthesized:
        """The first choices of all its blocks go together, then the second ones, and so on."""
        rounds = range(max(map(len, choices), default=0))
        given = [[own[k if k < len(own) else 0] for own in choices] for k in rounds]
        if self.price.two_qubit and choices:
            given.append([block.start for block in stage.blocks])
        ways = dict.fromkeys(tuple(_in_gates_of(self.price.model, d) for d in way) for way in given)
        built = [self._in_place(stage, ancillas)] if self.price.two_qubit else []
        for terms in sorted(ways, key=self._cost):
            cost, least = self._cost(terms), min(map(self._rank, built), default=(math.inf, 0))
            if cost < stage.in_place_cost and cost <= least[0]:
                built.append(self._from_terms(stage, terms, ancillas))
        return min(built, key=self._rank) if built else self._in_place(stage, ancillas)


def _synthesized(program: Program, choices: Choices | None, price: Price) -> Circuit:
    """A stage keeps its own gates, folded, if that is no dearer."""
    if choices is not None and len(choices) != len(program.blocks):
        raise ValueError(f"{len(program.blocks)} blocks, but {len(choices)} decompositions")
    shell, model, remaining = program.shell, program.model, iter(choices or ())
    effort = SynthesisEffort.of([own[0] for own in choices or ()])
    writer = _StageWriter(program, replace(price, model=model), effort)
    ancillas, gates, offset = Ancillas(shell.num_qubits, shell.num_bits), list[Gate](), 0
    for stage in program.stages:
        built = writer.cheapest(stage, [next(remaining) for _ in stage.blocks if choices], ancillas)
        ancillas, offset = built.ancillas, offset + built.offset
        if model is CostModel.JONES:
            gates += _with_jones_gadgets(built.gates, ancillas, built.hadamards)
        else:
            gates += built.gates
        for fence in stage.fences:
            gates += [fence] if model is CostModel.FACTORY else _fence_in_clifford_t(fence)

    taken = shell.names
    qregs = shell.qregs
    if ancillas.qubits:
        qregs += (Register(unused_name("anc", taken), ancillas.qubits),)
    prefix = unused_name("m", taken)
    cregs = shell.cregs + tuple(Register(f"{prefix}{i}", 1) for i in range(ancillas.bits))
    keeps_phase = program.unitary or shell.assumed.keeps_branch_phases
    phase = (shell.phase + offset % 8 * math.pi / 4) % math.tau if keeps_phase else 0.0
    return replace(shell, qregs=qregs, cregs=cregs, gates=gates, phase=phase)


def finish(program: Program, choices: Choices | None, price: Price | None = None) -> Circuit:
    """The cheapest circuit, given some decompositions of each of `program.blocks`, and with none
    the input, folded. It is not yet verified."""
    circuit = _synthesized(program, choices, price or Price(program.model))
    return circuit if program.is_verbatim else tidy_cliffords(circuit, program.shell.num_qubits)
