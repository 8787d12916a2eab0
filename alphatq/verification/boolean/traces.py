"""Rule *erasure*: follows reversible logic, with measurements in the X basis, on a basis state.

Such a measurement of a qubit that holds `f` has a fair outcome `m`, leaves `m` in the qubit, and
gives the state the sign `m·f`. A sign `g` under the condition `m` adds `m·g`. So the qubit is
erased without a trace if `f` and all those `g` add up to a constant.
"""

import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.gate_table import ANDS, DIAGONAL, FLIPS, SIGNS, UNITARIES
from alphatq.circuits.lemmas import Parity
from alphatq.verification.boolean.products import ONE, ZERO, Products
from alphatq.verification.verdict import UnsupportedError

_FIRST_OUTCOME = -(2**40)
"""The outcome in bit `b` is the variable with this number, less `b`."""
_PHASES = DIAGONAL & UNITARIES
X_BASIS = "x"


def is_outcome(variable: int) -> bool:
    return variable <= _FIRST_OUTCOME


def with_x_measurements(gates: Sequence[Gate]) -> list[Gate | None]:
    """Joins each measurement with a Hadamard that is the last gate on its qubit, which leaves None
    in the place of that. Under a condition, they must have the same and be neighbours."""
    result: list[Gate | None] = list(gates)
    last: dict[int, int] = {}
    for place, gate in enumerate(gates):
        if gate.name == "measure" and (earlier := last.get(gate.qubits[0])) is not None:
            is_alike = gates[earlier].name == "h" and gates[earlier].condition == gate.condition
            if is_alike and (not gate.condition or earlier == place - 1):
                result[earlier] = None
                result[place] = gate._replace(payload=X_BASIS)
        for q in gate.qubits:
            last[q] = place
    return result


class Trace:
    """What some gates have done so far, as functions of what the qubits started with."""

    def __init__(
        self, products: Products, zeros: Container[int], trusts_ands: bool = False
    ) -> None:
        """With `trusts_ands`, it is known already that each `uncompute` or `clean` leaves a 0."""
        self.products, self.zeros, self._trusts_ands = products, zeros, trusts_ands
        self.values: dict[int, Parity] = {}
        self.sign: set[int] = set()
        self.phases: list[tuple[Gate, Parity]] = []
        """The other diagonal gates, without their one qubit, and the value that each was given."""
        self.eighths = Counter[Parity]()
        """Further phases, for a caller that reads runs of gates by their matrices."""
        self.residues: dict[int, set[int]] = {}
        """For each bit, the sign that its outcome 1 leaves."""
        self.claimed_zeros: list[Parity] = []
        """The values that `compute`, `uncompute` and `clean` take to be 0."""
        self.allowances: list[Parity] = []
        """For each output of an oracle, where it is unspecified."""

    def value(self, qubit: int) -> Parity:
        if qubit not in self.values:
            self.values[qubit] = ZERO if qubit in self.zeros else frozenset((~qubit,))
        return self.values[qubit]

    def follow(self, gates: Iterable[Gate | None]) -> "Trace":
        for gate in filter(None, gates):
            self.apply(gate)
        return self

    def apply(self, gate: Gate) -> None:
        name, qubits, condition = gate.name, gate.qubits, gate.condition
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise UnsupportedError("a gate has one qubit twice")
        before = [self.value(q) for q in qubits]
        if condition:
            self._conditioned(gate, condition, before)
        elif name == "uncompute" and self._trusts_ands:
            self.values[qubits[2]] = ZERO
        elif name == "clean":
            self.claimed_zeros += [] if self._trusts_ands else before
            self.values[qubits[0]] = ZERO
        elif name in FLIPS or name in ANDS:
            after = self.values[qubits[-1]] = before[-1] ^ self.products.all(before[:-1])
            if name in ANDS and (claimed := before[-1] if name == "compute" else after):
                self.claimed_zeros.append(claimed)
        elif name in SIGNS:
            self.sign ^= self.products.all(before)
        elif name == "swap":
            self.values.update(zip(qubits, reversed(before), strict=True))
        elif name in _PHASES and len(qubits) == 1:
            self.phases.append((gate._replace(qubits=()), before[0]))
        elif name == "measure" and gate.payload == X_BASIS and gate.bits[0] not in self.residues:
            self.residues[gate.bits[0]] = set(before[0])
            self.values[qubits[0]] = frozenset((_FIRST_OUTCOME - gate.bits[0],))
        elif name == "oracle":
            self._oracle(gate, before)
        else:
            raise UnsupportedError("they are not reversible logic")

    def _conditioned(self, gate: Gate, condition: Condition, before: list[Parity]) -> None:
        bit, *others = condition.bits
        if others or bit not in self.residues or condition.value > 1:
            raise UnsupportedError("a condition is not on the outcome of an erasure")
        if gate.name in SIGNS or (gate.name, gate.params) == ("gphase", (math.pi,)):
            self.residues[bit] ^= (product := self.products.all(before))
            if not condition.value:
                self.sign ^= product
        elif gate.name in FLIPS:
            holds = frozenset((_FIRST_OUTCOME - bit,)) ^ (ZERO if condition.value else ONE)
            self.values[gate.qubits[-1]] = before[-1] ^ self.products.all([holds, *before[:-1]])
        else:
            raise UnsupportedError("they are not reversible logic")

    def _oracle(self, gate: Gate, before: list[Parity]) -> None:
        n = gate.netlist.inputs
        outputs, self.allowances = self.products.of_netlist(gate.netlist, before[:n])
        for q, start, output in zip(gate.qubits[n:], before[n:], outputs, strict=True):
            self.values[q] = start ^ output


def chosen_outputs(oracle: Gate, spec: Trace, at_zero: Trace) -> list[Parity]:
    """Rule *unspecified outputs*: a circuit may be the oracle of any function that agrees with the
    table where that is specified.

    `at_zero` is the circuit's trace with the outputs starting at 0, which gives its function.
    `spec` is the oracle's, and is changed to have that function. Returns what must be 0.
    """
    outputs, differences = oracle.qubits[oracle.netlist.inputs :], []
    start = Trace(spec.products, spec.zeros)
    for q, free in zip(outputs, spec.allowances, strict=True):
        chosen = start.value(q) ^ at_zero.value(q)
        differences.append(spec.products.both(spec.values[q] ^ chosen, free ^ ONE))
        spec.values[q] = chosen
    if any(map(is_outcome, spec.products.cone(differences + list(spec.values.values())))):
        raise UnsupportedError("an output depends on the outcome of a measurement")
    return differences
