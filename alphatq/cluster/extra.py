"""The libraries that only a cluster needs."""

import importlib.util

from alphatq.errors import InputError


def require_cluster_extra() -> None:
    if not all(map(importlib.util.find_spec, ("ray", "grpc", "cramjam", "psutil"))):
        raise InputError("--ray needs the extra 'cluster': pip install '.[cluster]'")
