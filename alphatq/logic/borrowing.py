"""Borrowed qubits: a wire that is restored, and that nothing else depends on, may as well be clean.

Its Toffolis then come once and not twice. Simulation proposes a stretch, and the verifier confirms.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.gate_table import FLIPS, TOFFOLIS
from alphatq.deadline import Deadline
from alphatq.logic import tuning
from alphatq.logic.dyadic import TURN, phases_of
from alphatq.logic.relations import random_patterns
from alphatq.logic.zeros import keeps_values
from alphatq.tensors import gf2
from alphatq.verification import UnsupportedError, prove_on_paths

_PATTERNS = 256
_LOW, _ALL = (1 << _PATTERNS) - 1, (1 << 2 * _PATTERNS) - 1
_CONFLICTS = 10 * tuning.CONFLICTS


def _differs(patterns: int) -> bool:
    return patterns >> _PATTERNS != patterns & _LOW


class _Trial:
    """Runs gates on the same patterns twice, with one wire at 0 and at 1."""

    def __init__(self, wire: int, rng: random.Random) -> None:
        self._wire, self._rng = wire, rng
        self._values, self.tainted = {wire: _ALL ^ _LOW}, {wire}
        self._terms = Counter[int]()

    def _fresh(self) -> int:
        return random_patterns(self._rng, _PATTERNS) * (1 << _PATTERNS | 1)

    def _set(self, qubit: int, patterns: int) -> None:
        self._values[qubit] = patterns
        (self.tainted.add if _differs(patterns) else self.tainted.discard)(qubit)

    def apply(self, gate: Gate) -> bool:
        """False if the wire, or what depends on it, reaches a gate that is not logic."""
        for q in gate.qubits:
            if q not in self._values:
                self._values[q] = self._fresh()
        before, name = [self._values[q] for q in gate.qubits], "" if gate.condition else gate.name
        product = _ALL
        for patterns in before[: -1 if name in FLIPS else None]:
            product &= patterns
        if name in FLIPS:
            self._set(gate.qubits[-1], before[-1] ^ product)
        elif name == "mcz":
            self._terms[product] += TURN // 2
        elif phases := phases_of(gate):
            for mask, units in phases.terms:
                self._terms[gf2.combine(before, mask)] += units
        elif self._wire in gate.qubits or not self.tainted.isdisjoint(gate.qubits):
            return False
        elif name == "swap":
            self._values.update(zip(gate.qubits, reversed(before), strict=True))
        elif not keeps_values(gate):
            self._values.update((q, self._fresh()) for q in gate.qubits)
        return True

    def is_over(self) -> bool:
        """Whether the wire is restored, and has left no other trace."""
        if self._values[self._wire] != _ALL ^ _LOW or len(self.tainted) > 1:
            return False
        terms = {
            p: units % TURN for p, units in self._terms.items() if units % TURN and _differs(p)
        }
        totals = np.array([*terms.values()], int) @ gf2.to_matrix([*terms], 2 * _PATTERNS) % TURN
        return np.array_equal(totals[:_PATTERNS], totals[_PATTERNS:])


class _Finder:
    def __init__(self, gates: Sequence[Gate], deadline: Deadline) -> None:
        self.gates, self._deadline, self._rng = list(gates), deadline, random.Random(0)
        self._steps = tuning.BORROW_STEPS + tuning.BORROW_STEPS_PER_GATE * len(gates)

    def _end(self, wire: int, start: int, earliest: int, last: int) -> int | None:
        trial = _Trial(wire, self._rng)
        for position in range(start, last + 1):
            gate = self.gates[position]
            self._steps -= len(trial.tainted)
            if self._steps < 0 or not trial.apply(gate):
                return None
            if position >= earliest and wire in gate.qubits and trial.is_over():
                return position
        return None

    def borrowings(self, wire: int, places: list[int]) -> Iterator[range]:
        """`places` are those of the wire's gates. A Toffoli onto it must recur, to restore it."""
        keys = [
            frozenset(gate.qubits) if gate.name in TOFFOLIS and gate.qubits[-1] == wire else ()
            for gate in (self.gates[i] for i in places)
        ]
        first = 0
        for k, key in enumerate(keys):
            ahead = keys[k + 1 : k + tuning.BORROW_REACH] if key and k >= first else []
            if key not in ahead or self._steps < 0 or self._deadline.expired():
                continue
            again, last = places[k + 1 + ahead.index(key)], places[k + len(ahead)]
            for start in places[max(first, k - tuning.BORROW_LEAD) : k + 1]:
                if (end := self._end(wire, start, again, last)) is not None:
                    yield range(start, end + 1)
                    first = places.index(end, k) + 1
                    break
            else:
                first = k + 1


def _joined(stretches: list[range]) -> list[range]:
    joined: list[range] = []
    for each in sorted(stretches, key=lambda stretch: stretch.start):
        if joined and each.start < joined[-1].stop:
            each = range(joined[-1].start, max(each.stop, joined.pop().stop))
        joined.append(each)
    return joined


def _most_in_one(stretches: list[range], room: int) -> int:
    """How many are joined with the last one, if that could be more than `room`."""
    if len(stretches) <= room:
        return 0
    joined = next(each for each in _joined(stretches) if stretches[-1].start in each)
    return sum(each.start in joined for each in stretches)


def _renumbered(gates: Sequence[Gate], first_ancilla: int) -> tuple[list[Gate], int]:
    """Each borrowing had an ancilla of its own. Those of other stretches can be used again."""
    used = sorted({q for gate in gates for q in gate.qubits})
    own = [q for q in used if q < first_ancilla]
    wires = dict(zip(used, chain(own, count(first_ancilla)), strict=False))
    moved = [gate if gate.payload is not None else gate.on(wires) for gate in gates]
    return moved, len(used) - len(own)


def with_clean_for_borrowed(
    gates: Sequence[Gate], qubits: int, deadline: Deadline, room: int
) -> tuple[ProofStep | None, int]:
    """The step that swaps in clean qubits, and how many it takes of the `room` past `qubits`."""
    if not room:
        return None, 0
    places: dict[int, list[int]] = defaultdict(list)
    for position, gate in enumerate(gates):
        for q in gate.qubits:
            places[q].append(position)
    finder, stretches = _Finder(gates, deadline), list[range]()
    for wire, own in places.items():
        for stretch in finder.borrowings(wire, own):
            if _most_in_one([*stretches, stretch], room) > room:
                continue
            clean = qubits + len(stretches)
            stretches.append(stretch)
            for i in stretch:
                if wire in (on := finder.gates[i].qubits):
                    renamed = tuple(clean if q == wire else q for q in on)
                    finder.gates[i] = finder.gates[i]._replace(qubits=renamed)
    changes, ancillas = [], 0
    for stretch in _joined(stretches):
        new, taken = _renumbered(finder.gates[stretch.start : stretch.stop], qubits)
        proposal = Replacement(gates[stretch.start : stretch.stop], new)
        if deadline.expired():
            break
        try:
            prove_on_paths(
                proposal, frozenset(range(qubits, qubits + taken)), _CONFLICTS, deadline.expired
            )
        except UnsupportedError:
            continue
        changes.append((stretch, new))
        ancillas = max(ancillas, taken)
    return ProofStep.of("logic", gates, changes), ancillas
