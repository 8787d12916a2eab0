"""What the chart asks of a running job, through the head's environment and files."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ray.autoscaler.sdk import request_resources

SAVE_NOW = "save-now"
"""A file in the run directory that asks for a checkpoint, and goes once there is one."""


class WantedActors:
    """The number in the file ALPHATQ_ACTORS_FILE, if there is one. It may change at any time."""

    def __init__(self) -> None:
        self._file, self._wanted = os.environ.get("ALPHATQ_ACTORS_FILE"), -1

    def among(self, cpus: int) -> int:
        """How many of these CPUs to use. The autoscaler is asked for any more."""
        if self._file:
            with suppress(OSError, ValueError):
                if (wanted := int(Path(self._file).read_text())) != self._wanted:
                    request_resources(num_cpus=wanted)
                    self._wanted = wanted
        return cpus if self._wanted < 0 else min(cpus, self._wanted)


def linger(interrupted: Callable[[], bool]) -> None:
    """The metrics end with the job, so their last values need time to be scraped."""
    until = time.monotonic() + float(os.environ.get("ALPHATQ_LINGER_SECONDS", "0"))
    while time.monotonic() < until and not interrupted():
        time.sleep(0.2)
