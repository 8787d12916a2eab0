"""The outcome of an equivalence check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Verdict:
    """True exactly when the circuits were found equivalent."""

    verdict: Literal["equivalent", "different", "undecided"]
    method: Literal["proved", "sampled"] | None = None
    """`proved` covers all inputs and measurement outcomes; `sampled` tried random ones."""
    reason: str = ""
    global_phase: float | None = None
    """The second circuit's phase less the first's, in radians, if it has no ancillas."""

    def __bool__(self) -> bool:
        return self.verdict == "equivalent"


class UnsupportedError(Exception):
    """One method of checking cannot handle these circuits. The message says why."""
