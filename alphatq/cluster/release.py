"""The results of a Helm release, fetched with the user's `kubectl`."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alphatq._files import read_text
from alphatq.errors import InputError
from alphatq.experiments import run_directory, stored
from alphatq.experiments.run_directory import Run
from alphatq.experiments.shelf import SPARES, Shelf

_RESULTS = (
    r"(run|progress|ledger|guide|policy|targets/\d+|variants/\d+-\d+|archive/\d+(\.\d+)?-\d+)\.json"
)
"""The files that `status` and `export` read. Each appears whole, and is valid on its own."""
_KUBECTL_SECONDS = 300


def _whole(shelf: Shelf, name: str) -> str:
    """A file or its spare. If neither is whole, an empty text lets the reader say so."""
    for path in shelf.copies(name):
        with suppress(InputError, ValueError):
            json.loads(text := read_text(path))
            return text
    return ""


def _results_in(path: Path) -> set[str]:
    folders, patterns = (path, path / SPARES), ("*", "*/*")
    found = (f.relative_to(at).as_posix() for at in folders for p in patterns for f in at.glob(p))
    return {name for name in found if re.fullmatch(_RESULTS, name)}


def snapshot(path: Path) -> str:
    """A run's results as one JSON object, without its walkers, checkpoints and curves.

    Variants come and go meanwhile, so it reads on until it has all that are there.
    """
    if not run_directory.exists(path):
        raise InputError("training has not started yet", path)
    shelf, texts = Shelf(path), dict[str, str]()
    while unread := (names := _results_in(path)) - texts.keys():
        texts |= {name: _whole(shelf, name) for name in unread}
    files = {name: texts[name] for name in names}
    return json.dumps({"format": stored.FORMAT_VERSION, "files": files})


def _kubectl(source: str, *arguments: str) -> str:
    try:
        done = subprocess.run(
            ["kubectl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_KUBECTL_SECONDS,
        )
    except FileNotFoundError:
        raise InputError("kubectl is not on the PATH", source) from None
    except subprocess.TimeoutExpired:
        raise InputError(f"kubectl gave no answer in {_KUBECTL_SECONDS} s", source) from None
    if done.returncode:
        cause = " ".join(done.stderr.strip().splitlines()[-2:])
        raise InputError(f"kubectl {arguments[0]} failed: {cause}", source)
    return done.stdout


def _reader(release: str, source: str) -> tuple[str, str]:
    """A pod that has the volume, and its container. TensorBoard's outlasts the job."""
    pods = []
    for component, container in (("tensorboard", "tensorboard"), ("head", "ray")):
        selector = f"app.kubernetes.io/instance={release},app.kubernetes.io/component={component}"
        listing = ("--selector", selector, "--output", "json", "--request-timeout", "20s")
        for pod in json.loads(_kubectl(source, "get", "pods", *listing))["items"]:
            if pod["status"]["phase"] == "Running" and "deletionTimestamp" not in pod["metadata"]:
                return str(pod["metadata"]["name"]), container
            pods.append(pod)
    if not pods:
        raise InputError("not found in kubectl's context and namespace: see `helm list`", source)
    remedy = f"see `kubectl describe pod {pods[0]['metadata']['name']}`"
    raise InputError(f"the pod that reads its volume is not running: {remedy}", source)


def _unpack(text: str, folder: Path, source: str) -> None:
    try:
        found = json.loads(text)
        version, files = int(found["format"]), dict(found["files"])
    except (ValueError, LookupError, TypeError):
        raise InputError("its results arrived damaged: try again", source) from None
    stored.check_version(version, Path(source))
    for name, content in files.items():
        if not re.fullmatch(_RESULTS, name):
            raise InputError(f"its results hold an unexpected file, '{name}'", source)
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content)


@contextmanager
def fetched(release: str) -> Iterator[Run]:
    """A scratch copy of a release's run. Opening it checks every result against its tensor."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9.-]{0,52}", release):
        raise InputError(f"'{release}' is not the name of a Helm release", "--release")
    source = f"release {release}"
    command = ("alphatq", "snapshot", f"/data/{release}")
    pod, container = _reader(release, source)
    text = _kubectl(source, "exec", pod, "--container", container, "--", *command)
    with tempfile.TemporaryDirectory(prefix=f"{release}-") as folder:
        _unpack(text, Path(folder), source)
        yield Run.open(Path(folder))
