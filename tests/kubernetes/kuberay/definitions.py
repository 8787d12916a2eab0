"""The definitions of RayJob and RayCluster."""

import json
import os
from pathlib import Path


def published():
    """KubeRay's own, if ALPHATQ_KUBERAY_SCHEMAS names a folder that has them."""
    folder = os.environ.get("ALPHATQ_KUBERAY_SCHEMAS")
    files = [Path(folder or "", f"{plural}-crd.json") for plural in ("rayjobs", "rayclusters")]
    is_there = folder and all(map(Path.exists, files))
    return [json.loads(file.read_text()) for file in files] if is_there else None


def _open_definition(kind):
    schema = {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    version = {"name": "v1", "served": True, "storage": True, "subresources": {"status": {}}}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{kind.lower()}s.ray.io"},
        "spec": {
            "group": "ray.io",
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": f"{kind.lower()}s"},
            "versions": [version | {"schema": {"openAPIV3Schema": schema}}],
        },
    }


def definitions():
    """Without KubeRay's own, ones that admit any field."""
    return published() or [_open_definition(kind) for kind in ("RayJob", "RayCluster")]
