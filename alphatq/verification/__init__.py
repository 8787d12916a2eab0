"""Equivalence of two circuits. Nothing here knows how a circuit was optimised."""

from alphatq.verification.certificate import Certified, certify
from alphatq.verification.equivalence import verify
from alphatq.verification.verdict import Verdict

__all__ = ["Certified", "Verdict", "certify", "verify"]
