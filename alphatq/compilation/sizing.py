"""Decides how large the stages of a circuit are."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from alphatq.compilation import splitting, tuning
from alphatq.compilation.stages import CompileOptions, StageDraft
from alphatq.compilation.steps import Diagonal, Step


def _diagonals(steps: Sequence[Step]) -> list[int]:
    return [i for i, step in enumerate(steps) if isinstance(step, Diagonal)]


class Splitter:
    """Cuts stretches into stages of a size that suits the rest of the pipeline."""

    def __init__(self, options: CompileOptions, total_t: int) -> None:
        self.options, self.limit = options, options.max_qubits or tuning.MOST_VARIABLES
        self.allowance = tuning.SPREAD_PER_T + tuning.SPREAD[options.model] / max(total_t, 1)
        many = options.layered and total_t > tuning.SMALL_CIRCUIT
        self.most = tuning.UNITARY_DIAGONALS if many else tuning.MOST_DIAGONALS
        self.most = min(self.most, options.most_gates or self.most)
        self.guess = tuning.UNITARY_DIAGONALS
        """How many diagonal steps the last stage had room for."""

    def _room(self, draft: StageDraft) -> tuple[float, float]:
        """By what factors the stage could grow: and stay sparse, and stay within the limit."""
        hard = self.limit / max(draft.variables(self.limit), 1)
        if (
            self.options.layered
            or self.options.max_qubits
            or not draft.t_count
            or hard < 1 / tuning.HOPELESS_EXCESS
        ):
            return hard, hard
        spread = max(draft.gadgetized.spread, 1)
        return min(hard, (self.allowance * draft.t_count / spread) ** tuning.SPREAD_EXPONENT), hard

    def _first_cut(self, steps: list[Step], marks: list[int], tied: np.ndarray) -> int:
        """Tries ever longer beginnings until one is too large, and cuts within it."""
        if self.options.max_qubits or self.most <= tuning.UNITARY_DIAGONALS:
            size = min(self.most, tuning.FIRST_TRY)
            return (
                len(steps) if len(marks) <= size else splitting.loose_cut(marks, size, size, tied)
            )
        size = min(self.guess, self.most)
        while True:
            size = min(size, len(marks))
            end = marks[size] if size < len(marks) else len(steps)
            soft, hard = self._room(StageDraft(steps[:end], self.options))
            if soft >= 1 and end == len(steps):
                return end
            if soft < 1 or size == self.most:
                break
            size = min(2 * size, self.most)
        self.guess = max(tuning.LEAST_GUESS, int(size * min(soft, 1) * tuning.GUESS_GROWTH))
        wanted = max(1, int(tuning.CUT_MARGIN * size * min(soft, 1)))
        return splitting.loose_cut(
            marks, wanted, max(wanted, int(min(size * hard, self.most))), tied
        )

    def _within_limit(self, steps: list[Step], tied: np.ndarray) -> Iterator[StageDraft]:
        draft = StageDraft(steps, self.options)
        is_small, cuts = draft.variables(self.limit) <= self.limit, []
        if is_small and draft.has_ancillas_enough:
            yield draft
            return
        if is_small:
            cuts = splitting.cuts_for(draft.gadgetized.hadamards, self.options.hadamards or 0, tied)
        elif not self.options.layered and len(draft.qubits) <= tuning.HOPELESS_EXCESS * self.limit:
            hadamards = draft.gadgetized.hadamards
            cuts = splitting.merged_cuts(steps, hadamards, self.limit, tied, self.options.seed)
        for start, end in pairwise([0, *(cuts or [len(steps) // 2]), len(steps)]):
            yield from self._within_limit(steps[start:end], tied[start:end])

    def drafts(self, steps: list[Step], tied: np.ndarray) -> Iterator[StageDraft]:
        marks, start = np.array(_diagonals(steps), int), 0
        if len(marks) <= min(tuning.FIRST_TRY, self.most):
            whole = StageDraft(steps, self.options)
            if self._room(whole)[0] >= 1:
                yield from [whole] if whole.has_ancillas_enough else self._within_limit(steps, tied)
                return
        while start < len(steps):
            ahead = marks[np.searchsorted(marks, start) :][: 2 * self.most] - start
            end = len(steps) if len(ahead) < 2 * self.most else start + ahead[-1] + 1
            rest = steps[start:end]
            cut = (
                self._first_cut(rest, ahead.tolist(), tied[start:end]) if len(ahead) else len(rest)
            )
            yield from self._within_limit(rest[:cut], tied[start : start + cut])
            start += cut
