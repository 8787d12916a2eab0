"""Brings parities onto qubits by CNOTs, and leaves them there while that helps the next ones.

The qubits always hold a basis of the live nodes. A *slot* is a qubit's name in that basis: the node
that it first held. Slot 0 is the constant, so a CNOT from it is an X. Each CNOT is chosen by how
much it shortens the parities that come next, as in Paar's heuristic, but with no further qubit.
In a deep graph those CNOTs can mix all the qubits. A `PlainWiring` is for that.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import permutations

from alphatq.circuits.circuit import Gate, shared_gate
from alphatq.circuits.lemmas import Parity

_LOOKAHEAD, _GROUP = 256, 24
"""How many parities are looked at, and how many slots of one are paired up at a time."""


class _OwnRows(dict[int, set[int]]):
    """A sparse matrix that starts as the identity."""

    def __missing__(self, key: int) -> set[int]:
        self[key] = row = {key}
        return row


class Wiring:
    def __init__(self, upcoming: Sequence[Parity], shares: dict[int, int]) -> None:
        """`upcoming` has the parities that will be passed to `next_parity`, in their order."""
        self.gates: list[Gate] = []
        self.qubits: dict[int, int] = {}
        """The qubit of each slot but the inputs', which have their own."""
        self.shares = defaultdict(int, shares)
        """For each slot, a bit for each element that is to be erased and is among its summands."""
        self._slots, self._nodes = _OwnRows(), _OwnRows()
        """Each node as a sum of slots, and the transpose of that."""
        self._upcoming, self._passed = upcoming, 0
        self._columns: dict[int, int] = defaultdict(int)
        """For each slot, a bit for each parity in sight that has it."""
        self._log: list[tuple[int, int, int]] = []
        self._time = self.work = 0
        for number in range(min(_LOOKAHEAD, len(upcoming))):
            self._toggle_sight(number)

    def qubit(self, slot: int) -> int:
        return self.qubits.get(slot, ~slot)

    def slots(self, parity: Iterable[int]) -> set[int]:
        slots: set[int] = set()
        for node in parity:
            slots ^= self._slots[node]
        return slots

    def _toggle_sight(self, number: int) -> None:
        bit, columns = 1 << number % _LOOKAHEAD, self._columns
        for slot in self.slots(self._upcoming[number]):
            columns[slot] ^= bit

    def next_parity(self) -> Parity:
        self._toggle_sight(number := self._passed)
        if number + _LOOKAHEAD < len(self._upcoming):
            self._toggle_sight(number + _LOOKAHEAD)
        self._passed += 1
        return self._upcoming[number]

    def add_to_qubit(self, slots: Iterable[int], qubit: int) -> None:
        for slot in slots:
            gate = ("cx", (self.qubit(slot), qubit)) if slot else ("x", (qubit,))
            self.gates.append(shared_gate(*gate))

    def _apply(self, control: int, target: int) -> None:
        self.add_to_qubit([control], self.qubit(target))
        for node in self._nodes[target]:
            self._slots[node] ^= {control}
        self._nodes[control] ^= self._nodes[target]
        self.work += len(self._nodes[target])
        self._columns[control] ^= self._columns[target]
        if control in self.shares:
            self.shares[target] ^= self.shares[control]

    def cnot(self, control: int, target: int) -> None:
        self._apply(control, target)
        if self._log and self._log[-1] == (self._time, control, target):
            self._log.pop()
        else:
            self._log.append((self._time, control, target))

    def mark(self) -> int:
        """A moment to come back to."""
        self._time += 1
        return self._time

    def rewind(self, mark: int) -> None:
        """Undoes the CNOTs since then. A product that came at that moment is by itself again."""
        while self._log and self._log[-1][0] >= mark:
            self._apply(*self._log.pop()[1:])

    def gain(self, control: int, target: int) -> int:
        """The summands that this CNOT would take from the parities in sight."""
        column = self._columns[target]
        return 2 * (column & self._columns[control]).bit_count() - column.bit_count()

    def merge(
        self, slots: set[int], fixed: Container[int] = (), least_gain: int | None = None
    ) -> list[tuple[int, int]]:
        """Adds the slots up in one of them, which is not `fixed`, and returns the CNOTs. The set
        keeps the parity's slots. With a `least_gain`, only CNOTs that have it are made."""
        made: list[tuple[int, int]] = []
        while len(slots) > 1:
            ordered = sorted(slots, key=lambda slot: (not slot or slot in fixed, abs(slot)))
            pairs = permutations(ordered[:_GROUP], 2)
            gains = [(self.gain(c, t), c, t) for c, t in pairs if t and t not in fixed]
            before = len(made)
            for gain, control, target in sorted(gains, reverse=True):
                if least_gain is not None and (gain < least_gain or not control):
                    continue
                if control in slots and target in slots:
                    self.cnot(control, target)
                    slots.remove(control)
                    made.append((control, target))
            if len(made) == before:
                break
        return made

    def undo_harmful(self, made: Sequence[tuple[int, int]]) -> None:
        for control, target in reversed(made):
            if control and self.gain(control, target) > 1:
                self.cnot(control, target)

    def end_event(self) -> None:
        """The CNOTs stay."""


class PlainWiring(Wiring):
    """Looks at no later parity, and undoes its CNOTs after each event."""

    def _toggle_sight(self, number: int) -> None:
        pass

    def merge(
        self, slots: set[int], fixed: Container[int] = (), least_gain: int | None = None
    ) -> list[tuple[int, int]]:
        target = max((slot for slot in slots if slot and slot not in fixed), default=None)
        if target is None or least_gain is not None:
            return []
        made = [(control, target) for control in sorted(slots - {target})]
        for control, _ in made:
            self.cnot(control, target)
            slots.remove(control)
        return made

    def end_event(self) -> None:
        self.rewind(0)
