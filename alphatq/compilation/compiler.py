"""Compiles a circuit into stages of signature tensors."""

import math
from dataclasses import replace
from itertools import groupby

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.compilation import splitting, tuning
from alphatq.compilation.bodies import rewrite_bodies
from alphatq.compilation.peephole import cancel_neighbors
from alphatq.compilation.program import Program, Stage
from alphatq.compilation.sizing import Splitter
from alphatq.compilation.stages import CompileOptions
from alphatq.compilation.steps import cost_in_place, t_count, to_gates, to_steps
from alphatq.compilation.t_merging import fold
from alphatq.deadline import NO_DEADLINE, Deadline
from alphatq.tensors import CostModel


def compile_circuit(
    circuit: Circuit, options: CompileOptions, deadline: Deadline = NO_DEADLINE
) -> Program:
    """Folds the circuit, cuts it at its fences, and turns each stretch into blocks. What a large
    one has left at the deadline is only folded."""
    circuit = decompose_multi_controlled(circuit)
    steps = splitting.fences_last(to_steps(circuit.gates))
    gadgets = options.model is not CostModel.NONE
    folded = fold(steps, keep_gadgets=gadgets)
    tied = splitting.ties((fold(steps) if gadgets else folded).merges, len(steps))
    splitter = Splitter(options, total := t_count(folded.steps))
    is_large = total > tuning.SMALL_CIRCUIT
    only_folds = not (options.searched or gadgets) and is_large
    stages, qubits = list[Stage](), tuple(range(circuit.num_qubits))
    position = cuts = 0
    for fenced, group in groupby(folded.steps, lambda s: isinstance(s, Gate) and s.is_fence):
        run = list(group)
        if not fenced:
            drafts = splitter.drafts(run, tied[position : position + len(run)])
            first, done = len(stages), 0
            while done < len(run) and not (only_folds or (is_large and deadline.expired())):
                stages.append((draft := next(drafts)).stage())
                done += draft.length
            if rest := run[done:]:
                gates, cost = to_gates(rest, options.model), cost_in_place(rest, options.model)
                stages.append(Stage(qubits, [], [], 0, gates, 0, cost, []))
            cuts += len(stages) - first - 1
        else:
            last = stages.pop() if stages else Stage((), [], [], 0, [], 0, 0, [])
            stages.append(replace(last, fences=[step for step in run if isinstance(step, Gate)]))
        position += len(run)
    shell = replace(circuit, gates=[], phase=circuit.phase + folded.phase % 8 * math.pi / 4)
    return Program(shell, stages, options.model, options.unitary, cuts)


def verbatim_program(circuit: Circuit, options: CompileOptions) -> Program:
    """A program with no blocks, whose every gate is taken for a fence."""
    stage = Stage((), [], [], 0, [], 0, 0, circuit.gates)
    shell = replace(circuit, gates=[])
    return Program(shell, [stage], options.model, options.unitary, 0, stays_as_it_is=True)


def _folded(circuit: Circuit, model: CostModel) -> Circuit:
    folded = fold(to_steps(circuit.gates), keep_gadgets=model is not CostModel.NONE)
    gates = cancel_neighbors(to_gates(folded.steps, model))
    return replace(circuit, gates=gates, phase=circuit.phase + folded.phase % 8 * math.pi / 4)


def model_in_bodies(model: CostModel) -> CostModel:
    """Classical control encloses no ancilla, so it has no use for the Jones gadget."""
    return CostModel.NONE if model is CostModel.JONES else model


def _with_folded_bodies(circuit: Circuit, model: CostModel) -> Circuit:
    """Folds what classical control encloses, and leaves the rest."""
    return rewrite_bodies(circuit, lambda body, _: _folded(body, model_in_bodies(model)))


def fold_circuit(circuit: Circuit, model: CostModel) -> Circuit:
    """Folding alone. It adds no gate on two qubits that had none between them."""
    return _folded(_with_folded_bodies(decompose_multi_controlled(circuit), model), model)
