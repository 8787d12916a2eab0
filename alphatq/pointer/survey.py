"""What is computed once for each position: its slices' traces, and what the torso reads."""

from typing import Any, NamedTuple

import numpy as np

from alphatq.pointer.residuals import Residuals, fibres_of, starts_of, words_in
from alphatq.pointer.slices import span_dimension, trace_slice
from alphatq.tensors import bitpack
from alphatq.tensors.kernels import array_subkernel, as_int, kernel, subkernel

CUBIC, QUADRATIC, LINEAR, SLICE_RANK, DEGREE = range(5)
"""What is counted for each variable: its monomials of each degree, the rank of its slice, and the
other variables that it shares a monomial with."""
VARIABLE_FEATURES = 14


class PositionSurvey(NamedTuple):
    residuals: Residuals
    firsts: np.ndarray
    """The number of each position's first variable, among those of the whole batch."""
    trace_starts: np.ndarray
    traces: np.ndarray
    counts: np.ndarray
    """int64[variables, 5]"""
    neighbors: np.ndarray
    """For each variable a row of bits: the variables of its monomials."""
    is_alternating: np.ndarray
    """For each position, whether Toffolis alone can make it."""


class VariableGraph(NamedTuple):
    """The variables of a batch, with an edge between any two that share a monomial."""

    features: Any
    """float32[variables, VARIABLE_FEATURES]"""
    owners: Any
    """The position of each variable."""
    is_live: Any
    """float32[variables, 1]: 1 for a variable that is in some monomial."""
    per_neighbor: Any
    """float32[variables, 1]: one over its degree."""
    per_live: Any
    """float32[positions, 1]: one over the number of live variables."""
    sources: Any
    targets: Any


@array_subkernel
def traces_of(survey: PositionSurvey, game: int) -> np.ndarray:
    size = survey.residuals.sizes[game]
    words = survey.traces[survey.trace_starts[game] : survey.trace_starts[game + 1]]
    return words.reshape(size * size, ((size + 63) >> 6) + 1)


@subkernel
def cubic_weight(fibres: np.ndarray, size: int, j: int, k: int) -> int:
    """The number of cubic monomials that hold two different variables."""
    row = j * size + k
    return bitpack.weight(fibres, row) - 2 * as_int(bitpack.get(fibres, row, j))


@subkernel
def _count(fibres: np.ndarray, size: int, i: int, counts: np.ndarray, others: np.ndarray) -> None:
    """Counts a variable's monomials, and lists its neighbours in `others`."""
    counts[LINEAR] = bitpack.get(fibres, i * size + i, i)
    counts[QUADRATIC] = bitpack.weight(fibres, i * size + i) - counts[LINEAR]
    for j in range(size):
        if j != i and bitpack.first_bit(fibres, i * size + j) >= 0:
            counts[CUBIC] += cubic_weight(fibres, size, i, j)
            others[counts[DEGREE]] = j
            counts[DEGREE] += 1
    counts[CUBIC] >>= 1


@kernel
def _survey(survey: PositionSurvey, edges: np.ndarray, wholes: np.ndarray) -> int:
    """Gives the number of edges. Each row of `wholes` gets a position's live variables, the
    dimension that it needs, and the rank of its matrix `T(j, j, k)`."""
    edge = 0
    for game in range(len(wholes)):
        size, first = survey.residuals.sizes[game], survey.firsts[game]
        fibres, traces = fibres_of(survey.residuals, game), traces_of(survey, game)
        basis = np.empty((size + 1, 2 * fibres.shape[1]), np.uint64)
        scratch, live = np.empty(size + 1, np.int64), 0
        for i in range(size):
            counts = survey.counts[first + i]
            _count(fibres, size, i, counts, scratch)
            for j in scratch[: counts[DEGREE]]:
                edges[0, edge], edges[1, edge] = first + j, first + i
                bitpack.flip(survey.neighbors, first + i, j)
                edge += 1
            if counts[DEGREE] or counts[LINEAR]:
                counts[SLICE_RANK] = trace_slice(fibres, size, i, traces, basis, scratch)
                bitpack.flip(survey.neighbors, first + i, i)
                live += 1
        span = np.empty((size + 1, fibres.shape[1]), np.uint64)
        wholes[game, 0] = live
        for place in range(2):
            wholes[game, 1 + place] = span_dimension(fibres, 1 + place * size, live, span)
    return edge


def _variable_features(counts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    """None grows faster than a logarithm, so that weights carry over to larger tensors."""
    cubic, quadratic, linear, rank, degree = counts.T.astype(np.float32)
    live, dimension, quadratic_rank = wholes.T.astype(np.float32)
    per_live = 1 / np.maximum(live, 1)
    features = (
        np.log1p(cubic) / 2,
        np.log1p(quadratic),
        linear,
        np.log1p(rank),
        np.log1p(degree) / 2,
        np.minimum(rank, 16) / 4,
        rank == 1,
        rank == 2,
        cubic == 1,
        rank / (degree + 1),
        1 - dimension * per_live,
        quadratic_rank * per_live,
        quadratic_rank == 0,
        3 * per_live,
    )
    return np.stack(features, 1, dtype=np.float32)


def surveyed(residuals: Residuals) -> tuple[PositionSurvey, VariableGraph]:
    sizes, squares = residuals.sizes, residuals.sizes**2
    firsts, trace_starts = starts_of(sizes), starts_of(words_in(sizes) + squares)
    traces, counts = np.zeros(trace_starts[-1], np.uint64), np.zeros((firsts[-1], 5), np.int64)
    neighbors = np.zeros((firsts[-1], (sizes.max(initial=0) + 63) >> 6), np.uint64)
    is_alternating = np.empty(len(sizes), bool)
    survey = PositionSurvey(
        residuals, firsts, trace_starts, traces, counts, neighbors, is_alternating
    )
    edges, wholes = np.empty((2, squares.sum()), np.int32), np.empty((len(sizes), 3), np.int64)
    sources, targets = edges[:, : _survey(survey, edges, wholes)]
    is_alternating[:] = wholes[:, 2] == 0
    owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)

    def inverse(numbers: np.ndarray) -> np.ndarray:
        return 1 / np.maximum(numbers, 1).astype(np.float32)[:, None]

    is_live = (counts[:, SLICE_RANK, None] > 0).astype(np.float32)
    features = _variable_features(counts, wholes[owners])
    shares = inverse(counts[:, DEGREE]), inverse(wholes[:, 0])
    return survey, VariableGraph(features, owners, is_live, *shares, sources, targets)
