"""Rule *same trace*: two sides are equal if their measured traces are, in time that is linear.

The outcomes that are left out must leave no trace, and the others are paired off in their order.
"""

import math
from collections.abc import Iterable

from alphatq.circuits.derivation import Replacement
from alphatq.tensors.sat import TooHardError
from alphatq.verification.interface import Interface
from alphatq.verification.measured.cuts import CutProver
from alphatq.verification.measured.differences import (
    phase_digits,
    residue_differences,
    value_differences,
)
from alphatq.verification.measured.network import TRUE_LITERAL
from alphatq.verification.measured.trace import MeasuredTrace, PathVariables
from alphatq.verification.verdict import UnsupportedError


def prove_same_trace(replacement: Replacement, interface: Interface) -> float:
    """For a whole circuit. Returns the old gates' global phase less the new ones', and raises
    UnsupportedError unless the two sides are proved equal."""
    variables = PathVariables(interface)
    old = MeasuredTrace(variables, replacement.old, "old", set(replacement.erased))
    new = MeasuredTrace(variables, replacement.new or (), "new", ())
    prover = CutProver(variables.network)
    prover.known_zeros.update(old.claims)  # the steps that brought them in have proved them

    def require_zero(literals: Iterable[int], problem: str) -> None:
        try:
            if any(literal and prover.solution(literal) is not None for literal in literals):
                raise UnsupportedError(problem)
        except TooHardError:
            raise UnsupportedError(f"the solver could not rule out that {problem}") from None

    def at_zero(literal: int) -> int:
        return literal if literal < 2 else prover.at_zero(literal)

    require_zero(new.claims, "a qubit that should be 0 is not")
    require_zero(value_differences(old, new, variables), "a value differs")
    residues = residue_differences(old, new, variables)
    digits, radians = phase_digits(old, new, variables, residues.pop(TRUE_LITERAL, 0))
    require_zero((digit ^ at_zero(digit) for digit in digits), "the phases differ")
    if interface.keeps_branch_phases:
        require_zero(residues.values(), "a branch has another phase")
    require_zero((each ^ at_zero(each) for each in residues.values()), "a sign is left")
    return radians + sum(at_zero(digit) << k for k, digit in enumerate(digits)) * math.pi / 4
