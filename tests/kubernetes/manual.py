"""Runs the commands of `docs/cluster.md` as they stand there."""

import os
import re
import signal
import subprocess

from tests.kubernetes.layout import ROOT
from tests.kubernetes.release import fetch

_COMMAND = re.compile(r"^.*<<END\n(?:.*\n)*?END$|^(?:.*\\\n)*.+$", re.MULTILINE)


def commands(heading):
    """Those of one section, without its subsections."""
    section = (ROOT / "docs/cluster.md").read_text().partition(f"# {heading}\n")[2]
    blocks = re.findall(r"```sh\n(.*?)```", re.split(r"\n#+ ", section)[0], re.DOTALL)
    assert blocks, heading
    return [command for block in blocks for command in _COMMAND.findall(block)]


def workplace(cluster):
    """A folder that stands for the checkout, so that the commands write nothing there."""
    if not (folder := cluster.folder / "checkout").exists():
        folder.mkdir()
        for name in ("helm", "launch", "examples"):
            (folder / name).symlink_to(ROOT / name)
    return folder


def follow(cluster, command):
    """One that forwards a port is ended once TensorBoard has answered there."""
    print(f"$ {command}", flush=True)
    options = {"cwd": workplace(cluster), "env": cluster.environment | {"REGISTRY": ""}}
    with subprocess.Popen(["bash", "-c", command], process_group=0, **options) as shell:
        try:
            if "port-forward" not in command:
                assert shell.wait() == 0, cluster.report()
                return
            page = "http://localhost:6006/data/plugin/scalars/tags"
            cluster.until(lambda: shell.poll() or "total cost" in (fetch(page) or ""), "the curves")
            assert shell.poll() is None
        finally:
            if shell.poll() is None:
                os.killpg(shell.pid, signal.SIGKILL)
