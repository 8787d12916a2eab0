"""Lifts Toffolis and their kin that another compiler has lowered, whatever the order of its gates.

From each Hadamard, a run grows along that qubit until it multiplies out to logic. The run must be
at the front of the gates that are left, so whatever comes before it on another wire is dealt with
first.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.gate_table import MULTI_CONTROLLED_ROTATIONS, SUPERPOSING
from alphatq.deadline import Deadline
from alphatq.logic import tuning
from alphatq.logic.dyadic import units_of
from alphatq.logic.runs import GateRun, Lift
from alphatq.phases.wires import wires_of


@dataclass(eq=False, slots=True)
class _Item:
    gate: Gate
    wires: tuple[Hashable, ...]
    is_exact: bool
    may_open: bool
    is_done: bool = False

    @classmethod
    def of(cls, gate: Gate) -> "_Item":
        name, wires = gate.name, wires_of(gate)
        is_exact = wires == gate.qubits and name not in MULTI_CONTROLLED_ROTATIONS
        is_exact = is_exact and None not in map(units_of, gate.params)
        return cls(gate, wires, is_exact, is_exact and name in SUPERPOSING)


class _Blocked(Exception):
    """A run needs a gate that has others before it on a wire that is new to the run."""

    def __init__(self, wire: Hashable, as_control: bool) -> None:
        self.wire, self.as_control = wire, as_control


class _Growth:
    """One attempt at a run. It changes no queue."""

    def __init__(self, lifter: "_Lifter", target: int) -> None:
        self._lifter, self._queues, self._target = lifter, lifter.queues, target
        self.local, self._taken = {target: 0}, {target: 0}
        self.items: list[_Item] = []
        self._run, self._turns = lifter.root, Counter[int]()

    def _next(self, qubit: int) -> _Item | None:
        queue, taken = self._queues[qubit], self._taken[qubit]
        return queue[taken] if taken < len(queue) else None

    def _first_before(self, item: _Item) -> tuple[int, _Item] | None:
        """A gate that comes earlier on a wire of the run. Taking it in may add further wires."""
        for q in item.gate.qubits:
            if q in self.local and (earlier := self._next(q)) and earlier is not item:
                return q, earlier
        return None

    def _take(self, item: _Item, depth: int = 0) -> Lift | bool:
        """Takes in a gate, after those before it on the run's wires, or ends in a lift."""
        gate = item.gate
        if not item.is_exact or depth > tuning.LIFTED_QUBITS:
            return False
        if len({*self.local, *gate.qubits}) > tuning.LIFTED_QUBITS:
            return False
        while before := self._first_before(item):
            q, earlier = before
            changes = earlier.may_open or (len(earlier.wires) > 1 and earlier.wires[-1] == q)
            if changes and q != self._target and (found := self._run.split_at(self.local[q])):
                return found
            if (outcome := self._take(earlier, depth + 1)) is not True:
                return outcome
        for q in gate.qubits:
            if q not in self.local and self._queues[q][0] is not item:
                raise _Blocked(q, self._target in gate.qubits[:-1])
        self._turns[gate.qubits[0]] += gate.name in SUPERPOSING
        if len(self.items) >= tuning.LIFTED_GATES or self._turns.total() > tuning.LIFTED_TURNS:
            return False
        for q in gate.qubits:
            self.local.setdefault(q, len(self.local))
            self._taken[q] = self._taken.get(q, 0) + 1
        self.items.append(item)
        moved = Gate(gate.name, tuple([self.local[q] for q in gate.qubits]), gate.params)
        if moved not in self._run.next:
            if self._lifter.credit < len(self.local) ** 2 / 9:
                return False
            self._lifter.credit -= max(1, len(self.local) ** 2 / 9)
            self._run.extend(moved)
        self._run = self._run.next[moved]
        return True

    def _is_at_hand(self, item: _Item) -> bool:
        return all(q in self.local and self._next(q) is item for q in item.gate.qubits)

    def _following(self) -> _Item | None:
        """Once the target's Hadamards are in pairs, those of the other wires are paired up too."""
        unpaired = () if self._turns[self._target] % 2 else self._turns.items()
        return self._next(next((q for q, turns in unpaired if turns % 2), self._target))

    def grow(self) -> Lift | None:
        """A run that lacks only a Hadamard goes on over the gates at hand, in case one comes."""
        nearly, length = None, 0
        while (item := self._following()) and (not nearly or self._is_at_hand(item)):
            if (outcome := self._take(item)) is not True:
                if outcome:
                    return outcome
                break
            if item.gate.name in SUPERPOSING and self._run.whole:
                return self._run.whole
            if not nearly:
                nearly, length = self._run.but_for_a_hadamard, len(self.items)
        del self.items[length:]
        return nearly


