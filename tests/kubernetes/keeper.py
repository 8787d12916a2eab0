"""Starts the cluster in namespaces of its own, and removes it all once its input closes.

That happens however its caller ends. Ending the namespaces' first process ends every other, and
their mounts go with them.
"""

import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.kubernetes import cgroups, layout

_UNSHARE = "unshare --net --mount --pid --uts --ipc --cgroup --fork --kill-child".split()  # noqa: SIM905


def main(folder, parts):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    groups, child = [], None
    try:
        groups = cgroups.create() if parts == "node" else []
        child = subprocess.Popen(
            [*_UNSHARE, *layout.module("init", folder, parts)],
            stdin=subprocess.DEVNULL,
            stderr=(folder / "init.log").open("w"),
            preexec_fn=lambda: cgroups.join(groups),
        )
        sys.stdin.read()
    finally:
        if child:
            with suppress(psutil.NoSuchProcess):
                for process in psutil.Process(child.pid).children() or [child]:
                    process.kill()
            child.wait()
        while not cgroups.remove(groups):
            time.sleep(0.1)
        shutil.rmtree(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
