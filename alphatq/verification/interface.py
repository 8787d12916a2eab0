"""What is observable of two circuits, and so what every check compares, with or without an error.

That is the joint state of the narrower circuit's qubits and declared bits, and of the variables
that are inputs or outputs. Ancillas, further bits and local variables are discarded.
"""

from dataclasses import dataclass, replace

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.expressions import Variable
from alphatq.circuits.gate_table import CLIFFORD_T, COLLAPSING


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
    zero_bits: frozenset[int] = frozenset()
    """The bits that start at 0 though the others need not."""
    discarded: frozenset[int] = frozenset()
    """The shared bits whose last values do not count. Only a measured trace makes use of that."""
    keeps_branch_phases: bool = False

    @classmethod
    def of(cls, circuit: Circuit, ancillas: int = 0) -> "Interface":
        """Between a circuit and a rewriting of it, which must return its ancillas to |0>."""
        n, (zeros, _, discarded, keeps_branch_phases) = circuit.num_qubits, circuit.assumed
        return cls(
            n + ancillas,
            circuit.num_bits,
            circuit.bits_start_at_zero,
            zeros=zeros.union(range(n, n + ancillas)),
            zero_bits=circuit.zero_bits,
            discarded=discarded,
            keeps_branch_phases=keeps_branch_phases,
        )

    @classmethod
    def between(cls, first: Circuit, second: Circuit, share_locals: bool = False) -> "Interface":
        """`first` is the narrower. With `share_locals`, its local bits are compared too.

        That asks for more than equivalence, but a sum over paths needs it.
        """
        bits = first.num_bits if share_locals else first.declared_bits
        zeros = frozenset(
            q for q in first.assumed.zeros | second.assumed.zeros if q < first.num_qubits
        )
        discarded = first.assumed.discarded | second.assumed.discarded
        at_zero = first.bits_start_at_zero and second.bits_start_at_zero

        def is_zero_in(circuit: Circuit, bit: int) -> bool:
            is_absent = bit >= circuit.num_bits and (bit >= bits or bit in discarded)
            return circuit.bits_start_at_zero or bit in circuit.zero_bits or is_absent

        zero_bits = frozenset(
            bit
            for bit in first.zero_bits | second.zero_bits
            if is_zero_in(first, bit) and is_zero_in(second, bit)
        )
        ours, theirs = first.assumed, second.assumed
        return cls(
            first.num_qubits,
            bits,
            at_zero,
            zeros=zeros,
            zero_bits=zero_bits,
            discarded=discarded,
            keeps_branch_phases=ours.keeps_branch_phases and theirs.keeps_branch_phases,
        )

    def in_the_middle(self) -> "Interface":
        """For a part of the circuits, which may meet any state and be followed by anything."""
        return replace(self, bits_start_at_zero=False, zero_bits=frozenset(), locals_count=True)

    def starts_at_zero(self, bit: int) -> bool:
        return self.bits_start_at_zero or bit in self.zero_bits

    def keeps(self, bit: int) -> bool:
        return bit < self.bits and bit not in self.discarded

    def observes(self, variable: Variable) -> bool:
        return variable.role in ("input", "output") or (
            self.locals_count and variable.role == "local"
        )

    def is_anchor(self, gate: Gate) -> bool:
        """Whether the gate is a fence that both circuits must hold, for a sum over paths.

        The other fences measure or reset an ancilla, or depend on such an outcome.
        """
        if gate.condition:
            return gate.condition.bits[-1] < self.bits
        if gate.name in CLIFFORD_T:
            return False
        if gate.name == "measure":
            return gate.bits[0] < self.bits
        return gate.name != "reset" or gate.qubits[0] < self.qubits


def width(circuit: Circuit) -> tuple[int, int, int]:
    """A key that orders circuits from the narrower to the wider."""
    return circuit.num_qubits, circuit.declared_bits, circuit.num_bits


def unmeasured_ancillas(gates: list[Gate], first_ancilla: int) -> frozenset[int]:
    """The ancillas that do not end with a measurement or a reset, or the X that completes one."""
    outcomes: dict[int, tuple[int, ...]] = {}
    unmeasured: set[int] = set()
    for gate in gates:
        for q in gate.qubits:
            if q < first_ancilla:
                continue
            outcome = outcomes.pop(q, None)
            if gate.name in COLLAPSING and not gate.condition:
                outcomes[q] = gate.bits
                unmeasured.discard(q)
            elif gate.name != "x" or gate.condition != (outcome, 1):
                unmeasured.add(q)
    return frozenset(unmeasured)
