"""Builds the output circuit from a compiled program and a decomposition of each block."""

import math
from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, Gate, Register, inverted, unused_name
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.price import Price
from alphatq.compilation.care import Care
from alphatq.compilation.cliffords import shortened
from alphatq.compilation.diagonal import diagonal_gates
from alphatq.compilation.gadgets import Ancillas, gadgetized_gates, jones_ccz
from alphatq.compilation.lightening import lightened
from alphatq.compilation.program import Program, Stage
from alphatq.tensors import CostModel, Decomposition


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
    care: Care,
) -> list[Gate]:
    gates: list[Gate] = []
    undo: list[Gate] = []
    for block, decomposition in zip(stage.blocks, decompositions, strict=True):
        gates += [gate.on(stage.qubits) for gate in undo + block.frame]
        if block.skeleton:
            gates += gadgetized_gates(block, decomposition, stage.qubits, ancillas, care)
        else:
            gates += diagonal_gates(block.phases, decomposition, stage.qubits, care)
        undo = inverted(block.frame + block.skeleton)
    tail = undo + stage.cliffords
    tail = tail if exact_phase else shortened(tail, len(stage.qubits))
    return gates + [gate.on(stage.qubits) for gate in tail]


def _fence_in_clifford_t(fence: Gate) -> list[Gate]:
    if not fence.bodies:
        return in_clifford_t(fence)
    bodies = ([part for g in body for part in _fence_in_clifford_t(g)] for body in fence.bodies)
    return [fence.with_bodies(bodies)]


def _with_jones_gadgets(gates: Sequence[Gate], ancillas: Ancillas) -> list[Gate]:
    ancilla = ancillas.first_qubit + ancillas.qubits
    lowered = []
    for gate in gates:
        if gate.name == "ccz":
            ancillas.take(ancilla - ancillas.first_qubit + 1)
            lowered += jones_ccz(gate.qubits, ancilla, ancillas)
        else:
            lowered.append(gate)
    return lowered


def synthesize(program: Program, decompositions: Sequence[Decomposition] | None) -> Circuit:
    """The circuit for one decomposition of each of `program.blocks`. It is not yet verified.

    A stage keeps its own gates, folded, if that is no dearer, or if there are no decompositions.
    """
    if decompositions is not None and len(decompositions) != len(program.blocks):
        raise ValueError(f"{len(program.blocks)} blocks, but {len(decompositions)} decompositions")
    shell, model, remaining = program.shell, program.model, iter(decompositions or ())
    ancillas, price = Ancillas(shell.num_qubits, shell.num_bits), Price(model)
    gates: list[Gate] = []
    offset, care = 0, Care.of(decompositions or ())
    for stage in program.stages:
        own = [
            lightened(_in_gates_of(model, next(remaining))) for _ in stage.blocks if decompositions
        ]
        if own and price.of_terms(own) < price.of(stage.in_place_cost):
            gates += _stage_gates(stage, own, program.unitary, ancillas, care)
            offset += stage.offset + sum(block.offset for block in stage.blocks)
        else:
            gates += [gate.on(stage.qubits) for gate in stage.in_place]
            offset += stage.in_place_offset
        for fence in stage.fences:
            gates += [fence] if model is CostModel.FACTORY else _fence_in_clifford_t(fence)
    if model is CostModel.JONES:
        gates = _with_jones_gadgets(gates, ancillas)

    taken = [register.name for register in shell.qregs + shell.cregs]
    taken += [variable.name for variable in shell.variables]
    qregs = shell.qregs + (Register(unused_name("anc", taken), ancillas.qubits),) * (
        ancillas.qubits > 0
    )
    prefix = unused_name("m", taken)
    cregs = shell.cregs + tuple(Register(f"{prefix}{i}", 1) for i in range(ancillas.bits))
    phase = (shell.phase + offset % 8 * math.pi / 4) % math.tau if program.unitary else 0.0
    return replace(shell, qregs=qregs, cregs=cregs, gates=gates, phase=phase)
