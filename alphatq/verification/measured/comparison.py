"""Rule *outcomes*: compares two whole circuits by their measured traces.

Outcomes that leave no trace are summed out. The others are paired off in their order, and the
circuits are equivalent if each branch of one is the same branch of the other, up to a phase.
"""

import math
from collections.abc import Container, Iterable

from alphatq.circuits.circuit import Gate
from alphatq.verification.interface import Interface
from alphatq.verification.measured.cuts import CutProver
from alphatq.verification.measured.differences import (
    phase_digits,
    residue_differences,
    value_differences,
)
from alphatq.verification.measured.network import TRUE_LITERAL
from alphatq.verification.measured.survey import SURVEY_CONFLICTS, surveyed
from alphatq.verification.measured.trace import MeasuredTrace, PathVariables
from alphatq.verification.verdict import UnsupportedError, Verdict, Witness

_BRANCH_PHASE = (
    "only the phase of a branch differs, which no measurement shows, but kickmix's simulator does"
)
_UNSETTLED = "their traces differ, but they have outcomes or gates that are not logic"


class _Pair:
    def __init__(
        self,
        sides: tuple[list[Gate], list[Gate]],
        shared: Interface,
        unmatched: Iterable[Container[int] | None] = (None, None),
    ) -> None:
        self._sides, self._shared, self._variables = sides, shared, PathVariables(shared)
        self._network = self._variables.network
        self._prover = CutProver(self._network, SURVEY_CONFLICTS)
        self.traces = [
            MeasuredTrace(self._variables, gates, f"side {k}", own)
            for k, (gates, own) in enumerate(zip(sides, unmatched, strict=True))
        ]

    def erasures(self, trace: MeasuredTrace) -> dict[int, int]:
        kept = list(filter(self._shared.keeps, trace.bits))
        return surveyed(trace, self._variables, self._prover, kept).right

    def _solution(self, literals: Iterable[int]) -> set[int] | None:
        """Simulation goes first on all of them, as a proof may take long."""
        literals = [literal for literal in literals if literal]
        for solve in (self._prover.simulated_solution, self._prover.solution):
            for literal in literals:
                if (true := solve(literal)) is not None:
                    return true
        return None

    def _different(self, reason: str, true: set[int], *other_states: int) -> Verdict:
        names = [name for name, literal in self._variables.literals.items() if literal in true]
        numbers = {
            kind: [name[1] for name in names if isinstance(name, tuple) and name[0] == kind]
            for kind in ("qubit", "bit")
        }
        state, bits = sum(1 << q for q in numbers["qubit"]), tuple(sorted(numbers["bit"]))
        witness = Witness.of(self._shared.qubits, *other_states, state, bits=bits)
        return Verdict("different", "proved", reason, witness=witness)

    def _whole_sign(self, residues: dict[int, int]) -> int:
        return self._network.total(self._network.both(*pair) for pair in residues.items())

    def _by_relative_phases(self, residues: dict[int, int]) -> Verdict | None:
        """For sides with the same values, of which one is unitary: whether some branch gives an
        input another phase than it gives to 0."""
        variables, (first, second) = self._variables, self.traces
        if any(phase_digits(first, second, variables, 0)[0]):
            raise UnsupportedError("their phases are not spelt alike")
        ours, theirs = (
            MeasuredTrace(variables, gates, f"side {k}", is_at_zero=True)
            for k, gates in enumerate(self._sides)
        )
        sign_at_zero = self._whole_sign(residue_differences(ours, theirs, variables))
        sign = self._network.xor(self._whole_sign(residues), sign_at_zero)
        if (true := self._solution([sign])) is not None:
            return self._different("they send a superposition to different states", true, 0)
        return self._of_branches([self._varying(sign_at_zero)])

    def _varying(self, literal: int) -> int:
        return literal ^ self._prover.at_zero(literal) if literal else literal

    def _of_branches(self, phases: list[int]) -> Verdict | None:
        if self._shared.keeps_branch_phases and (true := self._solution(phases)) is not None:
            return self._different(_BRANCH_PHASE, true)
        return None

    def verdict(self, may_differ: bool) -> Verdict:
        """With `may_differ`, both sides are logic and one is unitary, so a difference is real."""
        (first, second), variables = self.traces, self._variables
        if (true := self._solution(value_differences(first, second, variables))) is not None:
            if not may_differ:
                raise UnsupportedError(_UNSETTLED)
            return self._different("they send a basis state to different states", true)
        residues = residue_differences(first, second, variables)
        constants = {atom: self._prover.constant(residues[atom]) for atom in residues}
        constants.pop(TRUE_LITERAL, None)
        digits, radians = phase_digits(first, second, variables, residues.get(TRUE_LITERAL, 0))
        if None in constants.values() or self._solution(map(self._varying, digits)) is not None:
            if not may_differ:
                raise UnsupportedError(_UNSETTLED)
            found = self._by_relative_phases(residues)
            return Verdict("equivalent", "proved") if found is None else found
        branches = self._network.total(atom for atom, constant in constants.items() if constant)
        if self._shared.keeps_branch_phases and branches and not may_differ:
            raise UnsupportedError("they are equivalent, but a branch may have another phase")
        if (found := self._of_branches([self._varying(branches)])) is not None:
            return found
        if (first.outcomes or second.outcomes) and not self._shared.keeps_branch_phases:
            return Verdict("equivalent", "proved")
        eighths = sum(self._prover.at_zero(digit) << k for k, digit in enumerate(digits) if digit)
        radians += math.pi * (eighths / 4 + (branches and self._prover.at_zero(branches)))
        return Verdict("equivalent", "proved", global_phase=-radians)


def _with_ancillas_discarded(gates: list[Gate], qubits: int, shared: Interface) -> list[Gate]:
    """Kickmix's ancillas are compared, as they must end at 0."""
    ancillas = () if shared.keeps_branch_phases else range(shared.qubits, qubits)
    return gates + [Gate("reset", (q,)) for q in ancillas if q not in shared.clean]


def compare_measured(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    sides = first, _with_ancillas_discarded(second, qubits, shared)
    pair = _Pair(sides, shared)
    erasures = [pair.erasures(trace) for trace in pair.traces]
    if shared.keeps_branch_phases:  # one that leaves a phase needs its partner
        erasures = [{place: 0 for place, sign in own.items() if not sign} for own in erasures]
    is_unitary = [len(own) == len(t.outcomes) for own, t in zip(erasures, pair.traces, strict=True)]
    if any(is_unitary):
        return pair.verdict(may_differ=not any(trace.others for trace in pair.traces))
    return _Pair(sides, shared, erasures).verdict(may_differ=False)
