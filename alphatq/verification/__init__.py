"""Equivalence of two circuits. Nothing here knows how a circuit was optimised.

`docs/soundness.md` says why a verdict holds. Each of its rules is named where it is applied.
Start reading at `equivalence.py`.
"""

from alphatq.verification.boolean.identities import (
    counterexample,
    fits_truth_tables,
    quick_counterexample,
    side_by_side,
)
from alphatq.verification.certificate import require_equivalent
from alphatq.verification.closeness import verify_within
from alphatq.verification.contracts import SegmentContract, breakdown_of, preparation_of, use_of
from alphatq.verification.equivalence import require_qubits, verify
from alphatq.verification.interface import Interface
from alphatq.verification.loops import Assembled, follow_loops, turned_outline
from alphatq.verification.measured.survey import ErasureSurvey, survey_erasures
from alphatq.verification.ordering import without_readout
from alphatq.verification.sequences import approximation_error, error_of, fallback_error
from alphatq.verification.simulation.matrices import ROUNDING_PER_GATE, is_known_unitary
from alphatq.verification.steps.derivations import proved_phase, proved_rewriting
from alphatq.verification.steps.near_matrix import bound_by_matrices
from alphatq.verification.steps.phase_gates import in_units
from alphatq.verification.steps.same_parts import dead_bits, follow_part, placed
from alphatq.verification.steps.same_paths import prove_on_paths
from alphatq.verification.stored_proofs import MOST_ROUNDING, verify_by_proof
from alphatq.verification.verdict import UnsupportedError, Verdict

__all__ = [
    "MOST_ROUNDING",
    "ROUNDING_PER_GATE",
    "Assembled",
    "ErasureSurvey",
    "Interface",
    "SegmentContract",
    "UnsupportedError",
    "Verdict",
    "approximation_error",
    "bound_by_matrices",
    "breakdown_of",
    "counterexample",
    "dead_bits",
    "error_of",
    "fallback_error",
    "fits_truth_tables",
    "follow_loops",
    "follow_part",
    "in_units",
    "is_known_unitary",
    "placed",
    "preparation_of",
    "prove_on_paths",
    "proved_phase",
    "proved_rewriting",
    "quick_counterexample",
    "require_equivalent",
    "require_qubits",
    "side_by_side",
    "survey_erasures",
    "turned_outline",
    "use_of",
    "verify",
    "verify_by_proof",
    "verify_within",
    "without_readout",
]
