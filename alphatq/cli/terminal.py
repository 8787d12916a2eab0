"""What the user sees and can do while a command works."""

import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alphatq.tensors.stopwatch import Stopwatch
_SECONDS_BETWEEN_LINES = 20


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def explaining_compilation() -> "Stopwatch":
    """A context in which a wait for the kernels is explained."""
    from alphatq.tensors.stopwatch import Stopwatch  # Numba is slow to import

    return Stopwatch(lambda: say("Compiling kernels for this machine, once. Please wait."))


@contextmanager
def _on_ctrl_c(handler: Callable[..., None]) -> Iterator[None]:
    earlier = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _say_from_handler(message: str) -> None:
    with suppress(RuntimeError):  # the signal came while standard error was being written
        say(message)


@contextmanager
def quitting_on_ctrl_c() -> Iterator[None]:
    """After Ctrl-C, this context always ends in KeyboardInterrupt.

    A library that is being imported, or that calls back from C, may lose that exception or raise
    another in its place. The command would then end with the status of a result.
    """
    pressed = threading.Event()

    def quit_now(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    with _on_ctrl_c(quit_now):
        try:
            yield
        finally:
            if pressed.is_set():
                raise KeyboardInterrupt


@contextmanager
def interruptible(interrupt: threading.Event) -> Iterator[None]:
    """The first Ctrl-C sets the event, and a second one quits."""

    def stop_searching(*_: object) -> None:
        if interrupt.is_set():
            raise KeyboardInterrupt
        interrupt.set()
        _say_from_handler(
            "Stopping: the best circuit so far is being verified. Ctrl-C again quits without it."
        )

    with _on_ctrl_c(stop_searching):
        yield


@contextmanager
def _now_and_then(name: str) -> Iterator[Callable[[str], None]]:
    """A thread prints the last words, since one step on a long circuit may take a minute."""
    latest, is_done = deque(["starting"], maxlen=1), threading.Event()

    def repeat() -> None:
        while not is_done.wait(_SECONDS_BETWEEN_LINES):
            say(f"{name}: {latest[-1]}")

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield latest.append
    finally:
        is_done.set()


@contextmanager
def progress_line(name: str) -> Iterator[Callable[[str], None]]:
    """Shows where the work stands: in place on a terminal, and else in a line now and then."""
    if not sys.stderr.isatty():
        with _now_and_then(name) as tell:
            yield tell
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(f"{name}: compiling", total=None)
        yield lambda words: bar.update(task, description=f"{name}: {words}")
