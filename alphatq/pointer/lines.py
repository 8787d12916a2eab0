"""The finished games that an actor resumes.

A *line* is a finished game on a whole tensor. Each resumed game that ends at no more cost takes its
place, and now and then a dearer one does, so that a line wanders among decompositions.
"""

import math
import random
from collections import Counter
from collections.abc import Sequence

from alphatq.pointer import tuning
from alphatq.pointer.gates import GateFactors, costs_by_rank
from alphatq.pointer.openings import GameOpening
from alphatq.tensors import CostModel, Decomposition, gf2
from alphatq.tensors.decomposition import points_of


class Line:
    def __init__(self) -> None:
        self.gates: list[GateFactors] = []
        self.cost = self.best = math.inf
        self.games_at_cost = self.games_at_best = 0


class Lines:
    """Those of one tensor."""

    def __init__(self, model: CostModel, dimension: int) -> None:
        self._model, self._dimension, self._costs = model, dimension, costs_by_rank(model)
        self._lines = [Line() for _ in range(tuning.LINES)]
        # T gates cancel in pairs, so a rise by one alone would lead nowhere.
        self._rise = model.cost(t=2) if model is CostModel.NONE else model.cost(ccz=1)
        self.best: Decomposition | None = None
        self.best_cost = math.inf

    def drawn(self, rng: random.Random) -> Line:
        """The better of two. It may have no game yet."""
        return min(rng.choices(self._lines, k=2), key=lambda line: line.best)

    def begin(self, gates: Sequence[GateFactors]) -> bool:
        """Takes a game on the whole tensor, and tells whether it is the best yet.

        It replaces the worst line if it is cheaper, or else one that has long been fruitless.
        """
        gates, lines = self._tidied(self._canonical(gates)), self._lines
        lines.sort(key=lambda line: line.best)
        for place in reversed(range(1, len(lines))):
            is_stale = lines[place].games_at_best > tuning.PATIENCE * len(lines[place].gates)
            if is_stale or self._cost_of(gates) < lines[place].best:
                lines[place] = Line()
                return self._move(lines[place], gates)
        return False

    def resume(self, line: Line, opening: GameOpening, played: Sequence[GateFactors]) -> bool:
        """Takes a resumed game, and tells whether it is the best yet.

        Other games may have moved the line meanwhile. If they replaced a gate that this one took
        back, it counts only if it is cheaper.
        """
        line.games_at_cost += 1
        line.games_at_best += 1
        lifted = [[gf2.combine(opening.basis, factor) for factor in gate] for gate in played]
        is_current = opening.taken_back.issubset(line.gates)
        game = line.gates if is_current else opening.game
        kept = [gate for gate in game if gate not in opening.taken_back]
        cost = self._cost_of(gates := self._tidied(kept + self._canonical(lifted)))
        allowed = line.cost
        if line.games_at_cost > tuning.GAMES_BEFORE_A_RISE:
            allowed = line.best + tuning.MOST_RISES * self._rise
        if cost < line.cost or (is_current and cost <= allowed):
            return self._move(line, gates)
        return False

    def _canonical(self, gates: Sequence[Sequence[int]]) -> list[GateFactors]:
        """Equal gates get equal factors. With no gadgets, each is written out in T gates."""
        if self._model is CostModel.NONE:
            return [(point,) for gate in gates for point in points_of(gate)]
        return [tuple(gf2.lightest_basis(points_of(gate))) for gate in gates]

    @staticmethod
    def _tidied(gates: Sequence[GateFactors]) -> list[GateFactors]:
        """Two equal gates cancel."""
        return [gate for gate, times in Counter(gates).items() if times % 2]

    def _cost_of(self, gates: Sequence[GateFactors]) -> int:
        return sum(self._costs[len(gate)] for gate in gates)

    def _move(self, line: Line, gates: list[GateFactors]) -> bool:
        cost = self._cost_of(gates)
        if cost != line.cost:
            line.games_at_cost = 0
        if cost < line.best:
            line.best, line.games_at_best = cost, 0
        line.gates, line.cost = gates, cost
        if cost >= self.best_cost:
            return False
        self.best, self.best_cost = Decomposition.of(self._dimension, gates), cost
        return True
