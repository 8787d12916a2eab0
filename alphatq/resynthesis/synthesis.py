"""Writes the gates of a plan, in the order of its events."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from alphatq.circuits.builders import measured_in_x, negation
from alphatq.circuits.circuit import Condition, Gate, shared_gate
from alphatq.circuits.lemmas import Parity
from alphatq.resynthesis import tuning
from alphatq.resynthesis.parities import PlainWiring, Wiring
from alphatq.resynthesis.pebbling import Action, Event, NoRoomError
from alphatq.resynthesis.plans import SIGN, CircuitPlan, Ending, Erasure


class Workspace(NamedTuple):
    clean: Sequence[int]
    """The qubits that serve as ancillas, the lowest first."""
    zeros: frozenset[int]
    """Those of the stretch's own qubits that start at 0."""
    first_bit: int
    erases: bool
    """Whether every erasure is by measurement."""
    keeps_branch_phases: bool = False


class Written(NamedTuple):
    gates: list[Gate]
    """With `compute` and `uncompute`."""
    bits: int
    phase: float
    """The global phase that it leaves out."""
    respellings: tuple[tuple[int, int], ...] = ()
    """As a `GraphProof` has them."""


def _parities(plan: CircuitPlan, events: Iterable[Event]) -> Iterator[Parity]:
    for action, subject, added in events:
        if action is Action.COMPUTE:
            yield from filter(None, plan.held[subject])
        elif action is Action.TERM:
            yield from plan.terms[subject][:2]
        elif action is Action.PHASE:
            yield plan.phases[subject][1]
        elif action is Action.ADD:
            yield added
    if plan.ending:
        for erasure in plan.ending.erasures:
            yield from (factor for product in erasure.products for factor in product)
        yield from plan.ending.values.values()


