"""`make images`: builds the `cpu` and Reverb images from `k8s/` with buildah, with no registry.

`IMAGES_FLAGS` go to `buildah build`. The build has this machine's network and certificates.
"""

import ssl
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tests.kubernetes.layout import IMAGES, ROOT

TAG = yaml.safe_load((ROOT / "helm/alphatq/Chart.yaml").read_text())["appVersion"]
_RECIPES = {
    "cpu": ["-f", "k8s/Dockerfile", "--target", "cpu"],
    "reverb": ["-f", "k8s/Dockerfile.reverb"],
}


def archives(tag=TAG):
    return [IMAGES / f"{kind}-{tag}.tar" for kind in _RECIPES]


def _debian():
    """Made once. Python 3.11 is the one that Reverb needs."""
    if not (archive := IMAGES / "debian.tar").exists():
        with tempfile.TemporaryDirectory(dir=IMAGES) as scratch:
            root, packages = Path(scratch, "root"), "--include=python3-venv,ca-certificates"
            subprocess.check_call(["debootstrap", "--variant=minbase", packages, "bookworm", root])
            subprocess.check_call(["chroot", root, "apt-get", "clean"])
            subprocess.check_call(["tar", "-cf", made := Path(scratch, "tar"), "-C", root, "."])
            made.rename(archive)
    return archive


def build(source=ROOT, tag=TAG, flags=()):
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=IMAGES) as scratch:
        buildah = ["buildah", "--root", f"{scratch}/root", "--runroot", f"{scratch}/run"]

        def call(*arguments):
            # Whatever it leaves mounted goes with the namespace.
            subprocess.check_call(["unshare", "--mount", *buildah, *arguments], cwd=source)

        call("from", "--name", "base", "scratch")
        call("add", "--quiet", "base", _debian(), "/")
        call("config", "--env", "PATH=/usr/sbin:/usr/bin", "base")
        call("commit", "--quiet", "--rm", "base", "localhost/base")
        (pip := Path(scratch, "pip.conf")).write_text("[global]\ncert = /run/certificates\n")
        trusted = ssl.get_default_verify_paths().cafile or "/etc/ssl/certs/ca-certificates.crt"
        how = ["--isolation", "chroot", "--pull-never", "--build-arg", "BASE=localhost/base"]
        how += ["-v", f"{pip}:/etc/pip.conf:ro", "-v", f"{trusted}:/run/certificates:ro", *flags]
        for (kind, recipe), archive in zip(_RECIPES.items(), archives(tag), strict=True):
            made, name = Path(scratch, archive.name), f"docker.io/library/alphatq-{kind}:{tag}"
            call("build", *how, *recipe, "-t", f"docker-archive:{made}:{name}", ".")
            made.rename(archive)
            print(f"{archive.name}: {archive.stat().st_size >> 20} MiB", flush=True)


if __name__ == "__main__":
    build(flags=sys.argv[1:])
