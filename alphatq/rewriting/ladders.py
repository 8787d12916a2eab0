"""Lowers X and Z with many controls to Toffolis, by what the qubits at hand allow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, islice

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Link, follow_zeros
from alphatq.circuits.identities import controlled_x
from alphatq.circuits.multi_controlled import FLIPS, WIDE

_PAIRED = 4
"""Only so many controls are looked at for a pair: such a CCZ is a narrow gate's relative phase."""


def _last(gate: Gate, operands: Sequence[int]) -> Gate:
    """The gate on three operands."""
    return Gate("ccx" if gate.name == "mcx" else "ccz", tuple(operands))


def _on_clean(gate: Gate, operands: Sequence[int], clean: Sequence[int]) -> list[Gate]:
    """A chain of ANDs, on one clean qubit for each operand past the third."""
    chain, carry = [], operands[0]
    for operand, qubit in zip(operands[1:-2], clean, strict=False):
        chain.append(Gate("ccx", (carry, operand, qubit)))
        carry = qubit
    return [*chain, _last(gate, (carry, *operands[-2:])), *chain[::-1]]


def _on_one(gate: Gate, operands: Sequence[int], spare: int, is_clean: bool) -> list[Gate]:
    """Where the AND of two controls is 1, so are they, and they can hold the next ANDs.

    A spare that is not clean takes two rounds (Khattar and Gidney, arXiv 2407.17966).
    """
    *controls, target = operands

    def into(a: int, b: int, one: int) -> list[Gate]:
        return [Gate("ccx", (a, b, one)), Gate("x", (one,))]

    chain, results = [], []
    for i in range(2, len(controls) - 1, 2):
        chain += into(controls[i], controls[i + 1], controls[i - 1])
        results.append(controls[i - 1])
    *results, carry = results + controls[-1:] * (len(controls) % 2)
    for i in reversed(range(len(results))):
        chain += into(results[i], carry, controls[2 * i])
        carry = controls[2 * i]
    mark = Gate("ccx", (*controls[:2], spare))
    inner = [*chain, _last(gate, (spare, carry, target)), *chain[::-1]]
    return [mark, *inner, mark, *([] if is_clean else inner)]


def _on_borrowed(gate: Gate, operands: Sequence[int], spare: Sequence[int]) -> list[Gate]:
    """Barenco's ladder, whose T gates fold furthest."""
    *controls, target = operands
    ladder = controlled_x(controls, target, spare)
    return [_last(gate, g.qubits) if g.qubits[-1] == target else g for g in ladder]


def _in_place(
    gate: Gate, operands: list[int], zeros: set[int], free: list[int]
) -> list[Gate] | None:
    """With no ancilla. None if it takes every qubit."""
    needed, clean = len(operands) - 3, sorted(zeros.difference(operands))
    if len(clean) >= needed:
        return _on_clean(gate, operands, clean)
    if clean:
        return _on_one(gate, operands, clean[0], is_clean=True)
    if len(free) >= needed:
        return _on_borrowed(gate, operands, free)
    return _on_one(gate, operands, free[0], is_clean=False) if free else None


class _Order:
    """Orders a wide gate's operands so that its chain shares ANDs with other gates."""

    def __init__(self, gates: Sequence[Gate]) -> None:
        self._changes = Counter(gate.qubits[-1] for gate in gates if gate.name in FLIPS)
        self._uses = Counter(q for gate in gates if gate.name in WIDE for q in gate.qubits)
        self._signs = {frozenset(gate.qubits) for gate in gates if gate.name == "ccz"}
        self._targets = {frozenset(g.qubits): g.qubits[-1] for g in gates if g.name == "mcx"}

    def __call__(self, gate: Gate) -> list[int]:
        """The steadiest controls go first, but for a pair that has a CCZ with the target."""
        steady = sorted(gate.qubits, key=lambda q: (self._changes[q], -self._uses[q], q))
        target = self._targets.get(frozenset(steady), steady[-1])
        target = gate.qubits[-1] if gate.name == "mcx" else target
        pairs = combinations([q for q in steady if q != target][:_PAIRED], 2)
        first = next((pair for pair in pairs if frozenset((*pair, target)) in self._signs), ())
        return [*first, *(q for q in steady if q != target and q not in first), target]


def lowered(
    gates: Sequence[Gate], qubits: int, zeros: frozenset[int], room: int
) -> tuple[Link | None, int]:
    """Also gives the ancillas that it took, from `qubits` on, as far as there is `room`."""
    in_order = _Order(gates)
    new: dict[int, list[Gate] | None] = {}
    known, measured, ancillas = set(zeros), set[int](), 0
    for position, gate in enumerate(gates):
        on = gate.qubits
        if gate.name in WIDE and not gate.condition:
            operands = in_order(gate)
            if len(on) - 3 <= room:
                ancillas = max(ancillas, len(on) - 3)
                new[position] = _on_clean(gate, operands, range(qubits, qubits + ancillas))
            else:
                busy = measured.union(on)
                free = islice((q for q in range(qubits) if q not in busy), len(on))
                own = _in_place(gate, operands, {*known, *range(qubits, qubits + room)}, list(free))
                ancillas = max([ancillas, *(max(part.qubits) + 1 - qubits for part in own or ())])
                new[position] = own
        elif gate.name == "measure":
            measured.add(on[0])
        follow_zeros(known, [gate])
    return _link(gates, new), ancillas


def with_shared_ands(gates: Sequence[Gate], qubits: int) -> tuple[Link | None, int]:
    """A CCZ on the two controls of some Toffoli becomes a CZ on their AND, which they can share."""
    pairs = {frozenset(gate.qubits[:2]) for gate in gates if gate.name == "ccx"}
    new: dict[int, list[Gate] | None] = {}
    for position, gate in enumerate(gates):
        for last in gate.qubits if gate.name == "ccz" and not gate.condition else ():
            if (pair := frozenset(gate.qubits) - {last}) in pairs:
                mark = Gate("ccx", (*sorted(pair), qubits))
                new[position] = [mark, Gate("cz", (qubits, last)), mark]
    return _link(gates, new), 1


def _link(gates: Sequence[Gate], new: Mapping[int, list[Gate] | None]) -> Link | None:
    changes = ((range(i, i + 1), parts) for i, parts in new.items() if parts)
    return Link.of("logic", gates, changes)
