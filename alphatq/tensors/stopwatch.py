"""A clock that stands still while kernels compile."""

import time
from collections.abc import Callable

from numba.core import event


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
