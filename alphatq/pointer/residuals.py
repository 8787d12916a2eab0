"""A batch of tensors of different sizes, with no padding between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphatq.pointer.gates import FIBRE, RANK, GateFactors, to_columns, unpack_gate
from alphatq.tensors import bitpack
from alphatq.tensors.kernels import array_subkernel, kernel


class Residuals(NamedTuple):
    """Tensor `b` is `sizes[b]²` rows of bits. Row `j·size + k` is its fibre `T(j, k, ·)`."""

    sizes: np.ndarray
    starts: np.ndarray
    """Where each tensor begins in `words`, and where the last ends."""
    words: np.ndarray

    def of(self, game: int) -> np.ndarray:
        return self.words[self.starts[game] : self.starts[game + 1]]

    def chosen(self, games: np.ndarray) -> "Residuals":
        """A copy of some of them."""
        return joined(self.sizes[games], [self.of(game) for game in games.tolist()])

    def add(self, gates: np.ndarray, games: np.ndarray | None = None) -> None:
        """Plays each of uint8[gates, N] on its game. By default there is one for each game."""
        games = np.arange(len(gates)) if games is None else games
        _add_gates(self, np.ascontiguousarray(gates), games)


def starts_of(lengths: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def words_in(size: int | np.ndarray) -> np.ndarray:
    return np.asarray(size * size * ((size + 63) >> 6))


def zeros(sizes: np.ndarray) -> Residuals:
    starts = starts_of(words_in(sizes))
    return Residuals(sizes, starts, np.zeros(starts[-1], np.uint64))


def joined(sizes: np.ndarray, tensors: Sequence[np.ndarray]) -> Residuals:
    words = np.concatenate([np.zeros(0, np.uint64), *tensors])
    return Residuals(sizes, starts_of(words_in(sizes)), words)


def tensor_of(gates: Sequence[GateFactors], size: int) -> np.ndarray:
    """The words of the tensor that the gates make."""
    tensor = zeros(np.array([size]))
    tensor.add(to_columns(gates, size), np.zeros(len(gates), np.int64))
    return tensor.words


@array_subkernel
def fibres_of(residuals: Residuals, game: int) -> np.ndarray:
    size = residuals.sizes[game]
    words = residuals.words[residuals.starts[game] : residuals.starts[game + 1]]
    return words.reshape(size * size, (size + 63) >> 6)


@kernel
def _add_gates(residuals: Residuals, gates: np.ndarray, games: np.ndarray) -> None:
    support = np.empty(gates.shape[1], np.int64)
    for row in range(len(gates)):
        size, fibres = residuals.sizes[games[row]], fibres_of(residuals, games[row])
        columns, points = gates[row, :size], np.empty((8, fibres.shape[1]), np.uint64)
        count, largest = unpack_gate(columns, support, points), 0
        for j in support[:count]:
            largest = max(largest, columns[j])
        for j in support[:count]:
            for k in support[:count]:
                selection = FIBRE[RANK[largest], columns[j], columns[k]]
                bitpack.add(fibres, j * size + k, points, selection)