class _GateWriter:
    def __init__(self, plan: CircuitPlan, wiring: Wiring, workspace: Workspace) -> None:
        clean, zeros, self._first_bit, self._erases, self._keeps_branch_phases = workspace
        self._plan, self._wiring = plan, wiring
        self._free = sorted(clean)
        self._untouched = set(zeros.intersection(plan.sums))
        self.respellings: list[tuple[int, int]] = []
        self._marks: dict[int, int] = {}
        self._outcomes: dict[int, list[Condition]] = defaultdict(list)
        """For each product that was measured early, those that await their correction."""
        self.gates, self.bits, self.phase = self._wiring.gates, 0, 0.0

    def _gate(self, name: str, *slots: int, condition: Condition | None = None) -> None:
        qubits = tuple([self._wiring.qubit(slot) for slot in slots])
        self.gates.append(
            Gate(name, qubits, condition=condition) if condition else shared_gate(name, qubits)
        )

    def _factors(
        self, a: Parity | None, b: Parity | None
    ) -> tuple[int, int, list[tuple[int, int]]]:
        """Two slots that hold these factors, or the next two parities, and the CNOTs for that."""
        wiring = self._wiring
        first = wiring.slots(wiring.next_parity() if a is None else a)
        made = wiring.merge(first)
        second = wiring.slots(wiring.next_parity() if b is None else b)
        made += wiring.merge(second, fixed=first)
        (x,), (y,) = first, second
        if not x or not y or x == y:
            raise NoRoomError  # a product of dependent factors, which normal graphs do not have
        return x, y, made

    def _measure(self, slot: int) -> Condition:
        bit = self._first_bit + self.bits
        self.gates += measured_in_x(self._wiring.qubit(slot), bit)
        self.bits += 1
        return Condition((bit,), 1)

    def _signs(self, slots: Iterable[int], condition: Condition | None = None) -> None:
        for slot in slots:
            if slot:
                self._gate("z", slot, condition=condition)
            elif not condition:
                self.phase += math.pi
            elif self._keeps_branch_phases:
                self.gates.append(negation(condition))

    def _compute(self, node: int) -> None:
        wiring = self._wiring
        home, is_sum = self._plan.homes.get(node), not self._plan.held[node].a
        wiring.qubits[node] = qubit = heapq.heappop(self._free) if home is None else home
        made: list[tuple[int, int]] = []
        if not is_sum:
            x, y, made = self._factors(None, None)
            self._gate("compute", x, y, node)
        if self._plan.held[node].linear:
            wiring.add_to_qubit(sorted(wiring.slots(wiring.next_parity())), qubit)
        if is_sum:
            self.respellings.append((len(self.gates), qubit))
        for outcome in self._outcomes.pop(node, ()):
            self._gate("z", node, condition=outcome)
        self._marks[node] = wiring.mark()
        wiring.undo_harmful(made)

    def _correct(self, node: int, outcomes: Iterable[Condition]) -> None:
        a, b, linear = self._plan.held[node]
        factors = self._factors(a, b)[:2] if a else ()
        for outcome in outcomes:
            if factors:
                self._gate("cz", *factors, condition=outcome)
            self._signs(sorted(self._wiring.slots(linear)), outcome)

    def _erase(self, node: int, is_corrected_later: bool) -> None:
        wiring, (a, b, linear) = self._wiring, self._plan.held[node]
        wiring.rewind(self._marks.pop(node))
        if is_corrected_later:
            self._outcomes[node].append(self._measure(node))
        elif self._erases and linear:
            self._correct(node, [self._measure(node)])
        elif not a:
            wiring.add_to_qubit(sorted(wiring.slots(linear)), wiring.qubit(node))
            self.respellings.append((len(self.gates), wiring.qubit(node)))
        else:
            x, y, _ = self._factors(a, b)
            wiring.add_to_qubit(sorted(wiring.slots(linear)), wiring.qubit(node))
            self._gate("uncompute", x, y, node)
        if node not in self._plan.homes:
            heapq.heappush(self._free, wiring.qubit(node))

    def _term(self, targets: Sequence[int]) -> None:
        x, y, made = self._factors(None, None)
        if SIGN in targets:
            self._gate("cz", x, y)
        if qubits := sorted(
            (q for q in targets if q != SIGN), key=lambda q: q not in self._untouched
        ):
            first, is_clean = qubits[0], qubits[0] in self._untouched
            copies = [shared_gate("cx", (first, other)) for other in qubits[1:]]
            operands = self._wiring.qubit(x), self._wiring.qubit(y), first
            self.gates += (
                [Gate("compute", operands)] if is_clean else [*copies, Gate("ccx", operands)]
            )
            self.gates += copies
            self._untouched.difference_update(qubits)
        self._wiring.undo_harmful(made)

    def _phase(self, gate: Gate) -> None:
        slots = self._wiring.slots(self._wiring.next_parity())
        made = self._wiring.merge(slots)
        if slots - {0}:
            self.gates.append(gate._replace(qubits=(self._wiring.qubit(*slots),)))
        elif self._free:  # a constant needs a qubit too
            flips = [Gate("x", (self._free[0],)) for _ in slots]
            self.gates += [*flips, gate._replace(qubits=(self._free[0],)), *flips]
        else:
            raise NoRoomError
        self._wiring.undo_harmful(made)

    def _add(self, target: int) -> None:
        slots = self._wiring.slots(self._wiring.next_parity())
        if target == SIGN:
            self._signs(sorted(slots))
            return
        self._wiring.merge(slots, least_gain=2)
        self._wiring.add_to_qubit(sorted(slots), target)
        self._untouched.discard(target)

    def write(self, event: Event) -> None:
        action, subject, _ = event
        if action is Action.COMPUTE:
            self._compute(subject)
        elif action is Action.CORRECT:
            self._correct(subject, self._outcomes.pop(subject))
        elif action is Action.TERM:
            self._term(self._plan.terms[subject].targets)
        elif action is Action.PHASE:
            self._phase(self._plan.phases[subject][0])
        elif action is Action.ADD:
            self._add(subject)
        else:
            self._erase(subject, is_corrected_later=action is Action.MEASURE)
        self._wiring.end_event()

    def _isolated(self, live: set[int], number: int) -> int:
        """Leaves an element that is to be erased in one slot alone, and returns that."""
        wiring, shares = self._wiring, self._wiring.shares
        holders = sorted(slot for slot in live if shares[slot] >> number & 1)

        def worth(pair: tuple[int, int]) -> int:
            before, added = shares[pair[1]], shares[pair[0]]
            return wiring.gain(*pair) + before.bit_count() - (before ^ added).bit_count()

        while len(holders) > 1:
            few = holders[-8:]
            control, target = max(((c, t) for c in few for t in few if c != t), key=worth)
            wiring.cnot(control, target)
            holders.remove(target)
        return holders[0]

    def _erase_element(self, slot: int, erasure: Erasure) -> None:
        wiring = self._wiring
        others = sorted(wiring.slots(erasure.element) - {slot})
        outcome = None
        if self._erases and (others or len(erasure.products) > 1):
            self._signs(others, outcome := self._measure(slot))
        else:
            wiring.add_to_qubit(others, wiring.qubit(slot))
        for number in range(len(erasure.products), 0, -1):
            x, y, made = self._factors(None, None)
            if outcome:
                self._gate("cz", x, y, condition=outcome)
            else:
                self._gate("ccx" if number > 1 else "uncompute", x, y, slot)
            wiring.undo_harmful(made)

    def _move(self, places: dict[int, int]) -> None:
        """`places` has, for each qubit, the one that now holds its value. All others are 0."""
        wanted = {place: q for q, place in places.items() if place != q}
        ready = [place for place, q in wanted.items() if q not in wanted]
        while ready:
            q = wanted.pop(place := ready.pop())
            self.gates += [shared_gate("cx", (place, q)), shared_gate("cx", (q, place))]
            ready += [places[place]] if place in places else []
        while wanted:  # only cycles are left
            place, q = wanted.popitem()
            while q != place:
                self.gates.append(shared_gate("swap", (place, q)))
                q = wanted.pop(q)

    def end(self, ending: Ending | None) -> None:
        wiring = self._wiring
        if ending is None:
            wiring.rewind(0)
            return
        live = set(ending.shares) - {0}
        for number, erasure in enumerate(ending.erasures):
            live.remove(slot := self._isolated(live, number))
            self._erase_element(slot, erasure)
        places, done = {}, set[int]()
        for q in ending.values:
            slots = wiring.slots(wiring.next_parity())
            at_home = {slot for slot in slots - done if slot and wiring.qubit(slot) == q}
            wiring.merge(slots, fixed=slots - at_home if at_home else done)
            done |= slots
            places[q] = wiring.qubit(*slots)
        self._move(places)
        for q, (is_negated, summands) in ending.copies.items():
            self.gates += [shared_gate("cx", (other, q)) for other in summands]
            self.gates += [shared_gate("x", (q,))] if is_negated else []


def written(plan: CircuitPlan, events: Sequence[Event], workspace: Workspace) -> Written:
    parities, shares = list(_parities(plan, events)), plan.ending.shares if plan.ending else {}
    most_work = tuning.most_wiring_work(sum(map(len, parities)))
    writer = _GateWriter(plan, wiring := Wiring(parities, shares), workspace)
    for event in takewhile(lambda _: wiring.work <= most_work, events):
        writer.write(event)
    if wiring.work > most_work:
        writer = _GateWriter(plan, PlainWiring(parities, shares), workspace)
        for event in events:
            writer.write(event)
    writer.end(plan.ending)
    return Written(writer.gates, writer.bits, writer.phase, tuple(writer.respellings))
