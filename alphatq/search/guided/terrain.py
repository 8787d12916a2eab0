"""What a guided walk needs to know of a tensor: a basis in which it is sparse, and its sides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alphatq.search.guided.energy import SIDES
from alphatq.tensors import Decomposition, Embedding
from alphatq.tensors.embedding import in_own_basis
from alphatq.tensors.kernels import as_int, kernel
from alphatq.tensors.random_words import random_below, random_stream

_COLORINGS, _SWEEPS = 8, 60


@kernel
def _anneal_sides(joint: np.ndarray, sides: np.ndarray, rng: np.ndarray) -> None:
    """Moves each variable to the side that shares fewest of its monomials, under falling noise."""
    for sweep in range(_SWEEPS):
        for i in range(len(sides)):
            first = second = third = 0
            for j in range(len(sides)):
                first += joint[i, j] * (sides[j] == 0)
                second += joint[i, j] * (sides[j] == 1)
                third += joint[i, j] * (sides[j] == 2)
            noise = 1 + 48 * (first + second + third) * max(0, _SWEEPS - 5 - sweep) // _SWEEPS
            least = 1 << 60
            for side, shared in enumerate((first, second, third)):
                score = 64 * shared + random_below(rng, as_int(noise + 1))
                if score < least:
                    sides[i], least = side, score


def _joint(tensor: Decomposition) -> np.ndarray:
    d = tensor.dimension
    return np.bitwise_count(tensor.fibres()).sum(axis=1, dtype=np.int64).reshape(d, d)


@dataclass(frozen=True, eq=False)
class Terrain:
    """An alternating tensor in the basis in which the energy counts variables."""

    embedding: Embedding
    joint: np.ndarray
    """int64[d, d]: the number of monomials with both variables."""
    sides: np.ndarray
    """int64[d]: a division into three, such that few monomials have two variables on one side.
    For a bilinear map, none has."""

    @classmethod
    def of(cls, scheme: Decomposition, seed: int) -> "Terrain":
        """A scheme's terrain, in a basis of its factors, so monomials keep their variables."""
        own, rng = in_own_basis(scheme), random_stream(seed)
        joint = _joint(own.inner)
        colorings = np.random.default_rng(seed % 2**64).integers(
            SIDES, size=(_COLORINGS, len(joint))
        )
        for sides in colorings:
            _anneal_sides(joint, sides, rng)
        return cls(own, joint, min(colorings, key=lambda s: joint[s[:, None] == s].sum()))

    @cached_property
    def clashes(self) -> np.ndarray:
        """int64[d]: how often each variable shares a monomial with one on its own side."""
        return (self.joint * (self.sides[:, None] == self.sides)).sum(axis=1)

    @property
    def work(self) -> int:
        """About what it took to make."""
        return 10**6 + _COLORINGS * _SWEEPS * self.joint.size
