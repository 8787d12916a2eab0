"""Translates alternating parts with overlapping spans so that many of their points cancel.

Joining `n` parts cancels `n - 1` pairs of points, along a tree. Each cycle cancels one more, and
needs a difference from each of its parts such that they all sum to zero. A walk seldom meets
that, so cycles are added here as ears: paths of fresh parts between two points of a cluster.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import cancel_pairs

_PATHS_PER_LENGTH, _EARS_PER_PATH = 3, 8
_WORK_PER_PAIR = 400

_Cluster = dict[int, int]
"""The shift of each part that is in it."""


class _Part:
    def __init__(self, points: Sequence[int]) -> None:
        self.points = [*points, *[0] * (len(points) % 2)]
        self.basis = gf2.independent(points)
        span = gf2.Span(self.basis)
        own = [(span.coordinates(point), point) for point in self.points]
        self.steps = {a ^ b: (p, q) for (a, p), (b, q) in combinations(own, 2)}
        """A pair of points for each difference, which is written in `basis`."""


class _Gluer:
    def __init__(self, parts: Sequence[Decomposition], rng: random.Random, work: int) -> None:
        self.parts, self.rng = [_Part(part.points) for part in parts], rng
        self.dimension, self.work = parts[0].dimension, work
        self.best: tuple[int, _Cluster] = 0, {}
        self._charts: dict[tuple[int, ...], tuple[gf2.Span, dict[int, int]]] = {}

    def _coordinates(self, path: tuple[int, ...], vector: int) -> int:
        """In the bases of the path's parts, in turn, and then of the rest of the space."""
        if path not in self._charts:
            own = [vector for k in path for vector in self.parts[k].basis]
            self._charts[path] = gf2.Span([*own, *(1 << i for i in range(self.dimension))]), {}
            self.work -= 100 * self.dimension**2
        span, known = self._charts[path]
        if vector not in known:
            known[vector] = span.coordinates(vector)
            self.work -= 100 * self.dimension
        return known[vector]

    def _ears(self, cluster: _Cluster, path: tuple[int, ...]) -> Iterator[_Cluster]:
        size = sum(len(self.parts[k].basis) for k in path)
        points: dict[int, int] = {}
        for k, shift in cluster.items():
            moved = self._coordinates(path, shift)
            for point in self.parts[k].points:
                if points.pop(point ^ shift, None) is None:
                    points[point ^ shift] = self._coordinates(path, point) ^ moved
        cosets = defaultdict(list)
        for point, coordinates in points.items():
            cosets[coordinates >> size].append(point)
        self.work -= _WORK_PER_PAIR * sum(len(coset) ** 2 // 2 + 2 for coset in cosets.values())
        for p, q in (pair for coset in cosets.values() for pair in combinations(coset, 2)):
            gap, at, shifts = points[p] ^ points[q], p, {}
            for k in path:
                width = len(self.parts[k].basis)
                if (step := self.parts[k].steps.get(gap & (1 << width) - 1)) is None:
                    break
                shifts[k], at, gap = at ^ step[0], at ^ step[0] ^ step[1], gap >> width
            else:
                yield cluster | shifts

    def grow(self, cluster: _Cluster, cycles: int) -> None:
        """Adds the shortest ears that it can find, depth first."""
        self.best = max(self.best, (cycles, cluster), key=lambda found: found[0])
        rest = [k for k in range(len(self.parts)) if k not in cluster]
        spanned = sum(len(self.parts[k].basis) for k in cluster)
        for length in range(1, len(rest) + 1):
            paths = {tuple(sorted(self.rng.sample(rest, length))) for _ in range(_PATHS_PER_LENGTH)}
            grown = []
            for path in sorted(paths):
                overlaps = spanned + sum(len(self.parts[k].basis) for k in path) > self.dimension
                if overlaps and self.work > 0:
                    ears = list(self._ears(cluster, path))
                    grown += self.rng.sample(ears, min(len(ears), _EARS_PER_PATH))
            for larger in grown:
                self.grow(larger, cycles + 1)
            if grown or sum(len(self.parts[k].basis) for k in path) >= self.dimension:
                return


def glue(parts: Sequence[Decomposition], rng: random.Random, work: int) -> Decomposition:
    """The sum of alternating parts in T terms. Those that are on no cycle are left for a walk."""
    gluer = _Gluer(parts, rng, work)
    while gluer.work > 0:
        gluer.work -= 50_000
        gluer.grow({rng.randrange(len(parts)): 0}, 0)
    shifts = gluer.best[1]
    points = (p ^ shifts.get(k, 0) for k, part in enumerate(gluer.parts) for p in part.points)
    return Decomposition(gluer.dimension, cancel_pairs(points))
