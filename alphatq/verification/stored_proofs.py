"""Checks a stored proof, with no search and no clock. Nothing in it is trusted."""

import math
from contextlib import suppress
from dataclasses import replace

from alphatq.circuits.calls import has_calls, inlined, inlined_size
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import LoopProof, Proof
from alphatq.circuits.grid import offsets_from_the_grid
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.loops import (
    gates_of,
    has_an_outline,
    has_structure,
    literal_outline,
    unrolled,
    unrolled_size,
)
from alphatq.verification.equivalence import require_qubits, verify
from alphatq.verification.interface import width
from alphatq.verification.likeness import are_alike
from alphatq.verification.loops import follow_loops
from alphatq.verification.steps.approximations import with_rotations_restored
from alphatq.verification.steps.derivations import follow
from alphatq.verification.verdict import UnsupportedError, Verdict

MOST_ROUNDING = 1e-6
"""With no `epsilon`, the most that all the steps together may lose to rounding."""
_FAULTS_OF_A_FORGERY = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


def _advice(proof: Proof, first: Circuit, epsilon: float | None) -> str:
    if proof.assumed.epsilon is not None and epsilon is None:
        return f"; it was made with --epsilon {proof.assumed.epsilon!r}"
    if missing := sorted(proof.assumed.zeros - first.assumed.zeros):
        return f"; it was made with --zero, for qubit {missing[0]} among others"
    if proof.assumed.discarded - first.assumed.discarded:
        return "; it was made with --discard-outcomes"
    return ""


def _restored(middle: Circuit, second: Circuit, proof: Proof) -> tuple[Circuit, float]:
    """A reader may leave out statements that do nothing, which makes the gaps too long."""
    with suppress(UnsupportedError):
        return with_rotations_restored(second, proof.approximations, middle)
    return with_rotations_restored(
        second, [a._replace(gap=0) for a in proof.approximations], middle
    )


def _with_own_wires_named(middle: Circuit, first: Circuit) -> Circuit:
    """A derivation's ancillas start at 0, and its bits do not count."""
    zeros = middle.assumed.zeros.union(range(first.num_qubits, middle.num_qubits))
    discarded = middle.assumed.discarded.union(range(first.num_bits, middle.num_bits))
    return replace(middle, assumed=middle.assumed._replace(zeros=zeros, discarded=discarded))


def _by_loops(first: Circuit, second: Circuit, proof: LoopProof, epsilon: float | None) -> Verdict:
    """The second circuit has the proof's loops and calls, or its loops alone, or neither."""
    first = replace(first, assumed=first.assumed._replace(epsilon=epsilon))
    shell, outline, _ = follow_loops(first, proof)
    has_the_wires = (second.num_qubits, second.declared_bits) == (shell.num_qubits, shell.num_bits)
    if not (has_the_wires and has_an_outline(second)):
        raise UnsupportedError("the second circuit has other wires or control flow")
    most = 2 * inlined_size(second.gates) + SMALL
    if not has_structure(second) and unrolled_size(outline) <= most:
        outline = literal_outline(unrolled(outline))
    elif not has_calls(second) and inlined_size(gates := gates_of(outline)) <= most:
        outline = literal_outline(inlined(gates))
    with offsets_from_the_grid() as offsets:
        if not are_alike(outline, shell, second, first.num_bits):
            raise UnsupportedError("what it leads to is not shown to be the second circuit")
    distance = shell.distance + second.distance + unrolled_size(outline) * math.fsum(offsets)
    if not distance <= (epsilon or first.distance + MOST_ROUNDING):
        raise UnsupportedError(f"it shows only a distance of at most {distance:.4g}")
    return Verdict("equivalent", "proved", distance=distance if epsilon else None)


def _checked(first: Circuit, second: Circuit, proof: Proof, epsilon: float | None) -> Verdict:
    if proof.loops is not None:
        return _by_loops(first, second, proof.loops, epsilon)
    if epsilon is None and proof.approximations:
        raise UnsupportedError("it is not exact")
    assumed = first.assumed._replace(epsilon=epsilon)
    middle = follow(replace(first, assumed=assumed), proof.derivation)
    is_narrow = second.num_qubits < middle.num_qubits or width(second) < width(first)
    if is_narrow and second.kickmix is None:  # which leaves out the wires that are idle
        raise UnsupportedError("the second circuit lacks some of the wires that it leads to")
    if second.kickmix is not None:
        middle = _with_own_wires_named(middle, first)
    restored, distance = _restored(middle, second, proof)
    with offsets_from_the_grid() as offsets:
        found = verify(middle, restored)
    if not found:
        raise UnsupportedError("what it leads to is not shown to be the second circuit")
    if epsilon is None:
        if middle.distance - first.distance > MOST_ROUNDING:
            raise UnsupportedError("it loses more than rounding")
        grew = (middle.qregs, middle.cregs) != (first.qregs, first.cregs)
        return replace(found, global_phase=None) if grew else found
    distance += middle.distance + second.distance + math.fsum(offsets)
    if found.method != "proved" or not distance <= epsilon:
        raise UnsupportedError(f"it does not show a distance of at most {epsilon:g}")
    return Verdict("equivalent", "proved", distance=distance)


def verify_by_proof(
    first: Circuit, second: Circuit, proof: Proof, epsilon: float | None
) -> Verdict:
    """`equivalent` if the proof leads from the first circuit to the second, and else `undecided`.

    Only the first circuit's own zeros and discarded bits, and this `epsilon`, are assumed.
    """
    require_qubits(first, "the first circuit")
    require_qubits(second, "the second circuit")
    try:
        return _checked(first, second, proof, epsilon)
    except UnsupportedError as problem:
        cause = str(problem)
    except _FAULTS_OF_A_FORGERY:
        cause = "one of its steps is malformed"
    reason = f"the proof does not hold: {cause}{_advice(proof, first, epsilon)}"
    return Verdict("undecided", reason=reason)
