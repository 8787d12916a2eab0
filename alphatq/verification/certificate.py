"""What every output must pass, once it has been read back."""

import math

from alphatq.circuits import Circuit
from alphatq.circuits.calls import has_calls
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import COLLAPSING
from alphatq.circuits.loops import (
    has_an_outline,
    has_structure,
    literal_outline,
    with_calls_inlined,
)
from alphatq.circuits.single_rotations import rotations_among
from alphatq.errors import VerificationError
from alphatq.verification.equivalence import verify
from alphatq.verification.likeness import are_alike
from alphatq.verification.steps.approximations import with_rotations_restored
from alphatq.verification.verdict import UnsupportedError, Verdict


def _has_phase(original: Circuit, verdict: Verdict, wanted: float) -> bool:
    found = verdict.global_phase
    if found is None:  # where a circuit branches, only a proof can speak of its phase
        branches = any(gate.name in COLLAPSING for gate in walk(original.gates))
        return branches and verdict.method == "sampled"
    return abs(math.remainder(found - wanted, math.tau)) <= 1e-8


def _with_exact_rotations(original: Circuit, candidate: Circuit, claim: Circuit) -> Circuit:
    """Raises VerificationError unless it is within the distance that the `claim` states."""
    if any(rotations_among(candidate.gates)):
        raise VerificationError("the result was withheld: it still has a rotation")
    try:
        restored, distance = with_rotations_restored(candidate, claim.approximations, original)
    except UnsupportedError as problem:
        raise VerificationError(f"the result was withheld: {problem}") from None
    if not original.distance + distance <= claim.distance <= (original.assumed.epsilon or 0):
        raise VerificationError("the result was withheld: its error is above its bound")
    return restored


def _has_the_same_outline(original: Circuit, candidate: Circuit, phase: float | None) -> bool:
    """Their loops are not unrolled, and their counters may differ."""
    if not all(has_structure(each) and has_an_outline(each) for each in (original, candidate)):
        return False
    outline, is_exact = literal_outline(original.gates), phase is not None
    off = math.remainder(candidate.phase - original.phase - (phase or 0.0), math.tau)
    if candidate.num_qubits != original.num_qubits or (is_exact and abs(off) > 1e-8):
        return False
    is_as_wide = candidate.declared_bits == original.num_bits
    return is_as_wide and are_alike(outline, original, candidate, original.num_bits, is_exact)


def require_equivalent(
    original: Circuit, candidate: Circuit, phase: float | None, claim: Circuit | None = None
) -> str:
    """Returns the method, or raises VerificationError. A given `phase` is the one allowed.

    The `claim` is the circuit that the candidate was read back from, with its approximations.
    """
    is_a_copy = claim is not None and claim.gates == original.gates
    original = original if has_calls(candidate) else with_calls_inlined(original)
    is_exact = original.assumed.epsilon is None
    if is_a_copy and is_exact and _has_the_same_outline(original, candidate, phase):
        return "proved"
    if has_calls(candidate):
        raise VerificationError("the result was withheld: its calls read back as others")
    if not is_exact:
        candidate = _with_exact_rotations(original, candidate, claim or candidate)
    if candidate.num_qubits < original.num_qubits or candidate.num_bits < original.num_bits:
        raise VerificationError("the result was withheld: it lacks some of the input's wires")
    verdict = verify(original, candidate, cautious=True)
    if not verdict.method or not verdict:
        raise VerificationError(f"the result was withheld as {verdict.verdict}: {verdict.reason}")
    if phase is not None and not _has_phase(original, verdict, phase):
        raise VerificationError("the result was withheld: its global phase differs")
    return verdict.method
