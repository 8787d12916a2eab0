"""Splits a tensor into direct summands, and joins their decompositions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from alphatq.search.centroid import Centroid
from alphatq.tensors import Decomposition, Embedding, gf2
from alphatq.tensors.embedding import essential, in_own_basis


def _within(outer: Embedding, part: Embedding) -> Embedding:
    images = tuple(gf2.combine(outer.images, image) for image in part.images)
    return Embedding(part.inner, images, outer.dimension)


def evident_summands(tensor: Decomposition) -> list[Embedding]:
    """The summands that the given terms show: groups of them with independent spans."""
    own = in_own_basis(tensor)
    groups: dict[int, list[tuple[int, ...]]] = {}
    for term in own.inner.terms:
        support, members = reduce(or_, term), [term]
        for other in [other for other in groups if other & support]:
            earlier = groups.pop(other)
            earlier += members
            support, members = support | other, earlier
        groups[support] = members
    parts = [essential(Decomposition.of(own.inner.dimension, terms)) for terms in groups.values()]
    return [_within(own, part) for part in parts if part.inner.dimension]


@dataclass(frozen=True)
class Structure:
    """What the centroid of a tensor with no radical shows."""

    summands: list[Embedding]
    """Two or more, or else none."""
    generator: np.ndarray | None = None
    """If there are none and the centroid has a third of the tensor's dimension: a matrix that
    generates it. The tensor may then be a field's multiplication."""


def find_structure(tensor: Decomposition, seed: int) -> Structure:
    centroid = Centroid(tensor, np.random.default_rng(seed))
    d = tensor.dimension
    spaces = centroid.decomposition()
    if len(spaces) == 1:
        return Structure([], centroid.generator() if 3 * centroid.dimension == d else None)
    basis = [vector for space in spaces for vector in space]
    coordinates = gf2.transpose(gf2.inverse(basis), d)
    parts, start = [], 0
    for space in spaces:
        images = tuple(coordinates[start : start + len(space)])
        restricted = tensor.mapped(gf2.transpose(space, d), len(space))
        parts.append(_within(Embedding(restricted, images, d), in_own_basis(restricted)))
        start += len(space)
    total = sum((part.lift(part.inner) for part in parts), Decomposition(d))
    return Structure(parts if total.same_tensor(tensor) else [])


def join(parts: Sequence[Decomposition], dimension: int) -> Decomposition:
    """The sum, with one T term saved for each further part whose T terms are alternating.

    Such points, with zero to make their number even, may all be translated by one vector. Moving
    them onto a light point of the sum so far cancels that point and keeps the others light.
    """
    points: dict[int, None] = {}
    sets = [Decomposition(dimension, part.t) for part in parts if part.t]
    for part in sorted(sets, key=lambda part: part.is_alternating):
        moved = list(part.t)
        if points and part.is_alternating:
            moved += [0] * (len(moved) % 2)
            shift = min(points, key=int.bit_count) ^ min(moved, key=int.bit_count)
            moved = [point ^ shift for point in moved]
        for point in moved:
            if points.pop(point, 0) is not None and point:
                points[point] = None
    cs = tuple(term for part in parts for term in part.cs)
    return Decomposition(dimension, tuple(points), cs, tuple(t for part in parts for t in part.ccz))
