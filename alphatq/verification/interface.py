"""What two circuits have in common, and so what is compared."""

from dataclasses import dataclass

from alphatq.circuits.circuit import CLIFFORD_T, Gate


@dataclass(frozen=True)
class Interface:
    """The qubits and bits that two circuits share. Any others are ancillas and their outcomes."""

    qubits: int
    bits: int
    bits_start_at_zero: bool = True
    """Otherwise the circuits must agree whatever the bits hold at the start."""
    clean: frozenset[int] = frozenset()
    """The ancillas that must end in |0>. The others are discarded."""
    locals_count: bool = False
    """Whether local variables must end the same, as they must in a part of a circuit."""
    zeros: frozenset[int] = frozenset()
    """The shared qubits that start in |0>."""

    def is_anchor(self, gate: Gate) -> bool:
        """Whether it is a fence that both circuits must hold, for a sum over paths to compare them.

        The other fences measure or reset an ancilla, or depend on such an outcome.
        """
        if gate.condition:
            return gate.condition.bits[-1] < self.bits
        if gate.name in CLIFFORD_T:
            return False
        if gate.name == "measure":
            return gate.bits[0] < self.bits
        return gate.name != "reset" or gate.qubits[0] < self.qubits


def unmeasured_ancillas(gates: list[Gate], first_ancilla: int) -> frozenset[int]:
    """The ancillas that do not end with a measurement or a reset, or the X that completes one."""
    outcomes: dict[int, tuple[int, ...]] = {}
    unmeasured: set[int] = set()
    for gate in gates:
        for q in gate.qubits:
            if q < first_ancilla:
                continue
            outcome = outcomes.pop(q, None)
            if gate.name in ("measure", "reset") and not gate.condition:
                outcomes[q] = gate.bits
                unmeasured.discard(q)
            elif gate.name != "x" or gate.condition != (outcome, 1):
                unmeasured.add(q)
    return frozenset(unmeasured)
