"""What the chart asks of a running job, through the head's environment and files."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ray.autoscaler.sdk import request_resources

from alphatq.cluster.learning import Learning, NoLearning
from alphatq.experiments.shelf import Shelf


class SaveRequest:
    """The file `save-now` in the run directory, which the head makes before its pod stops.

    It goes once all that the run held when it came is on the disk.
    """

    def __init__(
        self, shelf: Shelf, learning: Learning | NoLearning, save_search: Callable[[], None]
    ) -> None:
        self._shelf, self._learning, self._save_search = shelf, learning, save_search
        self._step: int | None = None

    def attend(self) -> None:
        if not (file := self._shelf.folder / "save-now").exists():
            self._step = None
            return
        if self._step is None:
            self._step = self._learning.step
            self._save_search()
        if self._learning.secure(self._step) and not self._shelf.is_behind:
            file.unlink(missing_ok=True)
            self._step = None


class WantedActors:
    """The number in the file ALPHATQ_ACTORS_FILE, if there is one. It may change at any time."""

    def __init__(self) -> None:
        self._file = os.environ.get("ALPHATQ_ACTORS_FILE")
        self._wanted: int | None = None
        self._requested: int | None = None

    def among(self, cpus: int) -> int:
        """How many of these CPUs to use. The autoscaler is asked for any more."""
        if self._file:
            with suppress(OSError, ValueError):
                self._wanted = int(Path(self._file).read_text())
        if self._wanted is None:
            return cpus
        # The autoscaler keeps the nodes on which it has placed a request, and may place it on the
        # very ones that were left idle. So there is no request while there are CPUs to give back.
        request = self._wanted if cpus <= self._wanted else 0
        if request != self._requested:
            request_resources(num_cpus=request)
            self._requested = request
        return min(cpus, self._wanted)


def linger(interrupted: Callable[[], bool]) -> None:
    """The metrics end with the job, so their last values need time to be scraped."""
    until = time.monotonic() + float(os.environ.get("ALPHATQ_LINGER_SECONDS", "0"))
    while time.monotonic() < until and not interrupted():
        time.sleep(0.2)
