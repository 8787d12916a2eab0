"""The gate that every output passes: its own text is read back and checked."""

import math
from dataclasses import dataclass, replace

from alphatq.circuits import Circuit, Format, render
from alphatq.circuits.control import walk
from alphatq.circuits.formats import phase_left_out, read_back
from alphatq.circuits.single_rotations import rotations_among
from alphatq.errors import InputError, VerificationError
from alphatq.verification.equivalence import verify
from alphatq.verification.verdict import UnsupportedError, Verdict
from alphatq.verification.words import with_rotations_restored


@dataclass(frozen=True)
class Certified:
    text: str
    circuit: Circuit
    """What the text reads as, with the distance that was shown."""
    method: str
    """`proved` or `sampled`."""


def _has_phase(original: Circuit, verdict: Verdict, wanted: float) -> bool:
    found = verdict.global_phase
    if found is None:  # where a circuit branches, only a proof can speak of its phase
        branches = any(gate.name in ("measure", "reset") for gate in walk(original.gates))
        return branches and verdict.method == "sampled"
    return abs(math.remainder(found - wanted, math.tau)) <= 1e-8


def _with_exact_rotations(original: Circuit, candidate: Circuit, claim: Circuit) -> Circuit:
    """Raises VerificationError unless it is within the distance that the `claim` states."""
    if any(rotations_among(candidate.gates)):
        raise VerificationError("the result was withheld: it still has a rotation")
    try:
        restored, distance = with_rotations_restored(candidate, claim.words)
    except UnsupportedError as problem:
        raise VerificationError(f"the result was withheld: {problem}") from None
    if not original.distance + distance <= claim.distance <= (original.assumed.epsilon or 0):
        raise VerificationError("the result was withheld: its error is above its bound")
    return restored


def require_equivalent(
    original: Circuit, candidate: Circuit, phase: float | None, claim: Circuit | None = None
) -> str:
    """Returns the method, or raises VerificationError. A given `phase` is the one allowed.

    The `claim` is the circuit that the candidate was read back from, with its words and distance.
    """
    if original.assumed.epsilon is not None:
        candidate = _with_exact_rotations(original, candidate, claim or candidate)
    if candidate.num_qubits < original.num_qubits or candidate.num_bits < original.num_bits:
        raise VerificationError("the result was withheld: it lacks some of the input's wires")
    verdict = verify(original, candidate, cautious=True)
    if not verdict.method or not verdict:
        raise VerificationError(f"the result was withheld as {verdict.verdict}: {verdict.reason}")
    if phase is not None and not _has_phase(original, verdict, phase):
        raise VerificationError("the result was withheld: its global phase differs")
    return verdict.method


def certify(
    original: Circuit, candidate: Circuit, format: Format = Format.QASM2, exact_phase: bool = False
) -> Certified:
    """The candidate's text, once that is shown to equal the original."""
    text = render(candidate, format)
    try:
        written = read_back(text, candidate)
    except InputError as error:
        raise VerificationError(f"the result was withheld as unreadable: {error}") from None
    phase = -phase_left_out(candidate, format) if exact_phase else None
    method = require_equivalent(original, written, phase, candidate)
    if original.assumed.epsilon is not None:
        claim = candidate.assumed, candidate.distance, candidate.words
        written = replace(written, assumed=claim[0], distance=claim[1], words=claim[2])
    return Certified(text, written, method)
