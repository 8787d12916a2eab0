"""Trades between T, CS and CCZ terms, for tensors that CCZ terms alone cannot make."""

import random
from collections import defaultdict
from itertools import combinations

from alphatq.search.toffoli.factors import darboux
from alphatq.tensors import CostModel, Decomposition, gf2
from alphatq.tensors.decomposition import points_of

_MOST_PAIRED = 300
"""Pairs are listed among at most this many points."""


def _parallels(points: list[int]) -> dict[int, list[int]]:
    """For each difference, one point of each pair that has it. Zero counts as a point."""
    lines = defaultdict(list)
    for a, b in combinations([0, *points[:_MOST_PAIRED]], 2):
        lines[a ^ b].append(a)
    return lines


def _subspaces(points: list[int], rng: random.Random) -> list[tuple[int, ...]]:
    """Bases of 3-dimensional subspaces that hold four points of an affine plane."""
    found: list[tuple[int, ...]] = []
    for z, ends in _parallels(points).items():
        pairs = list(combinations([end for end in ends if end], 2))
        found += [(z, a, b) for a, b in rng.sample(pairs, min(len(pairs), 20))]
    return found


def gather(mixture: Decomposition, model: CostModel, rng: random.Random) -> Decomposition:
    """Turns T terms into gadgets, greedily, wherever that is cheaper."""
    order = rng.sample(mixture.t, len(mixture.t))
    present, ccz, cs = set(order), [], []

    def held(term: tuple[int, ...]) -> int:
        return sum(point in present for point in points_of(term))

    for term in sorted(_subspaces(order, rng), key=held, reverse=True):
        if 2 * held(term) - 7 > model.cost(ccz=1):
            present ^= set(points_of(term))
            ccz.append(term)
    order = [point for point in order if point in present] + sorted(present - set(order))
    if model.cost(cs=1) < 3:
        for term in combinations(order[:_MOST_PAIRED], 2):
            if held(term) == 3:
                present -= set(points_of(term))
                cs.append(term)
    t = tuple(point for point in order if point in present)
    return Decomposition(mixture.dimension, t, mixture.cs + tuple(cs), mixture.ccz + tuple(ccz))


def shake(mixture: Decomposition, rng: random.Random) -> Decomposition:
    """Writes the CS terms and some CCZ terms out in T terms, and may draw out another CCZ."""
    d, share = mixture.dimension, 1 / (1 + len(mixture.ccz))
    kept = [term for term in mixture.ccz if rng.random() > share]
    points = (mixture + Decomposition(d, ccz=tuple(kept))).points
    if rng.random() < 0.7 and (spaces := _subspaces(rng.sample(points, len(points)), rng)):
        kept.append(rng.choice(spaces))
    gadgets = Decomposition(d, ccz=tuple(kept))
    return (mixture + gadgets).expanded() + gadgets


def quadratic_part(tensor: Decomposition, rng: random.Random) -> Decomposition:
    """T and CS terms, as cheap as the rank of `T(u, u, v)`, that leave an alternating tensor.

    The tensor's own points are preferred, since they leave less behind.
    """
    d = tensor.dimension
    rows = dict.fromkeys(range(d), 0)

    def add_square(point: int) -> None:
        for i in gf2.bits(point):
            rows[i] ^= point

    for point in tensor.points:
        add_square(point)
    t, span = [], gf2.Span(rows.values())
    for point in rng.sample(tensor.points, len(tensor.points)):
        if point in span and gf2.dot(span.coordinates(point), point):  # its square lowers the rank
            t.append(point)
            add_square(point)
            span = gf2.Span(rows.values())
    while diagonal := [i for i in rows if rows[i] >> i & 1]:
        t.append(rows[rng.choice(diagonal)])
        add_square(t[-1])
    return Decomposition(d, tuple(t), tuple(darboux(rows)))
