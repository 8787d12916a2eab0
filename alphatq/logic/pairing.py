"""Pairs each computation with its uncomputation, however far apart they are, in linear time.

A Toffoli onto a 0 is an AND, and one that leaves a 0 is an erasure. A product that several other
Toffolis add is computed once, and held on an ancilla from the first of them to the last.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import product as choices
from typing import NamedTuple

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Gate, shared_gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.deadline import Deadline
from alphatq.logic import tuning
from alphatq.logic.fingerprints import Fingerprints, Plane, plane_of


class _Addition(NamedTuple):
    """A Toffoli that has to pay for its product."""

    place: int
    controls: tuple[int, int]
    added: int


class Pairing(NamedTuple):
    step: ProofStep | None
    ancillas: int = 0
    is_wide: bool = False
    """Whether many of its pairs are further apart than a window of the other passes reaches."""
    saving: float = 0.0
    """The share of the Toffolis that have become erasures or CNOTs."""


class _Scan:
    def __init__(self, gates: Sequence[Gate], zeros: Container[int]) -> None:
        self._gates, self._values = gates, Fingerprints(zeros)
        self.new: dict[int, list[Gate]] = {}
        self.additions: dict[Plane, list[_Addition]] = defaultdict(list)
        self._times: dict[Plane, int] = {}
        self.toffolis = self.far = self.near = 0
        self._last_toffoli: dict[int, int] = {}
        """For each qubit whose last gate was a Toffoli onto it, the place of that."""

    def _note_pair(self, plane: Plane) -> None:
        time = self.toffolis + len(self._values)
        if (first := self._times.setdefault(plane, time)) < time:
            self.far += time - first > tuning.WINDOW
            self.near += time - first <= tuning.WINDOW

    def _toffoli(self, place: int, gate: Gate) -> None:
        a, b, target = gate.qubits
        u, v, before = self._values[a], self._values[b], self._values[target]
        added, plane = self._values.product(u, v), plane_of(u, v)
        self._values[target] ^= added
        self.toffolis += 1
        if not plane[0]:
            controls = [] if added == 1 else [a] if added == u else [b]
            self.new[place] = [flip(controls, target)] if added else []
            return
        self._note_pair(plane)
        if gate.name == "ccx" and before in (0, added):
            self.new[place] = [shared_gate("uncompute" if before else "compute", gate.qubits)]
        if before != added:
            self.additions[plane].append(_Addition(place, (u, v), added))

    def _erases(self, place: int) -> None:
        """The gate after this Toffoli on its target claims that it is 0."""
        gate, self.new[place] = self._gates[place], self.new.get(place, [self._gates[place]])
        if self.new[place] == [gate]:
            self.new[place] = [shared_gate("uncompute", gate.qubits)]

    def follow(self, deadline: Deadline) -> bool:
        """False if the time ran out."""
        latest, apply = self._last_toffoli, self._values.apply
        for place, gate in enumerate(self._gates):
            if not place % tuning.GATES_BETWEEN_LOOKS and deadline.expired():
                return False
            if gate.name == "clean" and gate.qubits[0] in latest:
                self._erases(latest[gate.qubits[0]])
            if latest:
                for q in gate.qubits:
                    latest.pop(q, None)
            if gate.name in ("ccx", "compute") and not gate.condition:
                self._toffoli(place, gate)
                latest[gate.qubits[2]] = place
            else:
                apply(gate)
        return True

    def repeated(self) -> Iterator[list[_Addition]]:
        """The Toffolis that pay for one product, where there are several."""
        for additions in self.additions.values():
            if len(additions) > 1:
                names = [self.new.get(each.place, [self._gates[each.place]]) for each in additions]
                paying = [
                    a for a, (g,) in zip(additions, names, strict=True) if g.name != "uncompute"
                ]
                if len(paying) > 1:
                    yield paying


def _with_holders(
    groups: list[list[_Addition]], room: int
) -> Iterator[tuple[list[_Addition], int]]:
    """As many as fit on so many ancillas, each with its own. Those that end first go first."""
    ends: list[int] = []
    holders: list[int] = []
    for group in sorted(groups, key=lambda group: group[-1].place):
        if free := bisect_right(ends, group[0].place):
            del ends[free - 1]
            holder = holders.pop(free - 1)
        elif len(holders) < room:
            holder = len(holders)
        else:
            continue
        ends.append(group[-1].place)
        holders.append(holder)
        yield group, holder


def _linear_rest(gate: Gate, addition: _Addition, held: int, into: int) -> list[Gate]:
    """Adds what this Toffoli's product has beyond the one that is held."""
    (u, v), (a, b, _) = addition.controls, gate.qubits
    for has_u, has_v, has_one in choices((0, 1), repeat=3):
        if held ^ u * has_u ^ v * has_v ^ has_one == addition.added:
            return [flip(c, into) for c, has in (([a], has_u), ([b], has_v), ([], has_one)) if has]
    raise AssertionError("two products of one plane differ by a sum of its elements")


def _from_holder(
    gates: Sequence[Gate], group: list[_Addition], holder: int
) -> Iterator[tuple[int, list[Gate]]]:
    first, last = group[0], group[-1]
    for addition in group:
        a, b, target = (gate := gates[addition.place]).qubits
        copy = flip([holder], target)
        if addition is first:
            new = [Gate("compute", (a, b, holder)), copy]
        elif addition is last:
            rest = _linear_rest(gate, addition, first.added, holder)
            new = [*rest, copy, Gate("uncompute", (a, b, holder))]
        else:
            new = [copy, *_linear_rest(gate, addition, first.added, target)]
        yield addition.place, new


def paired(
    gates: Sequence[Gate], zeros: Container[int], first_ancilla: int, room: int, deadline: Deadline
) -> Pairing:
    """Up to `room` ancillas hold products. It has no step if nothing is gained, or in time."""
    scan = _Scan(gates, zeros)
    if not scan.follow(deadline):
        return Pairing(None)
    new, ancillas = scan.new, 0
    for group, holder in _with_holders(list(scan.repeated()), room):
        new.update(_from_holder(gates, group, first_ancilla + holder))
        ancillas = max(ancillas, holder + 1)
    if all(parts == [gates[place]] for place, parts in new.items()):
        return Pairing(None)
    result, done = list[Gate](), 0
    for place in sorted(new):
        result += gates[done:place]
        result += new[place]
        done = place + 1
    step = ProofStep("trace", [Replacement(gates, [*result, *gates[done:]])])
    is_wide = scan.far > tuning.SHARE_OF_FAR_PAIRS * (scan.far + scan.near)
    saved = sum(all(g.name not in ("ccx", "compute") for g in parts) for parts in new.values())
    return Pairing(step, ancillas, is_wide, saved / scan.toffolis)
