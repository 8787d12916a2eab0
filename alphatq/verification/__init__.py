"""Equivalence of two circuits. Nothing here knows how a circuit was optimised.

`docs/soundness.md` says why a verdict holds. Each of its rules is named where it is applied.
Start reading at `equivalence.py`.
"""

from alphatq.verification.certificate import Certified, certify
from alphatq.verification.closeness import verify_within
from alphatq.verification.derivations import proved_rewriting
from alphatq.verification.equivalence import verify
from alphatq.verification.verdict import Verdict

__all__ = ["Certified", "Verdict", "certify", "proved_rewriting", "verify", "verify_within"]
