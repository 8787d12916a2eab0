"""What makes one circuit cheaper than another."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.gate_table import GATES
from alphatq.tensors import CostModel

T_PER_ROTATION = 50
"""About what synthesis takes: `3·log2(1/ε)` T gates, for an error `ε` of 10⁻⁵."""

_CLIFFORDS_WITHIN = {CostModel.NONE: (2, 6), CostModel.JONES: (2, 5), CostModel.FACTORY: (0, 0)}
"""The two-qubit Cliffords that an output has for a CS, and for a CCZ."""

_Choice = TypeVar("_Choice")


def t_gates_within(error: float, fallback: bool = False) -> float:
    """About what the synthesis of one rotation takes on average, within this diamond distance."""
    if fallback:
        return max(1.1 * math.log2(1 / error) + 2, 2.0)
    return max(3 * math.log2(1 / error) + 1, 2.0)


@dataclass(frozen=True)
class Price:
    """In T gates: the cost, which is that of the T, CS and CCZ gates, the rotations, and the
    two-qubit Cliffords. Every choice between circuits, or parts of one, is made by this."""

    model: CostModel
    rotation: int = T_PER_ROTATION
    two_qubit: float = 0.0
    volume: bool = False
    """Whether the price of a whole circuit is its expected one, times its qubits."""
    fallback: bool = False
    """Whether rotations may be projective."""
    catalyst_users: int | None = None
    """For the body of a loop, how many runs share the catalysts that are prepared outside it."""

    @classmethod
    def within(cls, model: CostModel, circuit: Circuit, fallback: bool = False) -> "Price":
        """With an `epsilon`, a rotation is charged for an even share of it."""
        if (epsilon := circuit.assumed.epsilon) is None:
            return cls(model)
        share = epsilon / max(count(circuit).rotations, 1)
        return cls(model, round(t_gates_within(share, fallback)), fallback=fallback)

    def of(self, cost: float, rotations: int = 0, two_qubit: int = 0) -> float:
        return cost + self.rotation * rotations + self.two_qubit * two_qubit

    def on_qubits(self, price: float, qubits: int) -> float:
        return price * qubits if self.volume else price

    @property
    def needs_the_circuit(self) -> bool:
        """Whether it depends on more than the decompositions tell."""
        return bool(self.two_qubit) or self.volume

    @property
    def two_qubit_in_a_toffoli(self) -> int:
        return _CLIFFORDS_WITHIN[self.model][1]

    def two_qubit_in(self, counts: Counts) -> int:
        """With those that its CS and CCZ gates take when they are written out."""
        cs, ccz = _CLIFFORDS_WITHIN[self.model]
        within = cs * counts.cs + ccz * counts.ccz
        if self.model is CostModel.JONES:
            # A CCZ under classical control has no gadget: three T gates more, and one CNOT.
            within += (counts.cost - self.model.cost(counts.t, counts.cs, counts.ccz)) // 3
        return counts.two_qubit + within

    def two_qubit_among(self, gates: Iterable[Gate]) -> int:
        """The two-qubit Cliffords that some Clifford+T gates take when they are written out."""
        cs, ccz = _CLIFFORDS_WITHIN[self.model]
        within = {"two_qubit": 1, "cs": cs, "ccz": ccz}
        each = {name: within.get(gate.counted_as, 0) for name, gate in GATES.items()}
        return sum([each[gate.name] for gate in gates])

    def of_counts(self, counts: Counts) -> float:
        if self.volume:
            return self.expected(counts)
        return self.of(counts.cost, counts.rotations, self.two_qubit_in(counts))

    def expected(self, counts: Counts) -> float:
        """With the mean cost over the outcomes."""
        price = self.of(counts.expected_cost, counts.rotations, self.two_qubit_in(counts))
        return self.on_qubits(price, counts.qubits)

    def of_circuit(self, circuit: Circuit) -> float:
        return self.of_counts(count(circuit, self.model))

    def rank(self, counts: Counts) -> tuple[float, float, int]:
        """The expected price breaks a tie, and then the two-qubit gates."""
        return self.of_counts(counts), self.expected(counts), counts.two_qubit

    def cheapest(self, choices: Iterable[_Choice], counts: Callable[[_Choice], Counts]) -> _Choice:
        """The first of those that rank best."""
        return min(choices, key=lambda choice: self.rank(counts(choice)))
