"""Reaching a Ray cluster, and running Ray or Reverb on this machine for the length of a run."""

import logging
import os
import re
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import grpc
import psutil

from alphatq.errors import InputError

PATIENCE_SECONDS = 25
"""How long a server that should be up already is waited for."""

_LOCAL = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # it reports even that it is disabled
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # use loopback, rather than look for a route out
    "RAY_worker_niceness": "0",  # or any other program on the machine would starve the training
}
_OBJECT_STORE_BYTES = 2**31


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("", 0))
        return probe.getsockname()[1]


def check_address(address: str, option: str) -> None:
    form = re.fullmatch(r"(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", address)
    if not form or not 0 < int(form[1]) < 2**16:
        raise InputError(f"expected HOST:PORT, not '{address}'", option)


def reverb_python() -> Path:
    """The interpreter of Reverb's own environment."""
    python = Path(os.environ.get("ALPHATQ_REVERB_PYTHON") or f"{sys.prefix}-reverb/bin/python")
    if not python.exists():
        remedy = "run `make reverb`, set ALPHATQ_REVERB_PYTHON, or name a server with --reverb"
        raise InputError(f"Reverb's environment is missing: {remedy}", python)
    return python


class LocalReverb:
    """A server that stops when this process does, however that ends."""

    def __init__(self, folder: Path, **options: float) -> None:
        """`folder` gets its checkpoints and its log. The options are those of `reverb_server`."""
        self.port, self.log = free_port(), folder / "server.log"
        script = Path(__file__).with_name("reverb_server.py")
        self._command = [str(reverb_python()), "-I", str(script), "--lifeline"]
        for name, value in {"port": self.port, "checkpoints": folder / "tables", **options}.items():
            self._command.append(f"--{name.replace('_', '-')}={value}")
        folder.mkdir(exist_ok=True)
        self.log.write_bytes(b"")
        self.process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            return subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
            )

    def revive(self) -> None:
        """Starts it again from its last checkpoint, if it has died."""
        if self.process.poll() is not None:
            self.process = self._start()

    def close(self) -> None:
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=PATIENCE_SECONDS)
        self.process.kill()
        self.process.wait()


def _init(**options: Any) -> None:
    import ray

    os.environ["RAY_IGNORE_UNHANDLED_ERRORS"] = "1"  # those of turns queued behind a failed one
    on_sigterm = signal.getsignal(signal.SIGTERM)  # Ray's own handler would exit without saving
    ray.init(logging_level=logging.ERROR, **options)
    signal.signal(signal.SIGTERM, on_sigterm)


@cache
def _local_token() -> str:
    """Ray reads its token once in a process, so a second local Ray must have the first one's."""
    return secrets.token_hex(32)


@contextmanager
def _local_ray(spare_cpus: int) -> Iterator[None]:
    """A Ray that has a token of its own, calls nobody, and leaves no process behind."""
    with ExitStack() as stack:
        # With this file in its home, Ray does not ask the clouds' metadata addresses where it is.
        home = stack.enter_context(tempfile.TemporaryDirectory(prefix="alphatq-"))
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        own = {"HOME": home, "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": _local_token()}
        homely = {"XDG_CACHE_HOME": Path.home() / ".cache", "PYTHONUSERBASE": site.getuserbase()}
        kept = {name: str(path) for name, path in homely.items() if name not in os.environ}
        stack.callback(_restore_environment, dict(os.environ))
        os.environ.update(_LOCAL | own | kept)
        import ray

        others = set(psutil.Process().children(recursive=True))
        _init(
            address="local",
            log_to_driver=False,
            num_cpus=max(1, len(os.sched_getaffinity(0)) - spare_cpus),
            include_dashboard=False,
            object_store_memory=min(_OBJECT_STORE_BYTES, psutil.virtual_memory().available // 4),
        )
        roots = set(psutil.Process().children()) - others
        try:
            yield
        finally:
            started = list(roots)
            for root in roots:
                with suppress(psutil.Error):
                    started += root.children(recursive=True)
            ray.shutdown()
            for process in started:
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(started, timeout=5)


def _restore_environment(saved: dict[str, str]) -> None:
    os.environ.clear()
    os.environ.update(saved)


@contextmanager
def _remote_ray(address: str) -> Iterator[None]:
    import ray

    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        try:  # Ray itself would try for many minutes
            grpc.channel_ready_future(channel).result(PATIENCE_SECONDS)
        except grpc.FutureTimeoutError:
            raise InputError(f"no Ray head answers within {PATIENCE_SECONDS} s", address) from None
    try:
        _init(address=address, log_to_driver=True)  # the nodes' own logs go with their pods
    except ray.exceptions.AuthenticationError:
        remedy = "set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's"
        raise InputError(f"Ray refuses this client: {remedy}", address) from None
    except (ConnectionError, RuntimeError) as error:
        cause = f"cannot join Ray, which needs this to be one of its nodes: {error}"
        raise InputError(cause, address) from None
    try:
        yield
    finally:
        ray.shutdown()


def ray_cluster(address: str, spare_cpus: int = 1) -> AbstractContextManager[None]:
    """`address` is `local`, the head's HOST:PORT, or `auto` for the one in RAY_ADDRESS.

    A local Ray leaves `spare_cpus` alone, by default one for the learner.
    """
    if address == "local":
        return _local_ray(spare_cpus)
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS", "127.0.0.1:6379")
    check_address(address, "--ray")
    return _remote_ray(address)
