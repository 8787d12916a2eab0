"""The points of a lattice in a ball: LLL reduction, and Fincke and Pohst's enumeration."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

PRECISION = 192
"""A coordinate is a whole number, with so many bits after the point."""
_LOVASZ, _LARGE_STEP = 0.75, 2**20


def _in_floats(vectors: Sequence[Sequence[int]]) -> np.ndarray:
    return np.ldexp(np.array(vectors, float).T, -PRECISION)


def _triangle(columns: np.ndarray) -> list[list[float]]:
    """The same vectors in their Gram-Schmidt basis."""
    rows: list[list[float]] = np.asarray(np.linalg.qr(columns, mode="r")).tolist()
    return rows


def _outwards(center: float, reach: float) -> Iterator[int]:
    """The whole numbers within reach, the nearest first."""
    nearest = round(center)
    side = 1 if center >= nearest else -1
    for k in count():
        number = nearest + side * ((k + 1) // 2 if k % 2 else -k // 2)
        if abs(number - center) > reach:
            return
        yield number


class Lattice:
    def __init__(self, basis: Sequence[Sequence[int]]) -> None:
        """The basis is reduced exactly, so it may be far too skewed for floats."""
        self._vectors = [list(vector) for vector in basis]
        self._combinations = np.eye(len(basis), dtype=int).tolist()
        self._reduce()
        self._columns = _in_floats(self._vectors)
        self._triangle = _triangle(self._columns)

    def _subtract(self, times: int, source: int, target: int) -> None:
        for rows in (self._vectors, self._combinations):
            rows[target] = [x - times * y for x, y in zip(rows[target], rows[source], strict=True)]

    def _reduce(self) -> None:
        k = 1
        while k < len(self._vectors):
            triangle, largest = _triangle(_in_floats(self._vectors)), 0
            for j in reversed(range(k)):
                if times := round(triangle[j][k] / triangle[j][j]):
                    self._subtract(times, j, k)
                    largest = max(largest, abs(times))
                    for row in triangle:
                        row[k] -= times * row[j]
            if largest > _LARGE_STEP:  # the floats have lost too many digits
                continue
            if (
                triangle[k][k] ** 2 + triangle[k - 1][k] ** 2
                >= _LOVASZ * triangle[k - 1][k - 1] ** 2
            ):
                k += 1
                continue
            for rows in (self._vectors, self._combinations):
                rows[k - 1], rows[k] = rows[k], rows[k - 1]
            k = max(k - 1, 1)

    def _completions(
        self, center: list[float], chosen: tuple[int, ...], room: float
    ) -> Iterator[tuple[int, ...]]:
        """The last coordinates are `chosen`, and leave so much of the squared radius."""
        i = len(center) - len(chosen) - 1
        row = self._triangle[i]
        shift = sum([row[j] * (x - center[j]) for j, x in enumerate(chosen, i + 1)])
        middle = center[i] - shift / row[i]
        for x in _outwards(middle, math.sqrt(max(room, 0)) / abs(row[i])):
            if i == 0:
                yield (x, *chosen)
            else:
                left = room - (row[i] * (x - middle)) ** 2
                yield from self._completions(center, (x, *chosen), left)

    def within(self, center: Sequence[float], radius: float) -> Iterator[tuple[int, ...]]:
        """The points, as coordinates in the reduced basis."""
        return self._completions(np.linalg.solve(self._columns, center).tolist(), (), radius**2)

    def positions(self, points: Sequence[Sequence[int]]) -> np.ndarray:
        """A column for each point."""
        return self._columns @ np.array(points, float).reshape(-1, len(self._vectors)).T

    def in_first_basis(self, point: Sequence[int]) -> list[int]:
        columns = zip(*self._combinations, strict=True)
        return [sum(x * y for x, y in zip(point, column, strict=True)) for column in columns]
