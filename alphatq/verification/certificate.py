"""The gate that every output passes: its own text is read back and checked."""

import math
from dataclasses import dataclass

from alphatq.circuits import Circuit, Format, parse, render
from alphatq.circuits.formats import phase_left_out
from alphatq.errors import InputError, VerificationError
from alphatq.verification.equivalence import verify


@dataclass(frozen=True)
class Certified:
    text: str
    circuit: Circuit
    """What the text reads as."""
    method: str
    """`proved` or `sampled`."""


def require_equivalent(original: Circuit, candidate: Circuit, phase: float | None) -> str:
    """Returns the method, or raises VerificationError. A given `phase` is the one allowed."""
    verdict = verify(original, candidate, cautious=True)
    if candidate.num_qubits < original.num_qubits or not verdict.method or not verdict:
        raise VerificationError(f"the result was withheld as {verdict.verdict}: {verdict.reason}")
    found = verdict.global_phase
    if phase is not None and (found is None or abs(math.remainder(found - phase, math.tau)) > 1e-8):
        raise VerificationError("the result was withheld: its global phase differs")
    return verdict.method


def certify(
    original: Circuit, candidate: Circuit, format: Format = Format.QASM2, exact_phase: bool = False
) -> Certified:
    """The candidate's text, once that is shown to equal the original."""
    text = render(candidate, format)
    try:
        written = parse(text, "<result>")
    except InputError as error:
        raise VerificationError(f"the result was withheld as unreadable: {error}") from None
    phase = -phase_left_out(candidate, format) if exact_phase else None
    return Certified(text, written, require_equivalent(original, written, phase))
