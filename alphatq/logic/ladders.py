"""Lowers X and Z with many controls to Toffolis, by what the qubits at hand allow."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep
from alphatq.circuits.gate_table import FLIPS, MULTI_CONTROLLED_LOGIC
from alphatq.circuits.ladders import barenco_ladder
from alphatq.logic.controls import (
    ControlledBlock,
    SpareFinder,
    Spares,
    ancillas_in,
    controlled_blocks,
)
from alphatq.logic.relative_phases import RELATIVE, RELATIVE_INVERSE, steps_for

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
    carry = controls[-1] if len(controls) % 2 else results.pop()
    for i in reversed(range(len(results))):
        chain += into(results[i], carry, controls[2 * i])
        carry = controls[2 * i]
    mark = Gate("ccx", (*controls[:2], spare))
    inner = [*chain, _last(gate, (spare, carry, target)), *chain[::-1]]
    return [mark, *inner, mark, *([] if is_clean else inner)]


class _Ladder(NamedTuple):
    """A gate on borrowed qubits: its `top`, a `toggle` of one of them, and both again.

    The toggle adds the AND of all controls but the last, and may leave other changes behind.
    """

    top: Gate
    toggle: list[Gate]
    undo: list[Gate]


def _barenco(gate: Gate, operands: Sequence[int], spare: Sequence[int]) -> _Ladder:
    """Barenco's ladder, of `8k - 8` T gates. It borrows a qubit for each control past two."""
    *controls, target = operands
    gates = barenco_ladder(controls, target, spare)
    toggle = gates[1 : len(gates) // 2]
    return _Ladder(_last(gate, gates[0].qubits), toggle, toggle)


def _maslov(gate: Gate, operands: Sequence[int], spare: Sequence[int]) -> _Ladder:
    """As many T gates on half the qubits, as each rung takes two controls (arXiv 1508.03273)."""
    *controls, last, target = operands
    first = 2 + len(controls) % 2
    pairs = zip(controls[first::2], controls[first + 1 :: 2], strict=True)
    rungs = [(spare[i], *pair, spare[i + 1]) for i, pair in enumerate(pairs)]
    down = [Gate(RELATIVE, rung) for rung in reversed(rungs)]
    up = [Gate(RELATIVE_INVERSE, rung) for rung in rungs]
    names = ("ccx", "ccx") if first == 2 else (RELATIVE, RELATIVE_INVERSE)
    toggle, undo = ([*down, Gate(name, (*controls[:first], spare[0])), *up] for name in names)
    return _Ladder(_last(gate, (last, spare[len(rungs)], target)), toggle, undo)


class LadderBuilder:
    """Lowers one gate after another, on the qubits that are there."""

    def __init__(self, counts_t_gates: bool, each_alone: bool) -> None:
        self._has_relative_phases, self.each_alone = counts_t_gates and not each_alone, each_alone
        self._last_toggle: list[Gate] | None = None

    def _in_turn(self, ladder: _Ladder) -> list[Gate]:
        """The ladder's gates. The second of two with one toggle runs backwards, to cancel it."""
        top, toggle, undo = ladder
        if toggle == self._last_toggle and not self.each_alone:
            self._last_toggle = None
            return [*toggle, top, *undo, top]
        self._last_toggle = toggle
        return [top, *toggle, top, *undo]

    def gates(self, gate: Gate, operands: list[int], spares: Spares) -> list[Gate] | None:
        """The gate as a ladder of Toffolis, or None if it takes every qubit."""
        needed, (clean, borrowed) = len(operands) - 3, spares
        if len(clean) >= needed:
            return _on_clean(gate, operands, clean)
        if clean:
            return _on_one(gate, operands, clean[0], is_clean=True)
        if len(borrowed) >= needed:
            return self._in_turn(_barenco(gate, operands, borrowed))
        if 2 * len(borrowed) >= needed and self._has_relative_phases:
            return self._in_turn(_maslov(gate, operands, borrowed))
        return _on_one(gate, operands, borrowed[0], is_clean=False) if borrowed else None


class _Order:
    """Orders a multi-controlled gate's operands so that its chain shares ANDs with other gates."""

    def __init__(self, gates: Sequence[Gate], blocks: Iterable[ControlledBlock]) -> None:
        self._shared = {position: block.controls for block in blocks for position in block.members}
        self._changes = Counter(gate.qubits[-1] for gate in gates if gate.name in FLIPS)
        self._uses = Counter(
            q for gate in gates if gate.name in MULTI_CONTROLLED_LOGIC for q in gate.qubits
        )
        self._signs = {frozenset(gate.qubits) for gate in gates if gate.name == "ccz"}
        self._targets = {frozenset(g.qubits): g.qubits[-1] for g in gates if g.name == "mcx"}

    def __call__(self, position: int, gate: Gate) -> list[int]:
        """A block's controls go first, and then the steadiest, but for a pair that has a CCZ with
        the target."""
        shared = self._shared.get(position, frozenset())
        steady = sorted(
            gate.qubits, key=lambda q: (q not in shared, self._changes[q], -self._uses[q], q)
        )
        target = self._targets.get(frozenset(steady), steady[-1])
        target = gate.qubits[-1] if gate.name == "mcx" else target
        pairs = combinations([q for q in steady if q != target][:_PAIRED], 2)
        first = next((pair for pair in pairs if frozenset((*pair, target)) in self._signs), ())
        return [*first, *(q for q in steady if q != target and q not in first), target]


def lower_to_toffolis(
    gates: Sequence[Gate], qubits: int, zeros: frozenset[int], room: int, builder: LadderBuilder
) -> tuple[list[ProofStep], int]:
    """The steps that lower the gates, and how much they take of the `room` past `qubits`."""
    in_order = _Order(gates, () if builder.each_alone else controlled_blocks(gates))
    finder = SpareFinder(qubits, zeros, room)
    ladders: dict[int, list[Gate]] = {}
    for position, gate in enumerate(gates):
        if gate.name in MULTI_CONTROLLED_LOGIC and not gate.condition:
            operands = in_order(position, gate)
            if len(operands) - 3 <= room:
                ladders[position] = _on_clean(gate, operands, range(qubits, qubits + room))
            elif ladder := builder.gates(gate, operands, finder.beside(gate)):
                ladders[position] = ladder
        finder.step_over(gate)
    return steps_for(gates, ladders), ancillas_in(ladders.values(), qubits)


def with_shared_ands(gates: Sequence[Gate], qubits: int) -> tuple[ProofStep | None, int]:
    """A CCZ on the two controls of some Toffoli becomes a CZ on their AND, which they can share."""
    pairs = {frozenset(gate.qubits[:2]) for gate in gates if gate.name == "ccx"}
    new: dict[int, list[Gate]] = {}
    for position, gate in enumerate(gates):
        for last in gate.qubits if gate.name == "ccz" and not gate.condition else ():
            if (pair := frozenset(gate.qubits) - {last}) in pairs:
                mark = Gate("ccx", (*sorted(pair), qubits))
                new[position] = [mark, Gate("cz", (qubits, last)), mark]
    return ProofStep.of("logic", gates, ((range(i, i + 1), parts) for i, parts in new.items())), 1
