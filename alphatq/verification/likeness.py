"""Compares two circuits that have the same loops and calls, segment by segment."""

import math
from functools import cache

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


def _with_own_bits(gates: Segment, qubits: int) -> Circuit:
    """A routine's segments write each bit before they read it, so its number does not matter."""
    bits = {bit: own for own, bit in enumerate(localized(gates).bits)}
    cregs = (Register("m", len(bits)),) * bool(bits)
    own = moved(gates, {q: q for q in range(qubits)}, bits)
    return Circuit((Register("q", qubits),), cregs, own, bits_start_at_zero=False)


def are_alike(
    outline: Outline, ours: Circuit, theirs: Circuit, kept_bits: int, exact_phase: bool = False
) -> bool:
    """Whether `theirs` has the outline, with segments that are proved equal on all their wires.

    `ours` gives the outline's wires. No call may write one of the first `kept_bits`.
    """

    def are_equal(one: Circuit, other: Circuit) -> bool:
        if one.gates == other.gates:
            return True
        if one.num_bits != other.num_bits or not (found := compare_by_paths(one, other)):
            return False
        phase = found.global_phase
        return not exact_phase or (
            phase is not None and abs(math.remainder(phase, math.tau)) < 1e-9
        )

    def circuit_of(gates: Segment, routine: Routine | None) -> Circuit:
        if routine:
            return _with_own_bits(gates, routine.circuit.num_qubits)
        shell = without_counters(ours, [])
        return Circuit(shell.qregs, shell.cregs, list(gates), 0.0, shell.variables, False)

    def calls_agree(one: Gate, other: Gate, is_outermost: bool) -> bool:
        if is_outermost and any(bit < kept_bits for bit in other.bits):
            return False
        return one.qubits == other.qubits and routines_agree(one.routine, other.routine)

    @cache
    def routines_agree(one: Routine, other: Routine) -> bool:
        first, second = (literal_outline(each.circuit.gates) for each in (one, other))
        return outlines_agree(first, second, one)

    def parts_agree(
        one: Segment | Repetition, other: Segment | Repetition, routine: Routine | None
    ) -> bool:
        if isinstance(one, Repetition) and isinstance(other, Repetition):
            return one.times == other.times and outlines_agree(one.body, other.body, routine)
        if isinstance(one, Repetition) or isinstance(other, Repetition):
            return False
        if call_in(one) or call_in(other):
            are_calls = bool(call_in(one) and call_in(other))
            return are_calls and calls_agree(one[0], other[0], is_outermost=routine is None)
        if one == other:
            return True
        bits = (bit for gate in other for bit in bits_used(gate))
        if routine is None and max(bits, default=-1) >= ours.num_bits:
            return False
        return are_equal(circuit_of(one, routine), circuit_of(other, routine))

    def outlines_agree(first: Outline, second: Outline, routine: Routine | None) -> bool:
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and all(parts_agree(*pair, routine) for pair in pairs)

    return outlines_agree(outline, literal_outline(theirs.gates), None)
