"""The default storage class. Each volume is a tmpfs of its claim's size, so it can fill up."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.kubernetes import layout
from tests.kubernetes.api import Api, control


def _size_option(quantity):
    return f"size={quantity.removesuffix('i')}"


def _provide(api, folder, claim):
    name, spec = f"volume-{claim['metadata']['uid']}", claim["spec"]
    size = spec["resources"]["requests"]["storage"]
    if not (path := folder / name).exists():
        path.mkdir()
        options = f"mode=755,{_size_option(size)}"
        subprocess.check_call(["mount", "-t", "tmpfs", "-o", options, "tmpfs", path])
    here = {"key": "kubernetes.io/hostname", "operator": "In", "values": [layout.NODE]}
    volume = {
        "capacity": {"storage": size},
        "accessModes": spec["accessModes"],
        "storageClassName": spec.get("storageClassName"),
        "claimRef": {key: claim["metadata"][key] for key in ("name", "namespace", "uid")},
        "local": {"path": str(path)},
        "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [here]}]}},
    }
    api.create({"kind": "PersistentVolume", "metadata": {"name": name}, "spec": volume})


def _grow(api, volume, claim):
    size = claim["spec"]["resources"]["requests"]["storage"]
    if claim["status"].get("capacity", {}).get("storage", size) != size:
        options = f"remount,{_size_option(size)}"
        subprocess.check_call(["mount", "-o", options, volume["spec"]["local"]["path"]])
        api.patch(volume, {"spec": {"capacity": {"storage": size}}})
        api.patch(claim, {"status": {"capacity": {"storage": size}}}, "status")


def reconcile(api, folder):
    volumes = {each["spec"]["claimRef"]["uid"]: each for each in api.list("PersistentVolume")}
    for claim in api.list("PersistentVolumeClaim"):
        if volume := volumes.pop(claim["metadata"]["uid"], None):
            _grow(api, volume, claim)
        else:
            _provide(api, folder, claim)
    for volume in volumes.values():
        if (path := Path(volume["spec"]["local"]["path"])).exists():
            subprocess.check_call(["umount", "--lazy", path])
            shutil.rmtree(path)
        api.delete(volume)


if __name__ == "__main__":
    client = Api(Path(sys.argv[1]))
    control(lambda: reconcile(client, Path(sys.argv[1])))
