"""Follows each wire as a Boolean function, through one window of gates after another."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ONE, ProofStep, Replacement, Source
from alphatq.circuits.gate_table import FLIPS
from alphatq.deadline import Deadline
from alphatq.logic import tuning
from alphatq.logic.relations import RelationFinder
from alphatq.logic.xor_and import XorAndGraph
from alphatq.logic.zeros import follow_zeros, keeps_values
from alphatq.tensors import gf2

_LINEAR = frozenset({"x", "y", "cx", "swap"})
_FENCES = ("barrier", "delay")
_WIDEST_GATE = 32_768
"""A gate on more qubits, such as a barrier, stands between two windows."""


def renews(gate: Gate) -> bool:
    """Whether the gate's qubits count as new variables after it. Nothing may cross a barrier."""
    is_logic = not gate.condition and (gate.name in FLIPS or gate.name in _LINEAR)
    return not is_logic and (gate.name in _FENCES or not keeps_values(gate))


class Sweep:
    """The values in a window. Each source has a node, though it be a sum of earlier ones."""

    def __init__(self, zeros: frozenset[int], nodes: int, solver_deadline: Deadline | None) -> None:
        """Until the solver's deadline, it also compares products that are spelt apart."""
        self._solver_deadline = solver_deadline
        self._graph, self._zeros = XorAndGraph(lambda: not self._may_prove()), zeros
        self._finder = RelationFinder(self._graph, nodes) if self._may_prove() else None
        self.gates: list[Gate] = []
        self.before: list[list[int]] = []
        """For each gate, the values of its qubits."""
        self.added: dict[int, int] = {}
        """For each flip, what it adds to its target."""
        self.values: dict[int, int] = {}
        self.nodes: dict[Source, int] = {ONE: 0}
        self.sums: dict[Source, int] = {}
        """The sources that are sums of earlier nodes. Their own nodes are in no value."""
        self.proved: list[int] = []
        """The Toffolis among them that took a proof."""
        self.unclean: set[int] = set()
        """The qubits that were 0 at the start, and are not now."""

    def _may_prove(self) -> bool:
        return self._solver_deadline is not None and not self._solver_deadline.expired()

    @property
    def size(self) -> int:
        return len(self._graph.factors)

    def _source(self, source: Source, known: int | None) -> int:
        node = self._graph.variable() if known is None else self._graph.unused_node()
        self.nodes[source] = node.bit_length() - 1
        if known is None:
            return node
        self.sums[source] = known
        return known

    def _product(self, source: Source, controls: list[int]) -> int:
        size, product = self.size, self._graph.conjunction(controls)
        if len(controls) > 2 or not self._may_prove():  # no hint could name a partial product
            self._finder = None
        if self.size == size or len(controls) > 2:
            return self._source(source, product)
        self.nodes[source] = size
        if self._finder and (known := self._finder.sum_for_newest()) is not None:
            self._graph.learn(controls[0], controls[1], known)
            self.sums[source] = product = known
            self.proved.append(source[0])
        return product

    def add(self, gate: Gate) -> None:
        values, position, qubits = self.values, len(self.gates), gate.qubits
        for q in qubits:
            if q not in values:
                values[q] = self._source((-1, q), 0 if q in self._zeros else None)
        self.gates.append(gate)
        self.before.append(before := [values[q] for q in qubits])
        if renews(gate):
            for q, value in zip(qubits, before, strict=True):
                is_reset = gate.name in ("reset", "clean") and not gate.condition
                stays_zero = gate.name in _FENCES and not value
                values[q] = self._source((position, q), 0 if is_reset or stays_zero else None)
        elif gate.name == "swap":
            values[qubits[0]], values[qubits[1]] = before[::-1]
        elif not keeps_values(gate):
            if len(qubits) > 2:
                added = self._product((position, qubits[-1]), before[:-1])
            else:
                added = before[0] if len(qubits) == 2 else 1
            self.added[position] = added
            values[qubits[-1]] ^= added
        for q in self._zeros.intersection(qubits) if self._zeros else ():
            (self.unclean.add if values[q] else self.unclean.discard)(q)

    def zeros_after(self) -> frozenset[int]:
        return self._zeros.difference(self.values) | {q for q, v in self.values.items() if not v}

    def hints(self) -> list[tuple[int, list[Source]]]:
        sources = {node: source for source, node in self.nodes.items()}
        return [(i, [sources[k] for k in gf2.bits(self.added[i])]) for i in self.proved]


class Edited(NamedTuple):
    gates: list[list[Gate]]
    """What stands for each gate of a window."""
    phase: float = 0.0
    """The old gates' global phase, less that of the new."""


def _window(
    gates: Sequence[Gate],
    start: int,
    zeros: frozenset[int],
    deadline: Deadline,
    solver_deadline: Deadline | None,
) -> Sweep:
    """The next window. It ends, if it can, where the qubits that were clean are so again."""
    longest = tuning.WINDOW * 5 // 4
    operands = sum(len(gate.qubits) for gate in gates[start : start + longest])
    sweep = Sweep(zeros, min(longest, 2 * operands + 1), solver_deadline)
    for position in range(start, len(gates)):
        if sweep.size >= (longest if sweep.unclean else tuning.WINDOW) or (
            position > start and deadline.expired()
        ):
            break
        if len(gates[position].qubits) > _WIDEST_GATE:
            break
        sweep.add(gates[position])
    return sweep


def swept(
    gates: Sequence[Gate],
    zeros: frozenset[int],
    edit: Callable[[Sweep], Edited],
    deadline: Deadline,
    solver_deadline: Deadline | None = None,
) -> ProofStep | None:
    """Edits each window, until the deadline. None if nothing changed."""
    replacements, start, phase, changed = [], 0, 0.0, False
    while start < len(gates) and not deadline.expired():
        if len(gates[start].qubits) > _WIDEST_GATE:
            follow_zeros(left := set(zeros), wide := gates[start : start + 1])
            replacements.append(Replacement(wide))
            start, zeros = start + 1, frozenset(left)
            continue
        sweep = _window(gates, start, zeros, deadline, solver_deadline)
        edited = edit(sweep)
        new = [gate for parts in edited.gates for gate in parts]
        start, zeros, phase = start + len(sweep.gates), sweep.zeros_after(), phase + edited.phase
        changed |= (differs := new != sweep.gates)
        needs_proof = differs or (zeros and start < len(gates))
        replacements.append(
            Replacement(sweep.gates, new if needs_proof else None, (), sweep.hints())
        )
    return (
        ProofStep("logic", [*replacements, Replacement(gates[start:])], phase) if changed else None
    )
