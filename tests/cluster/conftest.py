import ctypes
import os
import subprocess

import pytest

_CLONE_NEWNET = 0x40000000


@pytest.fixture(scope="session")
def _namespaces():
    """This thread's network namespace, and a new one that has nothing but loopback."""
    libc = ctypes.CDLL(None, use_errno=True)
    outer = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    if libc.unshare(_CLONE_NEWNET):
        refuse = pytest.fail if os.environ.get("CI") else pytest.skip
        refuse("making a network namespace needs root, or `unshare --map-root-user --net pytest`")
    inner = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)

    def enter(namespace):
        assert libc.setns(namespace, _CLONE_NEWNET) == 0

    enter(outer)
    return enter, inner, outer


@pytest.fixture(scope="module")
def loopback(_namespaces):
    """What the module's tests start or call can reach nothing beyond this machine."""
    enter, inner, outer = _namespaces
    enter(inner)
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ.copy():
            if name.lower().endswith("_proxy") or name.startswith("RAY_"):
                patch.delenv(name)
        yield
    enter(outer)


@pytest.fixture(scope="session")
def jax_cache(tmp_path_factory):
    """Variables with which the many processes of these tests compile each function once."""
    return {"JAX_COMPILATION_CACHE_DIR": str(tmp_path_factory.mktemp("jax"))}
