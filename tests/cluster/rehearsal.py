"""Runs a rendered chart as local processes, standing in for the kubelet. `kuberay.py` operates it.

Each pod is a bubblewrap sandbox with the chart's user, environment and mounts, a read-only root,
and a loopback address of its own. This environment plays the part of the images.
"""

import itertools
import json
import re
import shlex
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from alphatq.cluster.servers import reverb_python
from tests.cluster.kuberay import Operator
from tests.cluster.support import BIN, ROOT, descendants, only, pod_templates, until

_SYSTEM = ("/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc", "/sys")
_PROBES = ("startupProbe", "readinessProbe", "livenessProbe")


def fetch(url, headers=None):
    """A page, or None if it is not served."""
    try:
        request = urllib.request.Request(url, headers=headers or {})
        with urllib.request.urlopen(request, timeout=10) as response:
            return response.read().decode() or " "
    except OSError:
        return None


def _own_ports(address):
    """KubeRay's two ports for any Ray node, and this one's instead, as all share a host."""
    number = int(address.rpartition(".")[2])
    return {8080: 20000 + number, 52365: 21000 + number}


def _image(name):
    """The variables of an image, and the mounts that give its files."""
    if "alphatq-reverb:" in name:
        programs = reverb_python().parent
        copies = re.findall(
            r"^COPY (\S+) (/\S+)$", (ROOT / "k8s/Dockerfile.reverb").read_text(), re.M
        )
        files = [("--ro-bind", ROOT / source, target) for source, target in copies]
    else:
        programs = BIN
        # The kernels' cache is shared with the other tests. A real pod fills one in /tmp.
        caches = (ROOT / "alphatq").rglob("__pycache__")
        files = [("--ro-bind", ROOT / "alphatq", ROOT / "alphatq")]
        files += [("--bind", cache, cache) for cache in caches]
    python = {programs.parent, (programs / "python").resolve().parents[1]}
    mounts = [("--ro-bind-try", path, path) for path in (*_SYSTEM, *python)] + files
    return {"PATH": f"{programs}:/usr/bin:/bin", "PYTHONUNBUFFERED": "1"}, mounts