class _Lifter:
    def __init__(self, gates: Sequence[Gate], any_width: bool) -> None:
        self.items, self._any_width = [_Item.of(gate) for gate in gates], any_width
        self.queues: dict[Hashable, deque[_Item]] = defaultdict(deque)
        for item in self.items:
            for wire in item.wires:
                self.queues[wire].append(item)
        self.root, self.credit, self.phase = GateRun(), float(tuning.LIFTING_CREDIT), 0.0
        self.replacements: list[Replacement] = []
        self.kept: list[Gate] = []

    def _remove(self, item: _Item) -> None:
        item.is_done = True
        for wire in item.wires:
            self.queues[wire].popleft()

    def _lift(self, opener: _Item) -> bool:
        growth = _Growth(self, opener.gate.qubits[0])
        found, old = growth.grow(), [item.gate for item in growth.items]
        # With T gates as the cost, a relative-phase gate on four qubits is best left as it is.
        if not found or not (self._any_width or found.controls < 3 or any(g.params for g in old)):
            return False
        for item in growth.items:
            self._remove(item)
        wires = list(growth.local)
        new, rest = ([gate.on(wires) for gate in gates] for gates in (found.gates, found.rest))
        for item in map(_Item.of, reversed(rest)):
            for wire in item.wires:
                self.queues[wire].appendleft(item)
        if self.kept:
            self.replacements.append(Replacement(self.kept))
        self.replacements.append(Replacement(old, new, rest))
        self.kept, self.phase = [], self.phase + found.phase
        if found.controls > 1:
            self.credit += tuning.CREDIT_PER_LIFT
        return True

    def _step(self, item: _Item, lifting: bool) -> _Blocked | None:
        """Deals with the first gate on some wire, or says which wire must go first."""
        if item.may_open and lifting:
            try:
                if self._lift(item):
                    return None
            except _Blocked as blocked:
                return blocked
        for wire in item.wires:
            if self.queues[wire][0] is not item:
                return _Blocked(wire, False)
        self._remove(item)
        self.kept.append(item.gate)
        self.credit += tuning.CREDIT_PER_GATE
        return None

    def advance(self, wire: Hashable, lifting: bool) -> None:
        """Deals with the wire's first gate. Where runs wait for each other, one gives up."""
        waiting: dict[Hashable, bool] = {}  # a stack of wires, each with `as_control`
        while True:
            blocked = self._step(self.queues[wire][0], lifting)
            if blocked is None:
                if not waiting:
                    return
                wire = waiting.popitem()[0]
                if not self.queues[wire]:  # a run has taken its gates
                    return
                continue
            waiting[wire], wire = blocked.as_control, blocked.wire
            if wire in waiting:
                circle: list[tuple[Hashable, bool]] = []
                while wire in waiting:
                    circle.append(waiting.popitem())
                openers = [pair for pair in circle if self.queues[pair[0]][0].may_open]
                if openers:
                    wire = max(openers, key=lambda pair: pair[1])[0]
                    self.queues[wire][0].may_open = False


def _has_openers(gates: Sequence[Gate]) -> bool:
    """A Hadamard that is measured at once opens no run."""
    followers = zip_longest(gates, islice(gates, 1, None))
    return any(
        not (after and after.name == "measure" and after.qubits == gate.qubits)
        for gate, after in followers
        if gate.name in SUPERPOSING
    )


def lifted(gates: Sequence[Gate], any_width: bool, deadline: Deadline) -> ProofStep | None:
    """Runs of Clifford+T gates with three controls or more are lifted only if `any_width`."""
    if deadline.expired() or not _has_openers(gates):
        return None
    lifter = _Lifter(gates, any_width)
    for item in lifter.items:
        while not item.is_done and len(item.wires) > 1:
            lifter.advance(item.wires[0], not deadline.expired())
    while wires := [wire for wire, queue in lifter.queues.items() if queue]:
        for wire in wires:
            while lifter.queues[wire]:
                lifter.advance(wire, not deadline.expired())
    step = ProofStep("matrix", [*lifter.replacements, Replacement(lifter.kept)], lifter.phase)
    return step if lifter.replacements else None
