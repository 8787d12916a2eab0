"""A signature tensor, held as a sum of T, CS and CCZ terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alphatq.cost_model import CostModel
from alphatq.tensors import gf2


def points_of(term: Sequence[int]) -> list[int]:
    """The non-zero sums of a term's factors: the parities of the T gates that it stands for."""
    points = [0]
    for factor in term:
        points += [point ^ factor for point in points]
    return points[1:]


def cancel_pairs(points: Iterable[int]) -> tuple[int, ...]:
    """The non-zero points that occur an odd number of times."""
    odd: dict[int, None] = {}
    for point in points:
        if point in odd:
            del odd[point]
        elif point:
            odd[point] = None
    return tuple(odd)


@dataclass(frozen=True)
class Decomposition:
    """The tensor `Σ a⊗a⊗a` over GF(2), summed over the points `a` of all terms.

    A factor is a parity of `dimension` variables, as an int whose bit `i` is variable `i`.
    """

    dimension: int
    t: tuple[int, ...] = ()
    """One parity for each T gate."""
    cs: tuple[tuple[int, ...], ...] = ()
    """Two independent parities for each CS gate."""
    ccz: tuple[tuple[int, ...], ...] = ()
    """Three independent parities for each CCZ gate."""

    @classmethod
    def of(cls, dimension: int, terms: Iterable[Sequence[int]]) -> Decomposition:
        """Sorts terms of one, two or three factors by kind, and drops those that sum to zero."""
        kinds: dict[int, list[tuple[int, ...]]] = {1: [], 2: [], 3: []}
        for term in terms:
            if all(points_of(term)):
                kinds[len(term)].append(tuple(term))
        t = cancel_pairs(point for (point,) in kinds[1])
        return cls(dimension, t, tuple(kinds[2]), tuple(kinds[3]))

    @property
    def terms(self) -> list[tuple[int, ...]]:
        return [*((point,) for point in self.t), *self.cs, *self.ccz]

    @cached_property
    def weight(self) -> int:
        """The variables in all of its factors, summed."""
        return sum(factor.bit_count() for term in self.terms for factor in term)

    def cost(self, model: CostModel) -> int:
        return model.cost(len(self.t), len(self.cs), len(self.ccz))

    @cached_property
    def points(self) -> tuple[int, ...]:
        """A Waring decomposition: every term written out in T gates."""
        return cancel_pairs(point for term in self.terms for point in points_of(term))

    def expanded(self) -> Decomposition:
        """The same tensor in T terms alone."""
        return Decomposition(self.dimension, self.points)

    def mapped(self, images: Sequence[int], dimension: int) -> Decomposition:
        """Substitutes the parity `images[i]`, of `dimension` variables, for variable `i`."""
        terms = ([gf2.combine(images, factor) for factor in term] for term in self.terms)
        return Decomposition.of(dimension, terms)

    def __add__(self, other: Decomposition) -> Decomposition:
        t = cancel_pairs(self.t + other.t)
        return Decomposition(self.dimension, t, self.cs + other.cs, self.ccz + other.ccz)

    def slices(self) -> list[int]:
        """The tensor itself: bit `j·dimension + k` of slice `i` is its entry `(i, j, k)`."""
        slices = [0] * self.dimension
        for point in self.points:
            support = list(gf2.bits(point))
            square = 0
            for j in support:
                square |= point << j * self.dimension
            for i in support:
                slices[i] ^= square
        return slices

    def fibres(self) -> np.ndarray:
        """The tensor as uint64[dimension², words]: row `i·dimension + j` is `T(i, j, ·)`."""
        d = self.dimension
        padded = Decomposition(-(-d // 64) * 64, self.points)
        return gf2.to_words(padded.slices()[:d], d * padded.dimension).reshape(d * d, -1)

    def same_tensor(self, other: Decomposition) -> bool:
        """Exact equality of the tensors: the gates then differ by a diagonal Clifford."""
        return self.dimension == other.dimension and not any((self + other).slices())

    @cached_property
    def is_alternating(self) -> bool:
        """Whether `T(u, u, v)` is always zero, so that CCZ terms alone can make the tensor."""
        rows = [0] * self.dimension
        for point in Decomposition(self.dimension, self.t, self.cs).points:
            for i in gf2.bits(point):
                rows[i] ^= point
        return not any(rows)

    def dense(self) -> np.ndarray:
        """The tensor as uint8[dimension, dimension, dimension]."""
        size = self.dimension
        return gf2.to_matrix(self.slices(), size * size).reshape(size, size, size)

    @classmethod
    def from_dense(cls, tensor: np.ndarray) -> Decomposition:
        """One term for each monomial. Raises ValueError unless it is a signature tensor."""
        if tensor.ndim != 3 or len(set(tensor.shape)) != 1:
            raise ValueError(f"a signature tensor has shape (n, n, n), not {tensor.shape}")
        if not ((tensor == 0) | (tensor == 1)).all():
            raise ValueError("a signature tensor holds only zeros and ones")
        monomials = {frozenset(entry) for entry in np.argwhere(tensor).tolist()}
        # The points of a CS on variables i, j give entries (i, i, j) and (i, j, j) and no others.
        terms = sorted([1 << i for i in sorted(monomial)] for monomial in monomials)
        result = cls.of(len(tensor), terms)
        if (result.dense() != tensor).any():
            raise ValueError("a signature tensor is symmetric, and has T[i,i,j] = T[i,j,j]")
        return result

    def to_json(self) -> dict[str, Any]:
        """Each term as a list of factors, and each factor as the list of its variables."""
        terms = [[list(gf2.bits(factor)) for factor in term] for term in self.terms]
        return {"dimension": self.dimension, "terms": terms}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Decomposition:
        """Inverts `to_json`. Raises ValueError on a term that does not fit."""
        dimension, terms = int(data["dimension"]), data["terms"]
        for term in terms:
            if not 1 <= len(term) <= 3 or not all(0 <= i < dimension for f in term for i in f):
                raise ValueError(f"the term {term} does not fit dimension {dimension}")
        return cls.of(dimension, ([sum(1 << i for i in set(f)) for f in term] for term in terms))