class Pod:
    def __init__(self, stage, template, address):
        self.address, self.labels = address, template["metadata"]["labels"]
        self.name = name = f"{self.labels['app.kubernetes.io/component']}-{address.split('.')[-1]}"
        self._annotations = template["metadata"].get("annotations", {})
        self._stage, self._spec = stage, template["spec"]
        (self.container,) = self._spec["containers"]
        self._folder = stage.folder / "pods" / name
        self._folder.mkdir(parents=True)
        self.log = self._folder / "log"
        inits = [
            self.sandbox(each) + _command(each) for each in self._spec.get("initContainers", [])
        ]
        main = self.sandbox(self.container) + _command(self.container)
        script = " && ".join([*map(shlex.join, inits), f"exec {shlex.join(main)}"])
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                ["setpriv", "--pdeathsig=KILL", "sh", "-c", script], stdout=log, stderr=log
            )

    def _source(self, mount):
        volumes = {each["name"]: each for each in self._spec["volumes"]}
        volume = volumes[mount["name"]]
        if "configMap" in volume:
            return self._stage.config_maps[volume["configMap"]["name"]] / mount.get("subPath", "")
        if "downwardAPI" in volume:
            (item,) = volume["downwardAPI"]["items"]
            (file := self._folder / item["path"]).write_text(
                self._annotations[item["fieldRef"]["fieldPath"].split("'")[1]]
            )
            return file
        if "emptyDir" in volume:
            folder = self._folder / mount["name"]
        else:
            folder = self._stage.folder / "claims" / volume["persistentVolumeClaim"]["claimName"]
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def sandbox(self, container):
        """The start of a command line that runs in this container."""
        variables, files = self._stage.image(container["image"])
        late = [
            each for each in files if str(each[-1]).startswith("/tmp/")
        ]  # or a mount hides them
        options = [each for each in files if each not in late]
        options += [("--ro-bind", self._stage.hosts, "/etc/hosts")]
        options += [("--proc", "/proc"), ("--dev", "/dev")]
        for mount in container.get("volumeMounts", []):
            how = "--ro-bind" if mount.get("readOnly") else "--bind"
            options.append((how, self._source(mount), mount["mountPath"]))
        folders = (each for each in self._stage.extra.values() if each.startswith("/"))
        options += [*late, *(("--bind", each, each) for each in folders)]
        if container["securityContext"]["readOnlyRootFilesystem"]:
            options.append(("--remount-ro", "/"))
        variables |= {each["name"]: each["value"] for each in container.get("env", [])}
        variables |= self._stage.extra
        user = self._spec["securityContext"]
        options += [("--clearenv",), *(("--setenv", *pair) for pair in variables.items())]
        options += [("--unshare-user", "--uid", user["runAsUser"], "--gid", user["runAsGroup"])]
        options += [("--unshare-uts", "--hostname", f"pod-{self.address.rpartition('.')[2]}")]
        options += [("--unshare-pid", "--die-with-parent", "--chdir", "/")]
        return ["bwrap", *map(str, itertools.chain(*options)), "--"]

    def _passes(self, probe):
        action = probe.get("httpGet") or probe["tcpSocket"]
        named = {port["name"]: port["containerPort"] for port in self.container["ports"]}
        port = named.get(action["port"], action["port"])
        port = _own_ports(self.address).get(port, port)
        if "httpGet" in probe:
            return fetch(f"http://{self.address}:{port}{action['path']}") is not None
        with socket.socket() as client:
            return client.connect_ex((self.address, port)) == 0

    def healthy(self):
        return all(self._passes(self.container[name]) for name in _PROBES)

    def await_probes(self):
        def ready():
            assert self.process.poll() is None, self.log.read_text()
            return self.healthy()

        until(ready, f"the probes of {self.name}")

    def delete(self):
        """Its hook, then SIGTERM, and SIGKILL at the end of its grace period."""
        deadline = time.monotonic() + self._spec.get("terminationGracePeriodSeconds", 30)
        with suppress(subprocess.TimeoutExpired, psutil.Error):
            if hook := self.container.get("lifecycle", {}).get("preStop"):
                command = self.sandbox(self.container) + hook["exec"]["command"]
                subprocess.run(command, timeout=deadline - time.monotonic(), capture_output=True)
            for process in descendants(self.process):
                if process.name() != "bwrap":
                    process.terminate()
                    break
            self.process.wait(max(deadline - time.monotonic(), 2))
        self.kill()

    def kill(self):
        """Ends every process in the pod, with no warning."""
        self.process.kill()
        self.process.wait()


def _command(container):
    return container["command"] + container.get("args", [])


