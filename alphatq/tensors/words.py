"""The Numba set-up, and the operations on bit-packed rows that all kernels use."""

import getpass
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

ZERO: Any = np.uint64(0)
ONE: Any = np.uint64(1)
as_int = cast(Callable[[Any], int], np.int64)
"""A signed word. Numba would compile a function anew for each bare constant passed to it."""


def _private_scratch() -> str:
    """A cache folder for a read-only install with no home. Only its owner may write to it."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"alphatq-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o022):
        return tempfile.mkdtemp()
    return str(folder)


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls. It releases the GIL, and is cached on disk."""
    compile_cached = numba.njit(cache=True, nogil=True, **_OPTIONS)
    try:
        return cast(_Function, compile_cached(function))
    except RuntimeError:  # Numba found neither the package nor the home folder writable
        numba.config.CACHE_DIR = _private_scratch()  # type: ignore[attr-defined]
        return cast(_Function, compile_cached(function))


def step(function: _Function) -> _Function:
    """Compiles a function that only kernels call, and that allocates nothing.

    Without reference counting, passing arrays is free and the function can be inlined.
    """
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


class Stopwatch(event.Listener):
    """As a context, counts the seconds that are not spent compiling kernels.

    `announce` is called before the first kernel that the cache does not hold is compiled.
    """

    def __init__(self, announce: Callable[[], None] | None = None) -> None:
        self._announce = announce
        self._start, self._paused_at, self._depth = time.monotonic(), 0.0, 0

    def __enter__(self) -> "Stopwatch":
        event.register("numba:compile", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self)

    def on_start(self, event: object) -> None:
        if self._announce:
            self._announce()
            self._announce = None
        if not self._depth:
            self._paused_at = time.monotonic()
        self._depth += 1

    def on_end(self, event: object) -> None:
        if self._depth == 1:
            self._start += time.monotonic() - self._paused_at
        self._depth = max(0, self._depth - 1)

    def read(self) -> float:
        return (self._paused_at if self._depth else time.monotonic()) - self._start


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


@step
def lowest_bit(word: Any) -> int:
    """The position of a non-zero word's lowest 1."""
    return popcount(~word & (word - ONE))


@step
def get(rows: np.ndarray, row: int, i: int) -> bool:
    return (rows[row, i >> 6] >> np.uint64(i & 63)) & ONE != ZERO


@step
def flip(rows: np.ndarray, row: int, i: int) -> None:
    rows[row, i >> 6] ^= ONE << np.uint64(i & 63)


@step
def add(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> None:
    """`rows[row] += others[other]`, over the width of `rows`."""
    for w in range(rows.shape[1]):
        rows[row, w] ^= others[other, w]


@step
def copy(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> None:
    for w in range(rows.shape[1]):
        rows[row, w] = others[other, w]


@step
def clear(rows: np.ndarray, row: int) -> None:
    for w in range(rows.shape[1]):
        rows[row, w] = ZERO


@step
def equal(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> bool:
    difference = ZERO
    for w in range(rows.shape[1]):
        difference |= rows[row, w] ^ others[other, w]
    return difference == ZERO


@step
def weight(rows: np.ndarray, row: int) -> int:
    total = 0
    for w in range(rows.shape[1]):
        total += popcount(rows[row, w])
    return total


@step
def overlap(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> int:
    """The number of positions at which both rows are 1."""
    total = 0
    for w in range(rows.shape[1]):
        total += popcount(rows[row, w] & others[other, w])
    return total


@step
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


@step
def first_bit(rows: np.ndarray, row: int) -> int:
    """The first position at which the row is 1, or -1."""
    for w in range(rows.shape[1]):
        if rows[row, w]:
            return 64 * w + lowest_bit(rows[row, w])
    return -1


@step
def last_bit(rows: np.ndarray, row: int) -> int:
    """The last position at which the row is 1, or -1."""
    for w in range(rows.shape[1] - 1, -1, -1):
        if rows[row, w]:
            return 64 * w + 63 - _leading_zeros(rows[row, w])
    return -1


@step
def scramble(word: Any) -> Any:
    """The SplitMix64 finaliser: a bijection whose outputs look independent."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@step
def random_word(rng: np.ndarray) -> Any:
    """The next word of the stream whose state is `rng`, a uint64[1]."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(rng[0])


@step
def random_below(rng: np.ndarray, limit: int) -> Any:
    return np.int64(((random_word(rng) >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


def random_stream(seed: int) -> np.ndarray:
    """The state for `random_word`."""
    return np.array([seed % 2**64], np.uint64)
