"""Compiles a circuit into stages of signature tensors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.compilation import splitting
from alphatq.compilation.blocks import Gadgetised, Layering, Rotations, gadgetise, layer
from alphatq.compilation.folding import Folded, fold
from alphatq.compilation.peephole import cancel_neighbours
from alphatq.compilation.program import Block, Program, Stage
from alphatq.compilation.steps import Diagonal, Step, cost_in_place, t_count, to_gates, to_steps
from alphatq.errors import InputError
from alphatq.tensors import CostModel

_MOST_VARIABLES = 640
"""Larger tensors are split even without `max_qubits`: the search's memory grows with the cube."""
_MOST_DIAGONALS = 5000
"""The most T, CS and CCZ gates that are tried as one tensor."""
_SMALL_CIRCUIT = 3000
"""Up to this T-count, a unitary compilation takes each stretch whole..."""
_UNITARY_DIAGONALS = 48
"""...and past it this many gates at a time, which keeps the parities short."""
_WEIGHT_ALLOWANCE = 150_000
_WEIGHT_PER_T = 12
"""The parities of all tensors may weigh the allowance, and this much more for each T gate. The
output's size follows that weight, so tensors that are too dense for it are split."""


@dataclass(frozen=True)
class CompileOptions:
    model: CostModel = CostModel.NONE
    unitary: bool = False
    """Adds no ancilla, measurement or condition."""
    max_qubits: int | None = None
    """The most variables in a tensor."""
    seed: int = 0
    layering: Layering = field(default_factory=Layering)
    """How a unitary compilation assigns rotations to blocks."""

    def __post_init__(self) -> None:
        if self.unitary and self.model is CostModel.JONES:
            raise InputError("'jones' measures an ancilla, so it cannot be unitary: use 'factory'")
        if self.max_qubits is not None and self.max_qubits < 3:
            raise InputError(f"a Toffoli needs max_qubits of at least 3, not {self.max_qubits}")


def _cliffords(steps: Sequence[Step]) -> list[Gate]:
    return [g for step in steps for g in ([step] if isinstance(step, Gate) else step.cliffords())]


def _diagonals(steps: Sequence[Step]) -> list[int]:
    return [i for i, step in enumerate(steps) if isinstance(step, Diagonal)]


class _Compiler:
    def __init__(self, options: CompileOptions, total_t: int) -> None:
        self.options, self.cuts = options, 0
        self.limit = options.max_qubits or _MOST_VARIABLES
        self.weight_per_t = _WEIGHT_PER_T + _WEIGHT_ALLOWANCE / max(total_t, 1)
        many = options.unitary and total_t > _SMALL_CIRCUIT
        self.most_diagonals = _UNITARY_DIAGONALS if many else _MOST_DIAGONALS

    def _parts(self, steps: list[Step], cuts: list[int], tied: np.ndarray) -> Iterator[Stage]:
        bounds = sorted({0, *cuts, len(steps)})
        if len(bounds) == 2:
            bounds = [0, len(steps) // 2, len(steps)]
        self.cuts += len(bounds) - 2
        for start, end in pairwise(bounds):
            yield from self.stages(steps[start:end], tied[start:end])

    def _cuts(self, steps: list[Step], whole: Gadgetised, tied: np.ndarray) -> list[int] | None:
        """Where to cut a stretch whose tensor is too large or too dense, or else None."""
        block, hadamards, options = whole.block, whole.hadamards, self.options
        if block.start.dimension > self.limit:
            if options.max_qubits:
                return splitting.merged_cuts(steps, hadamards, self.limit, tied, options.seed)
            share = self.limit / block.start.dimension
        else:
            weight = sum(parity.bit_count() for parity in block.phases)
            share = self.weight_per_t * t_count(steps) / max(weight, 1)
        if share >= 1 or (options.max_qubits and block.start.dimension <= 64):
            return None
        marks = _diagonals(steps)
        return splitting.loose_cuts(marks, max(1, int(0.9 * share * len(marks))), tied)

    def stages(self, steps: list[Step], tied: np.ndarray) -> Iterator[Stage]:
        """The stages of a stretch with no fence."""
        options, marks = self.options, _diagonals(steps)
        qubits = tuple(sorted({q for step in steps for q in step.qubits}))
        if len(marks) > self.most_diagonals:
            cuts = splitting.loose_cuts(marks, self.most_diagonals, tied)
            yield from self._parts(steps, cuts, tied)
            return
        if marks and len(qubits) > self.limit and (options.unitary or len(qubits) > 4 * self.limit):
            yield from self._parts(steps, [], tied)
            return
        local = {q: i for i, q in enumerate(qubits)}
        kept = Folded([step.on(local) for step in steps])
        merged = kept if options.model is CostModel.NONE else fold(kept.steps)
        compiled = kept if options.unitary else merged
        blocks: list[Block] = []
        if t_count(merged.steps) and options.unitary:
            blocks = layer(Rotations(compiled.steps, len(qubits)), options.layering)
        elif t_count(merged.steps):
            whole = gadgetise(Rotations(compiled.steps, len(qubits)))
            if (cuts_or_none := self._cuts(steps, whole, tied)) is not None:
                yield from self._parts(steps, cuts_or_none, tied)
                return
            blocks = [whole.block]
        plain = min(kept, merged, key=lambda folded: cost_in_place(folded.steps, options.model))
        yield Stage(
            qubits,
            blocks,
            _cliffords(compiled.steps) if blocks else [],
            compiled.phase % 8,
            to_gates(plain.steps, options.model),
            plain.phase % 8,
            cost_in_place(plain.steps, options.model),
            [],
        )


def compile_circuit(circuit: Circuit, options: CompileOptions) -> Program:
    """Folds the circuit, cuts it at its fences, and turns each stretch into blocks."""
    steps = splitting.fences_last(to_steps(circuit.gates))
    gadgets = options.model is not CostModel.NONE
    folded = fold(steps, keep_gadgets=gadgets)
    tied = splitting.ties((fold(steps) if gadgets else folded).merges, len(steps))
    compiler = _Compiler(options, t_count(folded.steps))
    stages: list[Stage] = []
    position = 0
    for fenced, group in groupby(folded.steps, lambda s: isinstance(s, Gate) and s.is_fence):
        run = list(group)
        if not fenced:
            stages += compiler.stages(run, tied[position : position + len(run)])
        else:
            last = stages.pop() if stages else Stage((), [], [], 0, [], 0, 0, [])
            stages.append(replace(last, fences=[step for step in run if isinstance(step, Gate)]))
        position += len(run)
    shell = replace(circuit, gates=[], phase=circuit.phase + folded.phase % 8 * math.pi / 4)
    return Program(shell, stages, options.model, options.unitary, compiler.cuts)


def fold_circuit(circuit: Circuit, model: CostModel) -> Circuit:
    """Folding alone. It adds no gate on two qubits that had none between them."""
    folded = fold(to_steps(circuit.gates), keep_gadgets=model is not CostModel.NONE)
    gates = cancel_neighbours(to_gates(folded.steps, model))
    return replace(circuit, gates=gates, phase=circuit.phase + folded.phase % 8 * math.pi / 4)
