"""Images that take no time to build, as their containers get this Python environment mounted."""

import hashlib
import io
import json
import os
import platform
import re
import subprocess
import sys
import tarfile
from pathlib import Path

from alphatq.cluster.servers import reverb_python
from tests.kubernetes import layout
from tests.kubernetes.node import PAUSE_IMAGE

TAG = "checkout"
_CACHES = "JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX"


def _tar(entries):
    """Each is a file's bytes, a link's target, or None for a folder."""
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, content in entries.items():
            (entry := tarfile.TarInfo(name)).mode = 0o755
            if isinstance(content, bytes):
                entry.size = len(content)
            else:
                entry.type = tarfile.SYMTYPE if content else tarfile.DIRTYPE
                entry.linkname = content or ""
            archive.addfile(entry, io.BytesIO(content) if entry.size else None)
    return buffer.getvalue()


def _archive(path, name, files, **settings):
    layer, machine = _tar(files), {"x86_64": "amd64", "aarch64": "arm64"}[platform.machine()]
    layers = {"type": "layers", "diff_ids": [f"sha256:{hashlib.sha256(layer).hexdigest()}"]}
    config = {"architecture": machine, "os": "linux", "config": settings, "rootfs": layers}
    manifest = [{"Config": "config.json", "RepoTags": [name], "Layers": ["layer.tar"]}]
    texts = {"manifest.json": manifest, "config.json": config}
    entries = {name: json.dumps(content).encode() for name, content in texts.items()}
    path.write_bytes(_tar(entries | {"layer.tar": layer}))
    return path


def pause_image(folder):
    """What holds each pod's namespaces."""
    files = {"pause": (layout.PROGRAMS / "catatonit").read_bytes()}
    return _archive(folder / "pause.tar", PAUSE_IMAGE, files, Entrypoint=["/pause", "-P"])


def _shared_caches(folder):
    """A copy of the tests' own that any user may write, so the pods compile each thing once."""
    for name in _CACHES:
        (copy := folder / "caches" / name).mkdir(parents=True)
        if name in os.environ:  # other tests may be changing it, so some files may have gone
            subprocess.run(["cp", "-rT", os.environ[name], copy], capture_output=True)
    subprocess.check_call(["chmod", "-R", "a+rwX", folder / "caches"])
    jax = {name: value for name, value in os.environ.items() if name.startswith("JAX_")}
    return jax | {name: f"/caches/{name}" for name in _CACHES}


def checkout_images(folder):
    """Their archives. It also writes the `mounts.json` that `runtime.py` reads."""
    files = {name: f"usr/{name}" for name in ("bin", "sbin", "lib", "lib64")}
    files |= {"etc": None, "etc/passwd": b"alphatq:x:10001:10001::/home/alphatq:/bin/sh\n"}
    variables, package = _shared_caches(folder) | {"PYTHONUNBUFFERED": "1"}, layout.ROOT / "alphatq"
    copied = re.findall(
        r"(?m)^COPY (\S+) (/\S+)$", (layout.ROOT / "k8s/Dockerfile.reverb").read_text()
    )
    kinds = {
        "cpu": (Path(sys.executable), [(package, package)]),
        "reverb": (reverb_python(), [(layout.ROOT / source, at) for source, at in copied]),
    }
    archives, mounts = [], {}
    for kind, (python, own) in kinds.items():
        places = sorted({"/usr", str(python.parents[1]), str(python.resolve().parents[1])})
        shown = [*((place, place) for place in places), *own]
        mounts[name := f"alphatq-{kind}:{TAG}"] = [
            *((str(source), str(target), "ro") for source, target in shown),
            (str(folder / "caches"), "/caches", "rw"),
        ]
        settings = variables | {"PATH": f"{python.parent}:/usr/bin"}
        listed = [f"{key}={value}" for key, value in settings.items()]
        archives.append(_archive(folder / f"{kind}.tar", name, files, Env=listed))
    (folder / "mounts.json").write_text(json.dumps(mounts))
    return archives
