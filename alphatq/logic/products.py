"""Independent products: a Toffoli whose product is a sum of earlier values needs only CNOTs.

Each such Toffoli gives a *relation*, a sum of sources that is 0. At any time, the part of a
relation that has passed is a parity of the wires, plus a remainder that the wires have lost. One
ancilla holds that remainder from the first gate that adds to it until the Toffoli, where the
ancilla becomes the product and is erased. Adding relations to each other makes each start as late
as it can, so that no fewer ancillas would do, and every other gate stays where it is.

A known zero is a relation too. It keeps a Toffoli onto a clean qubit from taking an ancilla.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ONE, Source
from alphatq.logic import tuning
from alphatq.logic.sweep import Edited, Sweep, renews
from alphatq.tensors import gf2

_CONSTANT = -1
"""Stands for a wire that is always 1."""


class _Event(NamedTuple):
    """A Toffoli, or a gate's renewal of one qubit. Masks are of relations."""

    source: Source
    adds_to: int
    """The relations whose remainder takes the product, or the qubit's old value."""
    parities: dict[int, int]
    """For each wire, those whose parity has it just before. It is valid until the next event."""


def _events(sweep: Sweep, relations: list[int]) -> Iterator[_Event]:
    having = gf2.transpose(relations, sweep.size)
    parities = {q: having[sweep.nodes[-1, q]] for q in sweep.values}
    parities[_CONSTANT] = having[sweep.nodes[ONE]]
    for position, gate in enumerate(sweep.gates):
        qubits = gate.qubits
        if position in sweep.added:
            target = qubits[-1]
            if len(qubits) > 2:
                product = having[sweep.nodes[position, target]]
                yield _Event((position, target), parities[target] ^ product, parities)
            else:
                parities[qubits[0] if len(qubits) == 2 else _CONSTANT] ^= parities[target]
        elif renews(gate):
            for q in qubits:
                yield _Event((position, q), parities[q], parities)
                parities[q] = having[sweep.nodes[position, q]]
        elif gate.name == "swap":
            parities[qubits[0]], parities[qubits[1]] = parities[qubits[1]], parities[qubits[0]]


def _shortest_relations(sweep: Sweep) -> tuple[list[int], list[int]]:
    """One for each of `sweep.sums`, and for each the events that add to its remainder."""
    relations = [1 << sweep.nodes[source] ^ known for source, known in sweep.sums.items()]
    masks = [event.adds_to for event in _events(sweep, relations)]
    additions, starting = gf2.transpose(masks, len(relations)), dict[int, int]()
    for r in range(len(relations)):
        while additions[r] and (other := starting.setdefault(additions[r] & -additions[r], r)) != r:
            additions[r] ^= additions[other]
            relations[r] ^= relations[other]
    return relations, additions


def _adding(event: _Event, relation: int, into: int) -> list[Gate]:
    """Adds the relation's parity of the other wires, which turns its remainder into the product."""
    wires = (q for q, mask in event.parities.items() if mask >> relation & 1 and q != into)
    return [Gate("x", (into,)) if q == _CONSTANT else Gate("cx", (q, into)) for q in wires]


