"""A guided walk, which keeps its scheme from one burst to the next."""

import numpy as np

from alphatq.search.guided import energy, moves
from alphatq.search.guided.moves import FLIPS, LEAST, LISTED, TRIES, WORK, Course
from alphatq.search.guided.shortening import new_holders
from alphatq.search.guided.terrain import Terrain
from alphatq.search.toffoli.scheme import empty_scheme, hashed_factors, terms_of
from alphatq.tensors import Decomposition


class GuidedWalk:
    def __init__(self, terrain: Terrain, start: Decomposition, seed: int) -> None:
        """`start` is a scheme in the terrain's basis."""
        self.terrain, terms = terrain, len(start.ccz)
        self.idle_bursts = 0
        """How many in a row have gained nothing."""
        words = np.random.default_rng([seed % 2**64, 1]).integers(
            1, 2**energy.SIDE_BITS, len(terrain.sides)
        )
        best = hashed_factors(start, seed, (words << energy.SIDE_BITS * terrain.sides).tolist())
        capacity = terms + energy.MOST_HEADROOM + 1
        self._scheme, self._holders = empty_scheme(capacity, best.shape[1], seed), new_holders()
        self._course = Course(
            best=best,
            shapes=np.zeros(capacity),
            candidates=np.zeros(8 * capacity, np.int64),
            is_listed=np.zeros(8 * capacity, np.bool_),
            tally=np.array([terms, 0, 0, 0, 0]),
        )

    @property
    def least(self) -> int:
        return int(self._course.tally[LEAST])

    @property
    def best(self) -> Decomposition:
        """The last of the shortest schemes, in the terrain's basis."""
        factors = self._course.best[: 3 * self.least, energy.FIRST_WORD :]
        return Decomposition(len(self.terrain.sides), ccz=terms_of(factors))

    @property
    def supports(self) -> np.ndarray:
        """uint8[terms, d]: the variables in each term of `best`."""
        factors = self._course.best[: 3 * self.least, energy.FIRST_WORD :]
        words = np.bitwise_or.reduce(factors.reshape(self.least, 3, -1), axis=1)
        d = len(self.terrain.sides)
        return np.unpackbits(words.view(np.uint8), axis=1, count=d, bitorder="little")

    @property
    def shared_share(self) -> float:
        """About the share of its points that another term has too."""
        return float(self._course.tally[LISTED] / (7 * self.least))

    @property
    def flip_share(self) -> float:
        """The share of the last burst's tries that it took."""
        return float(self._course.tally[FLIPS] / max(self._course.tally[TRIES], 1))

    def burst(self, weights: np.ndarray, goal: int, work: int, stop: np.ndarray) -> int:
        """Walks under one energy, which must be within its limits, and gives the work done."""
        before = self.least
        moves.burst(self._scheme, self._course, self._holders, weights, stop, goal, work)
        self.idle_bursts = 0 if self.least < before else self.idle_bursts + 1
        return int(self._course.tally[WORK])
