"""The gate that every file passes: its own text is read back and checked."""

from dataclasses import dataclass, replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.kickmix import without_branch_phases
from alphatq.errors import InputError, VerificationError
from alphatq.formats import Format, fitting_format, phase_left_out, read_back, render
from alphatq.verification import require_equivalent


@dataclass(frozen=True)
class Certified:
    text: str
    circuit: Circuit
    """What the text reads as, with the distance that was shown."""
    method: str
    """`proved` or `sampled`."""


def certify(
    original: Circuit, candidate: Circuit, format: Format = Format.QASM2, exact_phase: bool = False
) -> Certified:
    """The candidate's text, once that is shown to equal the original."""
    if format is not Format.KMX:
        original, candidate = without_branch_phases(original), without_branch_phases(candidate)
    text = render(candidate, format)
    try:
        written = read_back(text, candidate, format)
    except InputError as error:
        raise VerificationError(f"the result was withheld as unreadable: {error}") from None
    has_exact_phase = exact_phase or format is Format.KMX
    phase = -phase_left_out(candidate, format) if has_exact_phase else None
    method = require_equivalent(original, written, phase, candidate)
    if original.assumed.epsilon is not None:
        written = replace(
            written,
            assumed=candidate.assumed,
            distance=candidate.distance,
            approximations=candidate.approximations,
        )
    return Certified(text, written, method)


def certify_in_any_format(
    original: Circuit, candidate: Circuit, exact_phase: bool = False
) -> Certified:
    """The candidate's text in OpenQASM 2 if that can hold it, and otherwise in OpenQASM 3."""
    return certify(original, candidate, fitting_format(candidate), exact_phase)
