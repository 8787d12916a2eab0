"""What the cluster's tests share: tools, the rendered chart, and waiting."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

from alphatq.circuits.families import generate
from alphatq.formats.text import read_circuit
from alphatq.verification import verify
from tests.agent.tiny import SETTINGS

ROOT = Path(__file__).resolve().parents[2]
CHART = ROOT / "helm/alphatq"
BIN = Path(sys.prefix, "bin")

EXPERIMENT = {
    **SETTINGS,
    "gadgets": "factory",
    "search": {"seconds": 0.2},
    "loop": {"report_seconds": 1, "checkpoint_seconds": 2},
}
"""The tiny agent, at a quick pace."""
FIELD = {"family": "gf-mult", "sizes": [2]}
"""Its four Toffolis, at a cost of 8, can be three."""

HANG_SECONDS = 900
"""When to conclude that something will never happen. It is many times what a busy machine takes."""

_FROM_CONDA = "put it on PATH (`make test` fetches it if `micromamba` is there)"
_REMEDIES = {
    "helm": _FROM_CONDA,
    "kubectl": _FROM_CONDA,
    "hadolint": "put it on PATH (`make test` fetches it on Linux on x86-64)",
    "promtool": "put it on PATH (it comes with Prometheus, and in Debian's `prometheus` package)",
}


def environment(**changes):
    """One in which this Python environment's tools come first."""
    return {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", **changes}


def need(tool):
    """Skips the test if the machine lacks this tool."""
    if not shutil.which(tool, path=environment()["PATH"]):
        pytest.skip(f"{tool} is missing: {_REMEDIES[tool]}")


def run(*command, env=None):
    arguments, variables = [str(part) for part in command], environment(**env or {})
    if arguments[0] in _REMEDIES:
        need(arguments[0])
    return subprocess.run(
        arguments, env=variables, capture_output=True, text=True, timeout=HANG_SECONDS
    )


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def render(*arguments, release="gf"):
    """The chart's objects, as helm makes them."""
    text = succeed("helm", "template", release, CHART, *arguments)
    return [each for each in yaml.safe_load_all(text) if each]


def only(objects, kind):
    (found,) = (each for each in objects if each["kind"] == kind)
    return found


def pod_templates(objects):
    """Every kind of pod, by its component."""
    job = only(objects, "RayJob")["spec"]
    cluster = job["rayClusterSpec"]
    owners = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
    owners += [only(objects, kind)["spec"] for kind in ("StatefulSet", "Deployment")]
    templates = [job["submitterPodTemplate"], *(owner["template"] for owner in owners)]
    return {each["metadata"]["labels"]["app.kubernetes.io/component"]: each for each in templates}


def until(condition, what):
    """Gives the condition's first true value."""
    deadline = time.monotonic() + HANG_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return value


def descendants(process, title=""):
    """The live processes under one of ours whose command line has this text."""
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        try:
            if child.status() != psutil.STATUS_ZOMBIE and title in " ".join(child.cmdline()):
                found.append(child)
        except psutil.NoSuchProcess:
            continue
    return found


def is_field_multiplier(path):
    return verify(generate("gf-mult", [2]), read_circuit(path)).verdict == "equivalent"
