"""The gates of a weighted sum: adders up its columns, phases on the rest, and the adders undone."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.phases.pauli_phases import pauli_phase
from alphatq.rotations.phasing_plans import PhasingPlan, Treatment


class Bit(NamedTuple):
    """A parity of qubits."""

    qubits: tuple[int, ...]
    negated: bool = False

    def phase(self, angle: float) -> Gate:
        return pauli_phase(self.qubits, "Z" * len(self.qubits), -angle if self.negated else angle)

    def added_to(self, target: int) -> list[Gate]:
        gates = [Gate("cx", (q, target)) for q in self.qubits if q != target]
        return [*gates, Gate("x", (target,))] if self.negated else gates


def _full_adder(first: Bit, second: Bit, total: int, carry: int) -> list[Gate]:
    """Each bit is made on one of its own qubits for a moment, so it needs no ancilla."""
    if set(first.qubits) <= set(second.qubits):
        first, second = second, first
    a, b = next(q for q in first.qubits if q not in second.qubits), second.qubits[0]
    making = first.added_to(a) + second.added_to(b)
    mixing = [Gate("cx", (total, a)), Gate("cx", (total, b))]
    majority = [*mixing, Gate("compute", (a, b, carry)), Gate("cx", (total, carry)), *mixing]
    return [*making, *majority, Gate("cx", (a, total)), Gate("cx", (b, total)), *making[::-1]]


def _half_adder(bit: Bit, total: int, carry: int) -> list[Gate]:
    making, a = bit.added_to(bit.qubits[0]), bit.qubits[0]
    return [*making, Gate("compute", (a, total, carry)), Gate("cx", (a, total)), *making[::-1]]


def _undone(gates: Sequence[Gate]) -> list[Gate]:
    return [g._replace(name="uncompute") if g.name == "compute" else g for g in reversed(gates)]


def phasing_gates(
    root: float,
    columns: Mapping[int, Sequence[Bit]],
    plan: PhasingPlan,
    catalysts: Mapping[float, int],
    clean: Iterator[int],
) -> list[Gate]:
    """The `clean` qubits that it takes are 0 again at the end."""
    gates: list[Gate] = []
    undoing: list[list[Gate]] = []
    carries: list[Bit] = []
    for column, how in plan.columns:
        angle, bits = math.ldexp(root, column), [*columns.get(column, ()), *carries]
        if how is Treatment.APART:
            gates, carries = gates + [bit.phase(angle) for bit in bits], []
            continue
        adding: list[Gate] = []
        if how is Treatment.CATALYSED:
            total = catalysts[angle]
            undoing.append([gate for bit in bits for gate in bit.added_to(total)])
        else:
            total = bits[-1].qubits[0] if carries else next(clean)
            adding += bits.pop().added_to(total)
        carries = []
        for k in range(0, len(bits), 2):
            carries.append(Bit((carry := next(clean),)))
            pair = bits[k : k + 2]
            adder = _full_adder if len(pair) == 2 else _half_adder
            adding += adder(*pair, total, carry)  # type: ignore[call-arg, arg-type]
        gates += adding
        if how is Treatment.SUMMED:
            gates.append(Bit((total,)).phase(angle))
        undoing.append(_undone(adding))
    return gates + [gate for part in reversed(undoing) for gate in part]
