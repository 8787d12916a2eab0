"""Linear algebra over GF(2). A vector is an int whose bit `i` is coordinate `i`."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np


def bits(vector: int) -> Iterator[int]:
    """The coordinates that are 1, in ascending order."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def dot(u: int, v: int) -> int:
    return (u & v).bit_count() & 1


def combine(vectors: Sequence[int], selection: int) -> int:
    """The sum of the vectors that `selection` picks: a matrix applied to a vector."""
    total = 0
    while selection:
        highest = selection.bit_length() - 1
        total ^= vectors[highest]
        selection ^= 1 << highest
    return total


class Span:
    """A growing subspace that can write its members in terms of the vectors added to it."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, tuple[int, int]] = {}
        self._added = 0
        self.relations: list[int] = []
        """A basis of the selections that sum to zero. Each one's top bit is in no other."""
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def echelon(self) -> list[int]:
        """A basis in which no two vectors have the same top bit."""
        return [vector for vector, _ in self._rows.values()]

    def _reduce(self, vector: int) -> tuple[int, int]:
        selection = 0
        while row := self._rows.get(vector.bit_length()):
            vector ^= row[0]
            selection ^= row[1]
        return vector, selection

    def add(self, vector: int) -> bool:
        """Adds the next vector, and tells whether the subspace grew."""
        rest, selection = self._reduce(vector)
        selection |= 1 << self._added
        self._added += 1
        if rest:
            self._rows[rest.bit_length()] = rest, selection
        else:
            self.relations.append(selection)
        return bool(rest)

    def forget_last(self) -> None:
        """For a vector that did not make it grow: the next one takes its place in selections."""
        self._added -= 1

    def remainder(self, vector: int) -> int:
        """A vector that differs from this one by a member, and is 0 exactly if this is one."""
        while row := self._rows.get(vector.bit_length()):
            vector ^= row[0]
        return vector

    def __contains__(self, vector: int) -> bool:
        return not self.remainder(vector)

    def coordinates(self, vector: int) -> int:
        """A selection of the added vectors that sums to `vector`."""
        rest, selection = self._reduce(vector)
        if rest:
            raise ValueError("the vector lies outside the span")
        return selection


def independent(vectors: Iterable[int]) -> list[int]:
    """The vectors that are not sums of earlier ones."""
    span = Span()
    return [vector for vector in vectors if vector not in span and span.add(vector)]


def inverse(rows: Sequence[int]) -> list[int]:
    """The inverse of a square matrix. Raises ValueError if it has none."""
    span = Span(rows)
    return [span.coordinates(1 << i) for i in range(len(rows))]


def to_words(vectors: Sequence[int], dimension: int) -> np.ndarray:
    """Packs vectors into uint64[len(vectors), words], with at least one word each."""
    words = max(1, -(-dimension // 64))
    data = bytearray().join(vector.to_bytes(8 * words, "little") for vector in vectors)
    return np.frombuffer(data, np.uint64).reshape(len(vectors), words)


def from_words(words: np.ndarray) -> list[int]:
    """The vectors in the rows of a packed array."""
    return [int.from_bytes(row.tobytes(), "little") for row in words]


def to_matrix(vectors: Sequence[int], dimension: int) -> np.ndarray:
    """Unpacks vectors into uint8[len(vectors), dimension]."""
    packed = to_words(vectors, dimension).view(np.uint8)
    return np.unpackbits(packed, axis=1, count=dimension, bitorder="little")


def from_matrix(matrix: np.ndarray) -> list[int]:
    """The vectors in the rows of a matrix of zeros and ones."""
    return from_words(np.packbits(np.asarray(matrix, np.uint8), axis=1, bitorder="little"))


def transpose(vectors: Sequence[int], dimension: int) -> list[int]:
    return from_matrix(to_matrix(vectors, dimension).T)


def matmul(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of unpacked matrices. BLAS on float32 is exact for sums below 2^24."""
    product = np.asarray(left, np.float32) @ np.asarray(right, np.float32)
    return (product.astype(np.int32) & 1).astype(np.uint8)


def lightest_basis(vectors: Iterable[int]) -> list[int]:
    """A basis of their span from among them, with as few ones as there can be."""
    return independent(sorted(set(vectors), key=lambda vector: (vector.bit_count(), vector)))
