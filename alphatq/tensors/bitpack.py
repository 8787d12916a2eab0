"""Operations on bit-packed rows, for kernels.

`rows` is always uint64[count, words], and bit `i` of a row is bit `i % 64` of its word `i // 64`.
A row is named by its array and its number, since taking a view would cost more than the operation.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic

from alphatq.tensors.interpreter import Interpreter
from alphatq.tensors.kernels import subkernel

ZERO: Any = np.uint64(0)
ONE: Any = np.uint64(1)


@intrinsic
def _ctpop(context: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def _ctlz(context: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctlz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), build


popcount = cast(Callable[[Any], int], _ctpop)
_leading_zeros = cast(Callable[[Any], int], _ctlz)
Interpreter.intrinsics[_ctpop] = lambda word: int(word).bit_count()
Interpreter.intrinsics[_ctlz] = lambda word: 64 - int(word).bit_length()


@subkernel
def lowest_bit(word: Any) -> int:
    """The position of a non-zero word's lowest 1."""
    return popcount(~word & (word - ONE))


@subkernel
def get(rows: np.ndarray, row: int, i: int) -> bool:
    return (rows[row, i >> 6] >> np.uint64(i & 63)) & ONE != ZERO


@subkernel
def flip(rows: np.ndarray, row: int, i: int) -> None:
    rows[row, i >> 6] ^= ONE << np.uint64(i & 63)


@subkernel
def add(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> None:
    """`rows[row] += others[other]`, over the width of `rows`."""
    for w in range(rows.shape[1]):
        rows[row, w] ^= others[other, w]


@subkernel
def copy(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> None:
    for w in range(rows.shape[1]):
        rows[row, w] = others[other, w]


@subkernel
def clear(rows: np.ndarray, row: int) -> None:
    for w in range(rows.shape[1]):
        rows[row, w] = ZERO


@subkernel
def equal(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> bool:
    difference = ZERO
    for w in range(rows.shape[1]):
        difference |= rows[row, w] ^ others[other, w]
    return difference == ZERO


@subkernel
def weight(rows: np.ndarray, row: int) -> int:
    total = 0
    for w in range(rows.shape[1]):
        total += popcount(rows[row, w])
    return total


@subkernel
def overlap(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> int:
    """The number of positions at which both rows are 1."""
    total = 0
    for w in range(rows.shape[1]):
        total += popcount(rows[row, w] & others[other, w])
    return total


@subkernel
def next_bit(rows: np.ndarray, row: int, after: int) -> int:
    """The first position past `after` at which the row is 1, or -1."""
    start = after + 1
    mask = ~ZERO << np.uint64(start & 63)
    for w in range(start >> 6, rows.shape[1]):
        word = rows[row, w] & mask
        if word:
            return 64 * w + lowest_bit(word)
        mask = ~ZERO
    return -1


@subkernel
def first_bit(rows: np.ndarray, row: int) -> int:
    """The first position at which the row is 1, or -1."""
    for w in range(rows.shape[1]):
        if rows[row, w]:
            return 64 * w + lowest_bit(rows[row, w])
    return -1


@subkernel
def last_bit(rows: np.ndarray, row: int) -> int:
    """The last position at which the row is 1, or -1."""
    for w in range(rows.shape[1] - 1, -1, -1):
        if rows[row, w]:
            return 64 * w + 63 - _leading_zeros(rows[row, w])
    return -1
