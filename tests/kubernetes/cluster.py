"""A real Kubernetes of one node, or its control plane alone, for as long as a `with` block lasts.

**Start reading here.** `keeper` gives it namespaces and removes it, `init` runs its daemons, and
`kuberay/` is the one part that is not real. The block's thread is in the cluster's network.
"""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import requests

from tests import namespaces
from tests.cluster.support import HANG_SECONDS, until
from tests.kubernetes import cgroups, layout
from tests.kubernetes.api import Api, has_condition, is_ready
from tests.kubernetes.checkout_images import pause_image
from tests.kubernetes.kuberay.definitions import definitions

_HERE = Path(__file__).parent


def obstacle(has_node):
    """Why it cannot run on this machine, if it cannot."""
    if os.geteuid() or Path("/proc/self/uid_map").read_text().split() != ["0", "0", "4294967295"]:
        return "it needs root"
    if not (layout.PROGRAMS / "installed").exists():
        return "its programs are missing: on Debian with micromamba, run `make cluster-tools`"
    kinds = ["--net", "--mount", "--pid", "--uts", "--ipc", "--cgroup"]
    trial = subprocess.run(["unshare", *kinds, "--fork", "true"], capture_output=True, text=True)
    if trial.returncode:
        return trial.stderr.strip()
    try:
        return None if not has_node or cgroups.parents() else "there are no cgroups"
    except OSError as error:
        return str(error)


class Cluster:
    """It has the namespace of `k8s/namespace.yaml`, which is kubectl's own, and a storage class."""

    def __init__(self, has_node=True):
        self._has_node, self._exit = has_node, ExitStack()

    def __enter__(self):
        if reason := obstacle(self._has_node):
            raise SystemExit(f"A Kubernetes cannot be started here: {reason}")
        try:
            self._start()
            self._set_up()
        except BaseException:
            self._exit.close()
            raise
        return self

    def __exit__(self, *_):
        self._exit.close()

    def _start(self):
        self.folder = Path(tempfile.mkdtemp(prefix="alphatq-cluster-", dir="/var/tmp"))
        self.environment = layout.environment(self.folder)
        (self.folder / "mounts.json").write_text("{}")
        command = layout.module("keeper", self.folder, "node" if self._has_node else "plane")
        self.keeper = subprocess.Popen(
            command, env=self.environment, stdin=subprocess.PIPE, start_new_session=True
        )
        self._exit.callback(self.keeper.communicate)

        def has_started():
            children = psutil.Process(self.keeper.pid).children()
            if any(each.status() == psutil.STATUS_ZOMBIE for each in children):
                raise RuntimeError((self.folder / "init.log").read_text())
            return (self.folder / "started").exists() and children[0].children()[0]

        self.init = until(has_started, "the cluster's namespaces")
        outer, inner = namespaces.current(), os.open(f"/proc/{self.init.pid}/ns/net", os.O_RDONLY)
        self._exit.callback(os.close, outer)
        namespaces.enter(inner)
        os.close(inner)
        self._exit.callback(namespaces.enter, outer)
        self.api = Api(self.folder)
        self._exit.callback(self.api.close)

    def _set_up(self):
        self.await_server()
        crds = json.dumps({"apiVersion": "v1", "kind": "List", "items": definitions()})
        self.succeed("kubectl", "create", "-f", "-", input=crds)
        files = layout.ROOT / "k8s/namespace.yaml", _HERE / "kuberay/permissions.yaml"
        self.succeed("kubectl", "apply", "-f", ",".join(map(str, [*files, _HERE / "cluster.yaml"])))
        self.succeed(
            "kubectl", "config", "set-context", "--current", "--namespace", layout.NAMESPACE
        )
        self.until(self._definitions_are_established, "KubeRay's definitions")
        # Only now, or the garbage collector would take half a minute to learn of the definitions.
        (self.folder / "up").touch()
        if self._has_node:
            self.until(lambda: any(map(is_ready, self.api.list("Node"))), "the node")
            self.load(pause_image(self.folder))
        self.until(lambda: self.api.get("ServiceAccount", "default"), "the controllers")

    def _definitions_are_established(self):
        """`kubectl wait` cannot tell, as it fails on a definition that has no conditions yet."""
        found = json.loads(self.succeed("kubectl", "get", "crd", "--output", "json"))["items"]
        return all(has_condition(each, "Established") for each in found)

    def await_server(self):
        ready = "kubectl", "get", "--raw", "/readyz"
        self.until(lambda: self.run(*ready).returncode == 0, "the API server")

    def run(self, *command, **options):
        return subprocess.run(
            [shutil.which(str(command[0]), path=layout.PATH), *map(str, command[1:])],
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=HANG_SECONDS,
            **options,
        )

    def succeed(self, *command, **options):
        done = self.run(*command, **options)
        # The cause comes after the logs, since the end is what is kept of a long output.
        assert done.returncode == 0, f"{self.report()}\n--- {command}\n{done.stdout}{done.stderr}"
        return done.stdout

    def until(self, condition, what):
        """It waits through an outage of the API server too."""

        def checked():
            try:
                return condition()
            except requests.RequestException:
                return None

        try:
            return until(checked, what)
        except AssertionError as error:
            raise AssertionError(f"{self.report()}\n--- {error}") from None

    def load(self, *archives):
        """Gives the node these images."""
        inside = "nsenter", "--mount", "--pid", "--target", self.init.pid
        for archive in archives:
            self.succeed(*inside, "ctr", "--namespace", "k8s.io", "images", "import", archive)

    def inside(self, path):
        """A path as the node sees it, with the volumes that it has mounted."""
        return Path(f"/proc/{self.init.pid}/root{path}")

    def daemon(self, name):
        (process,) = (each for each in self.init.children() if each.name() == name)
        return process

    def report(self):
        """What there is to know after a failure, as the folder will be gone."""
        parts = [self.run("kubectl", "get", "rayjobs,pods,events").stdout[-8000:]]
        for log in sorted(
            [*self.folder.glob("*.log"), *self.folder.glob("var/log/pods/*/*/*.log")]
        ):
            parts.append(f"--- {log}\n{log.read_text(errors='replace')[-1500:]}")
        return "\n".join(parts)
