"""What makes one circuit cheaper than another."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.tensors import CostModel, Decomposition

T_PER_ROTATION = 50
"""About what synthesis takes: `3·log2(1/ε)` T gates, for an error `ε` of 10⁻⁵."""

_Choice = TypeVar("_Choice")


@dataclass(frozen=True)
class Price:
    """In T gates: the cost, which is that of the T, CS and CCZ gates, and the rotations.

    Every choice between circuits, or parts of one, is made by this. The search compares costs
    alone, since a decomposition has nothing else.
    """

    model: CostModel

    def of(self, cost: int, rotations: int = 0) -> int:
        return cost + T_PER_ROTATION * rotations

    def of_counts(self, counts: Counts) -> int:
        return self.of(counts.cost, counts.rotations)

    def of_circuit(self, circuit: Circuit) -> int:
        return self.of_counts(count(circuit, self.model))

    def of_terms(self, decompositions: Iterable[Decomposition]) -> int:
        return self.of(sum(each.cost(self.model) for each in decompositions))

    def cheapest(self, choices: Iterable[_Choice], counts: Callable[[_Choice], Counts]) -> _Choice:
        """Fewer two-qubit gates break a tie, and then the order."""
        return min(choices, key=lambda c: (self.of_counts(counts(c)), counts(c).two_qubit))
