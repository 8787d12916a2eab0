"""Compares two circuits that have the same loops and calls, segment by segment."""

import math

from alphatq.circuits.circuit import Circuit, Gate, Register, Routine
from alphatq.circuits.control import bits_used
from alphatq.circuits.loops import (
    Outline,
    Repetition,
    Segment,
    call_in,
    literal_outline,
    without_counters,
)
from alphatq.circuits.parts import localized, moved
from alphatq.verification.equivalence import compare_by_paths

_PHASE_TOLERANCE = 1e-9


def _within_routine(gates: Segment, routine: Routine) -> Circuit:
    """A routine's segments write each bit before they read it, so its number does not matter."""
    qubits, bits = routine.circuit.num_qubits, localized(gates).bits
    own = moved(gates, {q: q for q in range(qubits)}, {bit: k for k, bit in enumerate(bits)})
    cregs = (Register("m", len(bits)),) * bool(bits)
    return Circuit(routine.circuit.qregs, cregs, own, bits_start_at_zero=False)


class _OutlineComparison:
    """In each method, `routine` is the one of ours that the parts are in, if any."""

    def __init__(self, ours: Circuit, kept_bits: int, exact_phase: bool) -> None:
        shell = without_counters(ours, [])
        self._wires = shell.qregs, shell.cregs
        self._variables, self._bits = shell.variables, shell.num_bits
        self._kept_bits, self._exact_phase = kept_bits, exact_phase
        self._equal_routines: set[tuple[Routine, Routine]] = set()

    def outlines(self, first: Outline, second: Outline, routine: Routine | None) -> bool:
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and all(self._parts(*pair, routine) for pair in pairs)

    def _parts(
        self, one: Segment | Repetition, other: Segment | Repetition, routine: Routine | None
    ) -> bool:
        if isinstance(one, Repetition) and isinstance(other, Repetition):
            return one.times == other.times and self.outlines(one.body, other.body, routine)
        if isinstance(one, Repetition) or isinstance(other, Repetition):
            return False
        if call_in(one) and call_in(other):
            return self._calls(one[0], other[0], routine)
        if call_in(one) or call_in(other):
            return False
        return one == other or self._segments(one, other, routine)

    def _calls(self, one: Gate, other: Gate, routine: Routine | None) -> bool:
        overwrites = routine is None and any(bit < self._kept_bits for bit in other.bits)
        if overwrites or one.qubits != other.qubits:
            return False
        if (pair := (one.routine, other.routine)) not in self._equal_routines:
            first, second = (literal_outline(each.circuit.gates) for each in pair)
            if not self.outlines(first, second, one.routine):
                return False
            self._equal_routines.add(pair)
        return True

    def _segments(self, one: Segment, other: Segment, routine: Routine | None) -> bool:
        if routine:
            first, second = _within_routine(one, routine), _within_routine(other, routine)
        elif all(bit < self._bits for gate in other for bit in bits_used(gate)):
            first, second = (
                Circuit(*self._wires, list(gates), 0.0, self._variables, bits_start_at_zero=False)
                for gates in (one, other)
            )
        else:
            return False
        if first.gates == second.gates:
            return True
        if first.num_bits != second.num_bits or not (found := compare_by_paths(first, second)):
            return False
        if not self._exact_phase:
            return True
        phase = found.global_phase
        return phase is not None and abs(math.remainder(phase, math.tau)) < _PHASE_TOLERANCE


def are_alike(
    outline: Outline, ours: Circuit, theirs: Circuit, kept_bits: int, exact_phase: bool = False
) -> bool:
    """Whether `theirs` has the outline, with segments that are proved equal on all their wires.

    `ours` gives the outline's wires. No call may write one of the first `kept_bits`.
    """
    comparison = _OutlineComparison(ours, kept_bits, exact_phase)
    return comparison.outlines(outline, literal_outline(theirs.gates), None)
