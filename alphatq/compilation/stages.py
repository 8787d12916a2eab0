"""Compiles a stretch, or a part of one, into a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from alphatq.circuits.circuit import Gate
from alphatq.circuits.price import Price
from alphatq.compilation.blocks import Gadgetized, Layering, Rotations, gadgetize, layer
from alphatq.compilation.program import Block, Stage
from alphatq.compilation.steps import Step, cost_in_place, t_count, to_gates
from alphatq.compilation.t_merging import Folded, fold
from alphatq.compilation.tuning import HOPELESS_EXCESS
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
    """How a layered compilation assigns rotations to blocks."""
    hadamards: int | None = None
    """The most that a stage may teleport, each with an ancilla."""
    two_qubit_cost: float = 0.0
    most_gates: int | None = None
    """The most T, CS and CCZ gates in a stage. Short stages have short parities."""
    searched: bool = True
    """If not, a large circuit is only folded, and has no blocks."""

    @property
    def layered(self) -> bool:
        """Whether a stage is a row of commuting layers, which need no ancilla."""
        return self.unitary or self.hadamards == 0


def _cliffords(steps: Sequence[Step]) -> list[Gate]:
    return [g for step in steps for g in ([step] if isinstance(step, Gate) else step.cliffords())]


class StageDraft:
    """Steps with no fence among them, on qubits of their own, folded as far as they go."""

    def __init__(self, steps: Sequence[Step], options: CompileOptions) -> None:
        self.options, self.length = options, len(steps)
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
        if self.options.layered or len(self.qubits) > HOPELESS_EXCESS * limit:
            return len(self.qubits)
        return len(self.qubits) + len(self.gadgetized.hadamards)

    @property
    def has_ancillas_enough(self) -> bool:
        most = self.options.hadamards
        if most is None or self.options.layered or not self.t_count:
            return True
        return len(self.gadgetized.hadamards) <= most

    def _price(self, folded: Folded) -> float:
        price = Price(self.options.model, two_qubit=self.options.two_qubit_cost)
        gates = to_gates(folded.steps, price.model) if price.two_qubit else []
        return price.of(cost_in_place(folded.steps, price.model), 0, price.two_qubit_among(gates))

    def stage(self) -> Stage:
        model, layered = self.options.model, self.options.layered
        compiled, blocks = self.kept if layered else self.merged, list[Block]()
        if self.t_count and layered:
            blocks = layer(Rotations(compiled.steps, len(self.qubits)), self.options.layering)
        elif self.t_count:
            blocks = [self.gadgetized.block]
        plain = (
            self.kept if self.kept is self.merged else min(self.kept, self.merged, key=self._price)
        )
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
