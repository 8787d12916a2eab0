"""Where the one-node cluster's parts are. Its addresses exist only in its own network namespace."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS, IMAGES = Path(sys.prefix, "kubernetes"), Path(sys.prefix, "images")
PATH = f"{PROGRAMS}:{sys.prefix}/bin:/usr/sbin:/usr/bin:/sbin:/bin"

NODE, NAMESPACE, BRIDGE = "node", "alphatq", "cni0"
ADDRESS, POD_RANGE, SERVICE_RANGE = "10.244.0.1", "10.244.0.0/16", "10.96.0.0/16"
SERVER = f"https://{ADDRESS}:6443"
ADMIN, OPERATOR = "admin", "kuberay-operator"
"""The API server's users. Each has a file NAME.token in the cluster's folder."""


def module(name, *arguments):
    """The command that runs one of this package's modules."""
    return [sys.executable, "-m", f"tests.kubernetes.{name}", *map(str, arguments)]


def environment(folder):
    """For all that runs in the cluster or calls it. It names no proxy, and no other cluster."""
    own = {"PATH": PATH, "HOME": str(folder), "KUBECONFIG": str(folder / "kubeconfig")}
    prefixes = "JAX_", "NUMBA_", "PYTHON", "LANG", "LC_", "TERM"
    kept = {name: value for name, value in os.environ.items() if name.startswith(prefixes)}
    return kept | own | {"PYTHONPATH": str(ROOT)}
