"""The centroid `{X : T(Xu, v, w) = T(u, Xv, w)}` of a tensor with no radical.

It is a commutative algebra. Its idempotents split the tensor into direct summands, and for
multiplication in a field it is that field. It is found from random probes, so callers check
what they conclude from it.
"""

import numpy as np

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.gf2 import matmul

_QUIET_PROBES = 12
"""How many probes in a row must teach nothing new."""


def _null_space(matrix: np.ndarray) -> np.ndarray:
    """Columns that span the kernel."""
    relations = gf2.Span(gf2.from_matrix(matrix.T)).relations
    return gf2.to_matrix(relations, matrix.shape[1]).T


def _powers(element: np.ndarray) -> list[np.ndarray]:
    """A basis `1, X, X², ...` of the algebra that a matrix generates."""
    powers, span, power = [], gf2.Span(), np.eye(len(element), dtype=np.uint8)
    while span.add(gf2.from_matrix(power.reshape(1, -1))[0]):
        powers.append(power)
        power = matmul(power, element)
    return powers


class Centroid:
    """An element `X` is known by its values `X w_j` on a few anchors `w_j`.

    The anchors' slices have no common kernel, so `T(Xu, w_j, ·) = T(u, X w_j, ·)` gives all `Xu`.
    """

    def __init__(self, tensor: Decomposition, rng: np.random.Generator) -> None:
        self._d, self._rng = tensor.dimension, rng
        self._points = gf2.to_matrix(tensor.points, self._d).astype(np.float32)
        slices, rows, span = [], [], gf2.Span()
        while len(span) < self._d:
            slices.append(self._slice(self._random(self._d)))
            rows += [span.add(row) for row in gf2.from_matrix(slices[-1])]
        self._slices, self._rows = np.vstack(slices), np.flatnonzero(rows)
        inverse = gf2.inverse(gf2.from_matrix(self._slices[self._rows]))
        self._solver = gf2.to_matrix(inverse, self._d)
        # For an alternating tensor, T(Xw, w, ·) = T(w, w, X·) = 0 leaves far fewer unknowns.
        spaces = [_null_space(s if tensor.is_alternating else s[:1] * 0) for s in slices]
        values = np.zeros((len(slices), self._d, sum(s.shape[1] for s in spaces)), np.uint8)
        start = 0
        for j, space in enumerate(spaces):
            values[j, :, start : start + space.shape[1]] = space
            start += space.shape[1]
        self._values = values
        """uint8[anchors, d, dimension]: `X w_j` for each `X` of a basis."""
        quiet = 0
        while quiet < _QUIET_PROBES and self.dimension > 1:
            quiet = 0 if self._probe() else quiet + 1

    @property
    def dimension(self) -> int:
        return int(self._values.shape[2])

    def _random(self, size: int) -> np.ndarray:
        return self._rng.integers(2, size=size, dtype=np.uint8)

    def _slice(self, vector: np.ndarray) -> np.ndarray:
        seen = self._points[matmul(self._points, vector) == 1]
        return matmul(seen.T, seen)

    def _probe(self) -> bool:
        """Imposes the defining equations on two random vectors. Tells whether that cut any."""
        slices = [self._slice(self._random(self._d)) for _ in range(2)]
        equations, images = [], []
        for part in slices:
            wanted = matmul(part, self._values).reshape(-1, self.dimension)
            images.append(matmul(self._solver, wanted[self._rows]))
            equations.append(matmul(self._slices, images[-1]) ^ wanted)
        equations.append(matmul(slices[1], images[0]) ^ matmul(slices[0], images[1]))
        system = np.vstack(equations)
        if system.any():
            self._values = matmul(self._values, _null_space(system))
        return bool(system.any())

    def _random_element(self) -> np.ndarray:
        values = matmul(self._values, self._random(self.dimension))
        return matmul(self._solver, np.vstack([self._slice(v) for v in values])[self._rows])

    def generator(self) -> np.ndarray | None:
        """A matrix whose powers span the centroid, if a few random ones hold one."""
        elements = (self._random_element() for _ in range(2 * _QUIET_PROBES))
        return next((x for x in elements if len(_powers(x)) == self.dimension), None)

    def _idempotents(self) -> list[np.ndarray]:
        """A random element's idempotents: squaring is linear, and they are what it fixes."""
        powers = _powers(self._random_element())
        moved = [gf2.from_matrix((matmul(p, p) ^ p).reshape(1, -1))[0] for p in powers]
        fixed = [relation for relation in gf2.Span(moved).relations if relation > 1]
        return [np.bitwise_xor.reduce([powers[i] for i in gf2.bits(f)]) for f in fixed]

    def decomposition(self) -> list[list[int]]:
        """A basis of each subspace in the finest direct sum that the idempotents give."""
        spaces, quiet = [[1 << i for i in range(self._d)]], 0
        while quiet < _QUIET_PROBES and len(spaces) < self.dimension:
            quiet += 1
            for idempotent in self._idempotents():
                columns, halves = gf2.from_matrix(idempotent.T), []
                for space in spaces:
                    images = [gf2.combine(columns, vector) for vector in space]
                    rests = map(int.__xor__, images, space)
                    halves += [half for half in map(gf2.independent, (images, rests)) if half]
                if len(spaces) < len(halves) and sum(map(len, halves)) == self._d:
                    spaces, quiet = halves, 0
        return spaces if len(gf2.Span(v for s in spaces for v in s)) == self._d else [[]]
