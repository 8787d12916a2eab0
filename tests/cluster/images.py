"""`make images`: builds both Dockerfiles with buildah, and rehearses the chart in them. As root.

It needs Debian's `buildah` and `debootstrap`, but no registry. `IMAGES_FLAGS` go to its `build`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from tests import namespaces
from tests.cluster.rehearsal import Stage
from tests.cluster.support import ROOT, descendants, render, succeed

CHANGES = {
    "experiment": {"loop": {"report_seconds": 1, "checkpoint_seconds": 10}},
    "cluster": {"actors": {"perPod": 1}},
}
_NOT_THE_IMAGES = {"dev", "proc", "sys", "tmp", "home"}


class Builder:
    def __init__(self, folder):
        self._folder = folder
        self._buildah = ["buildah", "--storage-driver", "vfs", "--root", folder / "storage"]

    def _call(self, *arguments):
        return subprocess.check_output([*self._buildah, *arguments], cwd=ROOT, text=True).strip()

    def base(self):
        root, packages = self._folder / "debian", "--include=python3-venv,ca-certificates"
        subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", root], check=True)
        subprocess.run(["chroot", root, "apt-get", "clean"], check=True)
        container = self._call("from", "scratch")
        self._call("add", container, root, "/")
        self._call("config", "--env", "PATH=/usr/sbin:/usr/bin", container)
        self._call("commit", "--rm", container, "localhost/base")

    def image(self, name, *options):
        """Its variables, and the mounts that give a sandbox its files."""
        how = "--isolation", "chroot", "--pull-never", "--build-arg", "BASE=localhost/base"
        subprocess.run(
            [*self._buildah, "build", *how, *options, "-t", name, "."], cwd=ROOT, check=True
        )
        config = json.loads(self._call("inspect", "--type", "image", name))["OCIv1"]["config"]
        assert config["User"] == "10001:10001"
        root = Path(self._call("mount", self._call("from", "--pull-never", name)))
        (root / "etc/hosts").touch()
        print(f"{name}: {succeed('du', '-sm', root).split()[0]} MiB unpacked", flush=True)
        mounts = [("--ro-bind", "/sys", "/sys")]
        for path in sorted(each for each in root.iterdir() if each.name not in _NOT_THE_IMAGES):
            source = ("--symlink", path.readlink()) if path.is_symlink() else ("--ro-bind", path)
            mounts.append((*source, f"/{path.name}"))
        return dict(each.split("=", 1) for each in config["Env"]), mounts


def rehearse(stage):
    def simulations():
        files = stage.folder.glob("claims/*/*/progress.json")
        return sum(json.loads(file.read_text())["simulations"] for file in files)

    assert stage.hook("Job") == (0, "")
    status, log = stage.until(simulations, "play") and stage.hook("Pod")
    assert status == 0, log
    stage.live("actor")[0].kill()
    pod_began = time.time()
    (worker,) = stage.until(
        lambda: [p for pod in stage.live("actor") for p in descendants(pod.process, "ray::Worker")],
        "an actor in a new pod",
    )
    before, began = simulations(), worker.create_time()
    stage.until(lambda: simulations() > before, "its first moves")
    print(f"A new actor's first moves were counted {time.time() - began:.0f} s after its start,")
    print(f"and {time.time() - pod_began:.0f} s after its pod's.", end=" ")
    print(f"It had used {sum(worker.cpu_times()[:2]):.0f} s of CPU.")
    out = stage.folder / "out"
    print(succeed("alphatq", "export", "--release", "gf", "-o", out, env=stage.kubectl()))
    kernels = [f.stat().st_mtime for f in (stage.folder / "pods").rglob("*.nbc")]
    assert kernels and max(kernels) < stage.hosts.parent.joinpath("changes.yaml").stat().st_mtime


def main(*flags):
    with tempfile.TemporaryDirectory() as scratch:
        (builder := Builder(folder := Path(scratch))).base()
        images = {
            "alphatq-cpu": builder.image(
                "alphatq-cpu", *flags, "-f", "k8s/Dockerfile", "--target", "cpu"
            ),
            "alphatq-reverb": builder.image(
                "alphatq-reverb", *flags, "-f", "k8s/Dockerfile.reverb"
            ),
        }

        def image(name):
            variables, mounts = images[name.partition(":")[0]]
            return dict(variables), mounts

        namespaces.enter(namespaces.create())
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            del os.environ[name]
        (folder / "changes.yaml").write_text(yaml.safe_dump(CHANGES))
        objects = render("-f", ROOT / "launch/cpu-small.yaml", "-f", folder / "changes.yaml")
        stage = Stage(folder, objects, {}, {}, image)
        try:
            rehearse(stage)
        finally:
            stage.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
