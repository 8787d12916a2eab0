"""Decides how large the pieces of a circuit are."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from alphatq.compilation import splitting
from alphatq.compilation.pieces import CompileOptions, Piece
from alphatq.compilation.steps import Diagonal, Step
from alphatq.tensors import CostModel

_MOST_VARIABLES = 640
"""Larger tensors are split even without `max_qubits`: the search's memory grows with the cube."""
_MOST_DIAGONALS = 20_000
"""The most T, CS and CCZ gates in one tensor."""
_FIRST_TRY = 1200
"""A stretch with at most this many of them is first tried whole."""
_SMALL_CIRCUIT = 3000
"""Up to this T-count, a unitary compilation takes each stretch whole..."""
_UNITARY_DIAGONALS = 48
"""...and past it this many gates at a time, which keeps the parities short."""
_ALLOWANCE = {CostModel.NONE: 600_000, CostModel.FACTORY: 150_000, CostModel.JONES: 150_000}
_ALLOWANCE_PER_T = 10
"""How much `Gadgetised.spread` a circuit's tensors may have in all, and for each T gate.
Past that they are split. A cut costs a T gate or more, but with gadgets often nothing."""


def _diagonals(steps: Sequence[Step]) -> list[int]:
    return [i for i, step in enumerate(steps) if isinstance(step, Diagonal)]


class Splitter:
    """Cuts stretches with no fence into pieces of a size that suits the rest of the pipeline."""

    def __init__(self, options: CompileOptions, total_t: int) -> None:
        self.options, self.limit = options, options.max_qubits or _MOST_VARIABLES
        self.allowance = _ALLOWANCE_PER_T + _ALLOWANCE[options.model] / max(total_t, 1)
        many = options.unitary and total_t > _SMALL_CIRCUIT
        self.most = _UNITARY_DIAGONALS if many else _MOST_DIAGONALS
        self.guess = _UNITARY_DIAGONALS
        """How many diagonal steps the last piece had room for."""

    def _room(self, piece: Piece) -> tuple[float, float]:
        """By what factors the piece could grow: and stay sparse, and stay within the limit."""
        hard = self.limit / max(piece.variables(self.limit), 1)
        if self.options.unitary or self.options.max_qubits or not piece.t_count or hard < 1 / 4:
            return hard, hard
        spread = max(piece.gadgetised.spread, 1)
        return min(hard, (self.allowance * piece.t_count / spread) ** 0.5), hard

    def _first_cut(self, steps: list[Step], marks: list[int], tied: np.ndarray) -> int:
        """Tries ever longer beginnings until one is too large, and cuts within it."""
        if self.options.max_qubits or self.most == _UNITARY_DIAGONALS:
            size = min(self.most, _FIRST_TRY)
            return (
                len(steps) if len(marks) <= size else splitting.loose_cut(marks, size, size, tied)
            )
        size = min(self.guess, self.most)
        while True:
            size = min(size, len(marks))
            end = marks[size] if size < len(marks) else len(steps)
            soft, hard = self._room(Piece(steps[:end], self.options))
            if soft >= 1 and end == len(steps):
                return end
            if soft < 1 or size == self.most:
                break
            size = min(2 * size, self.most)
        self.guess = max(8, int(size * min(soft, 1) * 1.5))
        wanted = max(1, int(0.9 * size * min(soft, 1)))
        return splitting.loose_cut(
            marks, wanted, max(wanted, int(min(size * hard, self.most))), tied
        )

    def _within_limit(self, steps: list[Step], tied: np.ndarray) -> Iterator[Piece]:
        piece = Piece(steps, self.options)
        if piece.variables(self.limit) <= self.limit:
            yield piece
            return
        cuts = []
        if not self.options.unitary and len(piece.qubits) <= 4 * self.limit:
            hadamards = piece.gadgetised.hadamards
            cuts = splitting.merged_cuts(steps, hadamards, self.limit, tied, self.options.seed)
        for start, end in pairwise([0, *(cuts or [len(steps) // 2]), len(steps)]):
            yield from self._within_limit(steps[start:end], tied[start:end])

    def pieces(self, steps: list[Step], tied: np.ndarray) -> Iterator[Piece]:
        marks, start = np.array(_diagonals(steps), int), 0
        if len(marks) <= min(_FIRST_TRY, self.most):
            whole = Piece(steps, self.options)
            if self._room(whole)[0] >= 1:
                yield whole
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
