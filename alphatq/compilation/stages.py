"""Compiles a stretch, or a part of one, into a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from alphatq.circuits.circuit import Gate
from alphatq.compilation.blocks import Gadgetized, Layering, Rotations, gadgetize, layer
from alphatq.compilation.folding import Folded, fold
from alphatq.compilation.program import Block, Stage
from alphatq.compilation.steps import Step, cost_in_place, t_count, to_gates
from alphatq.compilation.tuning import HOPELESS_EXCESS
from alphatq.errors import InputError
from alphatq.tensors import CostModel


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


class StageDraft:
    """Steps with no fence among them, on qubits of their own, folded as far as they go."""

    def __init__(self, steps: Sequence[Step], options: CompileOptions) -> None:
        self.options = options
        self.qubits = tuple(sorted({q for step in steps for q in step.qubits}))
        local = {q: i for i, q in enumerate(self.qubits)}
        self.kept = Folded([step.on(local) for step in steps])
        self.merged = self.kept if options.model is CostModel.NONE else fold(self.kept.steps)
        self.t_count = t_count(self.merged.steps)

    @cached_property
    def gadgetized(self) -> Gadgetized:
        return gadgetize(Rotations(self.merged.steps, len(self.qubits)))

    def variables(self, limit: int) -> int:
        """The size of its tensors, or any number past the limit if the qubits alone are."""
        if not self.t_count:
            return 0
        if self.options.unitary or len(self.qubits) > HOPELESS_EXCESS * limit:
            return len(self.qubits)
        return len(self.qubits) + len(self.gadgetized.hadamards)

    def stage(self) -> Stage:
        model, unitary = self.options.model, self.options.unitary
        compiled, blocks = self.kept if unitary else self.merged, list[Block]()
        if self.t_count and unitary:
            blocks = layer(Rotations(compiled.steps, len(self.qubits)), self.options.layering)
        elif self.t_count:
            blocks = [self.gadgetized.block]
        plain = min(self.kept, self.merged, key=lambda folded: cost_in_place(folded.steps, model))
        return Stage(
            qubits=self.qubits,
            blocks=blocks,
            cliffords=_cliffords(compiled.steps) if blocks else [],
            offset=compiled.phase % 8,
            in_place=to_gates(plain.steps, model),
            in_place_offset=plain.phase % 8,
            in_place_cost=cost_in_place(plain.steps, model),
            fences=[],
        )