class _Editor:
    def __init__(self, sweep: Sweep, first_ancilla: int) -> None:
        self._sweep, self._first = sweep, first_ancilla
        self.gates = [[gate] for gate in sweep.gates]
        self._holders: dict[int, int] = {}
        self._free: list[int] = []
        self.ancillas = 0

    def _hold(self, relation: int) -> int:
        if not self._free:
            self._free.append(self._first + self.ancillas)
            self.ancillas += 1
        self._holders[relation] = self._free.pop()
        return self._holders[relation]

    def _copies(self, qubit: int, relations: int) -> list[Gate]:
        holders = (self._holders.get(r) or self._hold(r) for r in gf2.bits(relations))
        return [Gate("cx", (qubit, holder)) for holder in holders]

    def renewal(self, event: _Event, held: int) -> None:
        position, qubit = event.source
        self.gates[position][:0] = self._copies(qubit, event.adds_to & held)

    def _from_sum(self, gate: Gate, event: _Event, relation: int) -> list[Gate]:
        *controls, target = gate.qubits
        into = self._holders.pop(relation, target)
        adding, erasure = _adding(event, relation, into), Gate("uncompute", (*controls, into))
        if into != target:
            self._free.append(into)
            return [*adding, Gate("cx", (into, target)), erasure]
        return [*adding, erasure, *adding] if event.parities[target] >> relation & 1 else adding

    def toffoli(self, event: _Event, held: int, relation: int | None) -> None:
        """`relation` is the one that gives its product, if that is to be used."""
        position, target = event.source
        gate, taking = self._sweep.gates[position], event.adds_to & held
        before, added = self._sweep.before[position][-1], self._sweep.added[position]
        starting = [r for r in gf2.bits(taking) if r not in self._holders]
        if starting:  # the product is made on the ancilla that is to hold it
            if relation in self._holders:
                self._free.append(self._holders.pop(relation))
            holder, rest = self._hold(starting[0]), taking ^ 1 << starting[0]
            made = [Gate("compute", (*gate.qubits[:2], holder))]
            made = made if relation is None else _adding(event, relation, holder)
            self.gates[position] = [
                *made,
                Gate("cx", (holder, target)),
                *self._copies(holder, rest),
            ]
            return
        copies = self._copies(target, taking)
        if relation is not None:
            own = self._from_sum(gate, event, relation)
        elif before in (0, added):
            own = [gate._replace(name="uncompute" if before else "compute")]
        else:
            own = [gate]
        self.gates[position] = [*copies, *own, *copies]


def _worth_holding(sweep: Sweep, relations: list[int], additions: list[int], room: int) -> int:
    """As many Toffolis' relations as fit on so many ancillas: those that end first go first."""
    numbers = {source: r for r, source in enumerate(sweep.sums) if source[0] in sweep.added}
    if room >= len(numbers):
        return sum(1 << r for r in numbers.values())
    free_from, held = [0] * room, 0
    for k, event in enumerate(_events(sweep, relations)):
        if (r := numbers.get(event.source)) is not None:
            start = next(gf2.bits(additions[r]), k)
            if start < k and (place := bisect_right(free_from, start)):
                del free_from[place - 1]
                free_from.append(k)
                held |= 1 << r
    return held


def _built(
    sweep: Sweep, relations: list[int], additions: list[int], first_ancilla: int, room: int
) -> _Editor:
    editor, numbers = _Editor(sweep, first_ancilla), {s: r for r, s in enumerate(sweep.sums)}
    pending = _worth_holding(sweep, relations, additions, room) if room else 0
    for k, event in enumerate(_events(sweep, relations)):
        if event.source[0] not in sweep.added:
            editor.renewal(event, pending)
            continue
        relation = numbers.get(event.source)
        if relation is not None:
            is_held, pending = pending >> relation & 1, pending & ~(1 << relation)
            if not is_held and additions[relation] & (1 << k) - 1:
                relation = None
        editor.toffoli(event, pending, relation)
    return editor


def with_independent_products(sweep: Sweep, first_ancilla: int, room: int) -> tuple[Edited, int]:
    """The window with fewer products, and how much of the `room` it takes to hold them."""
    if not sweep.sums or any(g.name == "mcx" and not g.condition for g in sweep.gates):
        return Edited([[gate] for gate in sweep.gates]), 0
    relations, additions = _shortest_relations(sweep)
    room = min(room, tuning.MOST_HELD)
    for holders in (room, max(room - 1, 0), 0):
        editor = _built(sweep, relations, additions, first_ancilla, holders)
        too_long = sum(map(len, editor.gates)) > tuning.MOST_GROWTH * len(sweep.gates)
        if not holders or (not too_long and editor.ancillas <= room):
            break
    return Edited(editor.gates), editor.ancillas