class Stage:
    """A cluster with one release. `extra` holds variables for every pod, which may name folders."""

    def __init__(self, folder, objects, config_maps, extra, image=_image):
        self.folder, self.objects, self.extra, self.image = folder, objects, extra, image
        self.pods, self._numbers, self._templates = [], itertools.count(2), pod_templates(objects)
        self.config_maps, own = dict(config_maps), only(objects, "ConfigMap")
        self.config_maps[own["metadata"]["name"]] = config = folder / "config"
        config.mkdir()
        for name, text in own["data"].items():
            (config / name).write_text(text)
        self.hosts, self._names = (
            folder / "hosts",
            {f"pod-{n}": f"127.0.0.{n}" for n in range(2, 255)},
        )
        self.name("localhost", "127.0.0.1")
        reverb = only(objects, "StatefulSet")
        self.name(
            f"{reverb['metadata']['name']}-0.{reverb['spec']['serviceName']}.default.svc",
            "127.0.0.1",
        )
        self.name(f"{only(objects, 'Deployment')['metadata']['name']}.default.svc", "127.0.0.1")
        (claim,) = (each["metadata"]["name"] for each in reverb["spec"]["volumeClaimTemplates"])
        volume = {"name": claim, "persistentVolumeClaim": {"claimName": claim}}
        self._templates["reverb"]["spec"]["volumes"].append(volume)
        self.operator = Operator(self)

    def name(self, host, address):
        self._names[host] = address
        self.hosts.write_text(
            "".join(f"{ip} {name}\n" for name, ip in reversed(self._names.items()))
        )

    def address_of(self, host):
        return self._names[host]

    def all(self, component):
        return [pod for pod in self.pods if pod.labels["app.kubernetes.io/component"] == component]

    def live(self, component):
        return [pod for pod in self.all(component) if pod.process.poll() is None]

    @property
    def head(self):
        return self.all("head")[-1]

    def add(self, template_at):
        address = f"127.0.0.{next(self._numbers)}"
        self.pods.append(Pod(self, template_at(address), address))
        return self.pods[-1]

    def ray_options(self, address):
        """All nodes share one host, so each needs ports of its own, and little memory."""
        metrics, agent = _own_ports(address).values()
        options = {"metrics-export-port": metrics, "dashboard-agent-listen-port": agent}
        options |= {"node-ip-address": address, "object-store-memory": 2**28}
        return options | {"min-worker-port": 0, "max-worker-port": 0}

    def hook(self, kind):
        """Runs the pod of the check, or of `helm test`, to its end."""
        found = only(self.objects, kind)
        pod = self.add(lambda address: found["spec"]["template"] if kind == "Job" else found)
        wait = until if kind == "Job" else self.until  # Helm makes nothing else until it has ended
        wait(lambda: pod.process.poll() is not None, pod.name)
        return pod.process.returncode, pod.log.read_text()

    def reconcile(self):
        """One pass of each controller. Helm makes the RayJob last. TensorBoard needs a head."""
        for component in {"reverb", "tensorboard"} - self.operator.unschedulable:
            if not self.live(component) and (component == "reverb" or self.live("head")):
                self.add(lambda address, name=component: self._templates[name])
        self.operator.reconcile()

    def until(self, condition, what):
        def checked():
            self.reconcile()
            assert self.operator.status != "Failed", self.operator.reason + self.operator.log
            return condition()

        return until(checked, what)

    def close(self):
        for pod in self.pods:
            pod.kill()

    def scrape(self):
        """Our metrics on the head's metrics port, as (name, labels, value)."""
        (port,) = (
            p["containerPort"] for p in self.head.container["ports"] if p["name"] == "metrics"
        )
        port = _own_ports(self.head.address)[port]
        lines = (fetch(f"http://{self.head.address}:{port}/metrics") or "").splitlines()
        ours = "\n".join(line for line in lines if line.startswith("ray_alphatq_"))
        return [
            each[:3] for family in text_string_to_metric_families(ours) for each in family.samples
        ]

    def kubectl(self):
        """Variables under which `kubectl` is a stand-in that serves the pods that now run."""
        folder = self.folder / "bin"
        folder.mkdir(exist_ok=True)
        pods = {
            pod.name: {
                "labels": pod.labels,
                "enter": {pod.container["name"]: pod.sandbox(pod.container)},
            }
            for pod in self.pods
            if pod.process.poll() is None
        }
        return stand_in_kubectl(folder, pods)


def stand_in_kubectl(folder, pods):
    (folder / "pods.json").write_text(json.dumps(pods))
    script = Path(__file__).with_name("kubectl.py")
    line = shlex.join([sys.executable, str(script), str(folder / "pods.json")])
    (folder / "kubectl").write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    (folder / "kubectl").chmod(0o755)
    return {"PATH": f"{folder}:{BIN}:/usr/bin:/bin"}
