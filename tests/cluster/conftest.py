"""What the cluster's tests need of the machine. Without it, a test is skipped with the remedy."""

import os

import pytest

from alphatq.cluster.servers import reverb_python
from alphatq.errors import InputError
from tests import namespaces

_USER_NAMESPACES = "on Linux with unprivileged user namespaces allowed, or as root"


@pytest.fixture(scope="session")
def _namespaces():
    """A network namespace that has nothing but loopback, and this thread's own."""
    try:
        return namespaces.create(), namespaces.current()
    except OSError as error:
        remedy = f"use `make test`, {_USER_NAMESPACES}"
        pytest.skip(f"cannot make a network namespace ({error.strerror}): {remedy}")


@pytest.fixture(scope="module")
def loopback(_namespaces):
    """What the module's tests start or call can reach nothing beyond this machine."""
    inner, outer = _namespaces
    namespaces.enter(inner)
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ.copy():
            if name.lower().endswith("_proxy") or name.startswith("RAY_"):
                patch.delenv(name)
        yield
    namespaces.enter(outer)


@pytest.fixture(scope="module")
def reverb(loopback):
    """Reverb's environment, and a namespace to run it in."""
    try:
        reverb_python()
    except InputError:
        remedy = "on Linux on x86-64, run `make reverb REVERB_PYTHON=/path/to/python3.11`"
        pytest.skip(f"Reverb's environment, which needs Python 3.11, is missing: {remedy}")


@pytest.fixture(scope="session")
def caches(tmp_path_factory):
    """Variables with which the many processes of these tests compile everything once."""
    found = {name: value for name, value in os.environ.items() if name.startswith("JAX_")}
    for name in ("JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX"):
        found[name] = os.environ.get(name) or str(tmp_path_factory.mktemp("cache"))
        os.makedirs(found[name], exist_ok=True)  # noqa: PTH103
    return found
