"""What makes one circuit cheaper than another."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.tensors import CostModel, Decomposition

T_PER_ROTATION = 50
"""About what synthesis takes: `3·log2(1/ε)` T gates, for an error `ε` of 10⁻⁵."""

_Choice = TypeVar("_Choice")


def t_gates_within(error: float) -> float:
    """About what the synthesis of one rotation takes, within this diamond distance."""
    return max(3 * math.log2(1 / error) + 1, 2.0)


@dataclass(frozen=True)
class Price:
    """In T gates: the cost, which is that of the T, CS and CCZ gates, and the rotations.

    Every choice between circuits, or parts of one, is made by this. The search compares costs
    alone, since a decomposition has nothing else.
    """

    model: CostModel
    rotation: int = T_PER_ROTATION

    @classmethod
    def within(cls, model: CostModel, circuit: Circuit) -> "Price":
        """With an `epsilon`, a rotation is charged for an even share of it."""
        if (epsilon := circuit.assumed.epsilon) is None:
            return cls(model)
        return cls(model, round(t_gates_within(epsilon / max(count(circuit).rotations, 1))))

    def of(self, cost: int, rotations: int = 0) -> int:
        return cost + self.rotation * rotations

    def of_counts(self, counts: Counts) -> int:
        return self.of(counts.cost, counts.rotations)

    def of_circuit(self, circuit: Circuit) -> int:
        return self.of_counts(count(circuit, self.model))

    def of_terms(self, decompositions: Iterable[Decomposition]) -> int:
        return self.of(sum(each.cost(self.model) for each in decompositions))

    def cheapest(self, choices: Iterable[_Choice], counts: Callable[[_Choice], Counts]) -> _Choice:
        """Fewer two-qubit gates break a tie, and then the order."""
        return min(choices, key=lambda c: (self.of_counts(counts(c)), counts(c).two_qubit))
