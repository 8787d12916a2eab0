"""Follows the outcomes of erasures through the bits, to the gates that they condition.

An outcome is named by the place of its measurement or reset. The verifier's survey says which are
right. Those that meet in a bit or in a condition can only be done away with together.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.control import bits_used, can_hold, condition_of, tests_of
from alphatq.circuits.gate_table import COLLAPSING, FLIPS, SIGNS
from alphatq.logic import tuning
from alphatq.verification import Interface

_CONSTANT = -1
OutcomeSum = frozenset[int]
"""A sum of outcomes, and perhaps of the constant 1, which is `_CONSTANT`."""

_NEVER, _ALWAYS = frozenset[int](), frozenset({_CONSTANT})
_PHASE_FLIPS = SIGNS | {"gphase"}


class PhaseCorrection(NamedTuple):
    """A sign that is applied if a sum of outcomes is 1, or else if that is 0."""

    outcomes: frozenset[int]
    is_negated: bool


def may_erase(gates: Sequence[Gate]) -> bool:
    """Whether any qubit is reset, or is flipped once it has been measured."""
    measured: set[int] = set()
    for gate in gates:
        if gate.name == "reset" or (gate.name == "x" and gate.qubits[0] in measured):
            return True
        if gate.name == "measure":
            measured.add(gate.qubits[0])
    return False


class OutcomeFlow:
    def __init__(self, gates: Sequence[Gate], interface: Interface) -> None:
        self._gates, self._interface = gates, interface
        self.corrections: dict[int, PhaseCorrection] = {}
        self.owners: dict[int, int] = {}
        """For each other gate that goes with an outcome, or that runs under one, that outcome."""
        self.companions: set[int] = set()
        """Of those, the Hadamard before each measurement and the reset after it."""
        self.settled: dict[int, bool] = {}
        """The gates whose conditions are constant, and whether those hold."""
        self.last_correction: dict[int, int] = {}
        self._sums: dict[int, OutcomeSum | None] = {}
        """What each bit holds, or None for anything else."""
        self._enclosing: dict[int, frozenset[int]] = {}
        self._ties: list[frozenset[int]] = []
        self._spoiled, self._elaborate = set[int](), set[int]()
        self._products: dict[int, int] = defaultdict(int)
        self._held: dict[int, set[int]] = defaultdict(set)
        """For each bit, all outcomes that it has held."""
        self._not_only_measured, self._not_only_outcomes = set[int](), set[int]()
        self._last: dict[int, int] = {}
        self._unreset: dict[int, int] = {}
        self._in_use_unreset: set[int] = set()
        """The qubits that other gates have met between their measurement and a reset."""
        for place, gate in enumerate(gates):
            self._step(place, gate)
        self._spoiled.update(self._unreset.values())

    def _sum(self, bit: int) -> OutcomeSum | None:
        """Only a discarded bit is taken to start at 0, as a stored circuit may say no more."""
        is_zero = self._interface.starts_at_zero(bit) and not self._interface.keeps(bit)
        return self._sums.get(bit, _NEVER if is_zero else None)

    def _spoil(self, bits: Iterable[int]) -> None:
        self._spoiled.update(*(self._sum(bit) or () for bit in bits))

    def _step(self, place: int, gate: Gate) -> None:
        is_reset = bool(self._unreset) and self._resets(place, gate)
        enclosing = self._conditioned(place, gate) if gate.condition and not is_reset else _NEVER
        if gate.name in COLLAPSING and not is_reset:
            self._collapse(place, gate, enclosing)
        elif gate.payload is not None or gate.params:
            self._classical(gate)
        for q in gate.qubits:
            self._last[q] = place

    def _resets(self, place: int, gate: Gate) -> bool:
        """Whether the gate returns a qubit that has just been measured to 0."""
        outcomes = [self._unreset.pop(q) for q in gate.qubits if q in self._unreset]
        if outcomes and gate.name in ("x", "reset"):
            measurement = self._gates[outcome := outcomes[0]]
            tests = tests_of(measurement.condition) if measurement.condition else []
            if gate.name == "x":
                tests.append((measurement.bits[0], 1))
            is_current = gate.name == "reset" or self._sum(measurement.bits[0]) == {outcome}
            if is_current and gate.condition == (condition_of(tests) if tests else None):
                self.owners[place] = outcome
                self.companions.add(place)
                return True
        self._spoiled.update(outcomes)
        self._in_use_unreset.update(self._gates[outcome].qubits[0] for outcome in outcomes)
        return False

    def _tests(self, condition: Condition) -> list[OutcomeSum] | None:
        """The sums that must all be 1, the one with the latest outcome last."""
        sums = [(self._sum(bit), wanted) for bit, wanted in tests_of(condition)]
        tests = [own if wanted else own ^ _ALWAYS for own, wanted in sums if own is not None]
        if len(tests) < len(sums) or not can_hold(condition):
            return None
        return sorted(set(tests) - {_ALWAYS}, key=lambda test: max(test, default=_CONSTANT))

    def _is_being_measured(self, qubit: int) -> bool:
        """Dropping a gate there might join a Hadamard, a measurement and a reset anew."""
        is_turned = qubit in self._last and self._gates[self._last[qubit]].name == "h"
        return is_turned or qubit in self._in_use_unreset

    def _conditioned(self, place: int, gate: Gate) -> frozenset[int] | None:
        """The outcomes under which the gate runs, or None if it is under anything else."""
        assert gate.condition is not None
        tests = self._tests(gate.condition)
        is_logic = gate.name in FLIPS or gate.name in _PHASE_FLIPS or gate.name == "swap"
        is_logic &= not any(map(self._is_being_measured, gate.qubits))
        if tests is not None and is_logic and (not tests or _NEVER in tests):
            self.settled[place] = not tests
            return None
        is_sign = gate.name in _PHASE_FLIPS
        outer = tests[: -1 if is_sign else None] if tests else []
        if not tests or _NEVER in tests or any(len(test) != 1 for test in outer):
            self._spoil(gate.condition.bits)
            return None
        enclosing, outcomes = _NEVER.union(*outer), _NEVER.union(*tests) - _ALWAYS
        if len(outcomes) > 1:
            self._ties.append(outcomes)
        if is_sign:
            self._correction(place, gate, tests[-1], enclosing)
        else:
            self.owners[place] = max(enclosing)
            self._elaborate |= enclosing
        return enclosing

    def _correction(self, place: int, gate: Gate, test: OutcomeSum, outer: frozenset[int]) -> None:
        outcomes = test - _ALWAYS
        self.corrections[place] = PhaseCorrection(outcomes, _CONSTANT in test)
        for outcome in outcomes:
            self.last_correction[outcome] = place
            self._products[outcome] += len(gate.qubits) > 1
            if self._enclosing[outcome] != outer:
                self._spoiled.add(outcome)
        is_long = self._products[min(outcomes)] > tuning.MOST_PRODUCTS_IN_A_SIMPLE_ERASURE
        if len(outcomes) > 1 or len(gate.qubits) > 2 or is_long:
            self._elaborate |= outcomes

    def _collapse(self, place: int, gate: Gate, enclosing: frozenset[int] | None) -> None:
        (qubit,), self._enclosing[place] = gate.qubits, enclosing or _NEVER
        self.owners[place] = place
        if enclosing is None or qubit in self._in_use_unreset:
            self._spoiled.add(place)
            self._in_use_unreset.discard(qubit)
        elif enclosing:
            self._ties.append(enclosing | {place})
        if gate.name == "reset":
            return
        (bit,), before = gate.bits, self._last.get(qubit)
        if before is not None and self._gates[before].name == "h":
            self.owners[before] = place
            self.companions.add(before)
        self._sums[bit], self._unreset[qubit] = frozenset((place,)), place
        self._held[bit].add(place)
        if gate.condition:
            self._not_only_measured.add(bit)

    def _classical(self, gate: Gate) -> None:
        self._not_only_measured.update(gate.bits)
        if (assignment := bit_assignment(gate)) and all(len(t) < 2 for t in assignment.value):
            summands = [self._sum(min(term)) if term else _ALWAYS for term in assignment.value]
            if None not in summands:
                total = _NEVER
                for summand in filter(None, summands):
                    total ^= summand
                self._sums[assignment.bit] = total
                self._held[assignment.bit] |= total - _ALWAYS
                return
        self._spoil(bits_used(gate._replace(condition=None)))
        self._sums.update(dict.fromkeys(gate.bits))
        self._not_only_outcomes.update(gate.bits)

    def _closure(self, spoiled: set[int], ties: Sequence[Collection[int]]) -> set[int]:
        having: dict[int, list[int]] = defaultdict(list)
        for number, tie in enumerate(ties):
            for outcome in tie:
                having[outcome].append(number)
        waiting, done = list(spoiled), set[int]()
        while waiting:
            for number in set(having.pop(waiting.pop(), ())) - done:
                done.add(number)
                waiting += ties[number]
                spoiled.update(ties[number])
        return spoiled

    def removable(self, right: Mapping[int, int], simple_only: bool = False) -> set[int]:
        """The outcomes that a unitary form can do without. A bit that is kept must have nothing
        but such measurements, for coins to take their place.

        A simple one has a short correction of its own, and conditions nothing else.
        """
        spoiled = self._spoiled | (self._enclosing.keys() - right.keys())
        spoiled |= self._elaborate if simple_only else set()
        if self._interface.keeps_branch_phases:
            spoiled.update(place for place, sign in right.items() if sign)
        kept = {bit: held for bit, held in self._held.items() if self._interface.keeps(bit)}
        spoiled.update(*(kept[bit] for bit in self._not_only_measured if bit in kept))
        return self._enclosing.keys() - self._closure(spoiled, [*self._ties, *kept.values()])

    def bits_for_corrections(self, right: Mapping[int, int]) -> frozenset[int]:
        """Those that only ever hold outcomes which are right, and which serve a correction."""
        spoiled = self._spoiled | (self._enclosing.keys() - right.keys())
        serving = self.last_correction.keys() - self._closure(spoiled, self._ties)
        bits = (bit for bit, held in self._held.items() if held and held <= serving)
        return frozenset(bits) - self._not_only_outcomes
