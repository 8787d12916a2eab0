"""When work that could go on must stop."""

import math
import threading
import time


class Deadline:
    """A moment so many seconds from now, or when the event is set. By default it never comes."""

    def __init__(self, seconds: float = math.inf, interrupt: threading.Event | None = None) -> None:
        self._end, self._interrupt = time.monotonic() + seconds, interrupt

    def extended(self, seconds: float) -> "Deadline":
        return Deadline(self._end + seconds - time.monotonic(), self._interrupt)

    @property
    def is_interrupted(self) -> bool:
        return self._interrupt is not None and self._interrupt.is_set()

    def expired(self) -> bool:
        return self.is_interrupted or time.monotonic() > self._end


NO_DEADLINE = Deadline()
