"""Reads erasure by measurement as the uncomputation that it stands for.

The measured qubit is not measured, but kept. Each sign that its outcome conditions becomes a flip
of it, which leaves it at 0. If the circuit needs the qubit before that, an ancilla takes over.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.builders import flip, measured_in_x
from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import bits_used
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.gate_table import COLLAPSING
from alphatq.logic.fingerprints import Fingerprints
from alphatq.logic.outcomes import OutcomeFlow
from alphatq.verification import ErasureSurvey, Interface

_Terms = set[frozenset[int]]
"""A sum of products of qubits."""


class UnitaryForm(NamedTuple):
    step: ProofStep | None = None
    ancillas: int = 0


def _flips_adding(terms: _Terms, target: int) -> Iterator[Gate]:
    """The products of two take as many Toffolis as half the rank of their form.

    That is since `a·b + a·A + b·B` is `(a + B)·(b + A) + A·B`.
    """
    partners: dict[int, set[int]] = defaultdict(set)
    others = {term for term in terms if len(term) != 2}
    for a, b in terms - others:
        partners[a].add(b)
        partners[b].add(a)
    toffolis: list[Gate] = []
    for a in sorted(partners):
        if not partners[a]:
            continue
        b = min(partners[a])
        beside_a, beside_b = sorted(partners[a] - {b}), sorted(partners[b] - {a})
        for q in (a, b, *beside_a, *beside_b):
            partners[q] = set() if q in (a, b) else partners[q] - {a, b}
        for p in beside_a:
            for q in beside_b:
                partners[p] ^= {q}
                partners[q] ^= {p}
            others ^= {frozenset({p})} if p in beside_b else set()
        around = [*(flip([q], a) for q in beside_b), *(flip([q], b) for q in beside_a)]
        toffolis += [*around, flip([a, b], target), *around]
    yield from (flip(controls, target) for controls in sorted(map(sorted, others)))
    yield from toffolis


class _Deferral:
    def __init__(self, flow: OutcomeFlow, first_ancilla: int) -> None:
        self._flow, self._first = flow, first_ancilla
        self.gates: list[Gate] = []
        self.phase, self.ancillas = 0.0, 0
        self._free: list[int] = []
        self._keepers: dict[int, int] = {}
        """The qubit that has what each outcome was to erase."""
        self._kept: dict[int, int] = {}
        """The other way round."""
        self._terms: dict[int, _Terms] = defaultdict(set)
        """The corrections since the last other gate, which commute."""

    def flush(self, place: int) -> None:
        for outcome, terms in self._terms.items():
            self.gates += _flips_adding(terms, keeper := self._keepers[outcome])
            if self._flow.last_correction.get(outcome, -1) < place:
                self.gates.append(Gate("clean", (keeper,)))
                del self._kept[keeper], self._keepers[outcome]
                self._free += [keeper] if keeper >= self._first else []
        self._terms.clear()

    def _vacate(self, qubits: Iterable[int]) -> None:
        for q in [q for q in qubits if q in self._kept]:
            if not self._free:
                self._free.append(self._first + self.ancillas)
                self.ancillas += 1
            outcome, ancilla = self._kept.pop(q), self._free.pop()
            self._keepers[outcome], self._kept[ancilla] = ancilla, outcome
            self.gates += [flip([q], ancilla), flip([ancilla], q)]

    def add(self, place: int, gate: Gate) -> None:
        if gate.name == "gphase" and gate.params == (math.pi,) and not gate.condition:
            self.phase += math.pi
            return
        if gate.qubits:
            self.flush(place)
            self._vacate(gate.qubits)
        self.gates.append(gate)

    def keep(self, place: int, qubit: int, sign: int) -> None:
        """Takes the place of a measurement or a reset."""
        if qubit in self._kept or any(qubit in t for ts in self._terms.values() for t in ts):
            self.flush(place)
            self._vacate([qubit])
        self._keepers[place], self._kept[qubit] = qubit, place
        self._terms[place] ^= {frozenset[int]()} if sign else set()

    def correct(self, place: int, gate: Gate) -> None:
        outcomes, is_negated = self._flow.corrections[place]
        if is_negated:
            self.add(place, gate._replace(condition=None))
        if not self._kept.keys().isdisjoint(gate.qubits):
            self.flush(place)
            self._vacate(gate.qubits)
        for outcome in sorted(outcomes):
            self._terms[outcome] ^= {frozenset(gate.qubits)}


def _without_dead_stores(gates: Sequence[Gate], interface: Interface) -> list[Gate]:
    is_needed: dict[int, bool] = {}
    result = []
    for gate in reversed(gates):
        if assignment := bit_assignment(gate):
            if not is_needed.get(assignment.bit, interface.keeps(assignment.bit)):
                continue
            is_needed[assignment.bit] = False
            is_needed.update((bit, True) for term in assignment.value for bit in term)
        elif gate.name == "measure" and not gate.condition:
            is_needed[gate.bits[0]] = False
        elif gate.is_fence:
            is_needed.update(dict.fromkeys(bits_used(gate), True))
        result.append(gate)
    return result[::-1]


def _with_needed_claims(gates: Sequence[Gate], values: Fingerprints) -> list[Gate]:
    """Without those that any later pass sees for itself."""
    result = []
    for gate in gates:
        if gate.name != "clean" or values[gate.qubits[0]]:
            result.append(gate)
        values.apply(gate)
    return result


def _deferred(
    gates: Sequence[Gate], flow: OutcomeFlow, right: dict[int, int], first_ancilla: int
) -> _Deferral:
    """`right` has the outcomes that are to go."""
    deferral = _Deferral(flow, first_ancilla)
    for place, gate in enumerate(gates):
        if place in flow.settled:
            if flow.settled[place]:
                deferral.add(place, gate._replace(condition=None))
        elif place in flow.corrections and min(flow.corrections[place].outcomes) in right:
            deferral.correct(place, gate)
        elif flow.owners.get(place) not in right:
            deferral.add(place, gate)
        elif place in right:
            deferral.keep(place, gate.qubits[0], right[place])
        elif place not in flow.companions:
            deferral.add(place, gate._replace(condition=None))
    deferral.flush(len(gates))
    return deferral


def unitary_form(
    gates: Sequence[Gate], interface: Interface, survey: ErasureSurvey, room: int, simple_only: bool
) -> UnitaryForm:
    """It has no step if nothing is an erasure, or if it would take more than `room` ancillas.

    An outcome that must be kept is a fair coin, and so a coin is tossed for it at the end.
    """
    flow, n = OutcomeFlow(gates, interface), interface.qubits
    right = {place: survey.right[place] for place in flow.removable(survey.right, simple_only)}
    if not right:
        return UnitaryForm()
    deferral, values = _deferred(gates, flow, right, n), Fingerprints(range(n, 2**62))
    values.update(dict.fromkeys(interface.zeros, 0))
    new = _with_needed_claims(_without_dead_stores(deferral.gates, interface), values)
    tossed = {p for p in right if gates[p].bits and interface.keeps(gates[p].bits[0])}
    coin = min((q for q, value in values.items() if not value), default=n)
    ancillas = max(deferral.ancillas, int(bool(tossed) and coin == n))
    if ancillas > room:
        return UnitaryForm()
    new += (gate for place in sorted(tossed) for gate in measured_in_x(coin, *gates[place].bits))
    erased = [
        place
        for place, outcome in sorted(flow.owners.items())
        if outcome in right and place not in tossed and gates[place].name in COLLAPSING
    ]
    step = ProofStep("trace", [Replacement(gates, new, erased=erased)], deferral.phase)
    return UnitaryForm(step, ancillas)
