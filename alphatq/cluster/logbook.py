"""A copy of all that a job prints, on the run's volume, where it outlasts the pods."""

import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

_MOST_BYTES = 2**23
"""Past this the file becomes `train.log.1`, in place of the one before."""


class _Tee:
    def __init__(self, stream: TextIO, path: Path) -> None:
        self._stream, self._path = stream, path

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def keep(self, text: str) -> None:
        with suppress(OSError):
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("a", errors="replace") as file:
                file.write(text)
                is_long = file.tell() > _MOST_BYTES
            if is_long:
                self._path.replace(f"{self._path}.1")

    def write(self, text: str) -> int:
        written = self._stream.write(text)
        if not self._stream.isatty():  # a terminal gets a live table, which is no log
            self.keep(text)
        return written


@contextmanager
def logbook(run_path: Path) -> Iterator[None]:
    """Standard output goes to standard error meanwhile, as Ray prints there."""
    tee: Any = _Tee(sys.stderr, run_path / "logs" / "train.log")
    tee.keep(time.strftime("--- started at %Y-%m-%d %H:%M:%S %Z\n"))
    # A handler that a library gave the root logger holds on to the stream that it found.
    logger, handler = logging.getLogger("alphatq"), logging.StreamHandler(tee)
    logger.addHandler(handler)
    propagated, logger.propagate = logger.propagate, False
    try:
        with redirect_stderr(tee), redirect_stdout(tee):
            yield
    except Exception as error:
        tee.keep("".join(traceback.format_exception(error)))
        raise
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated
