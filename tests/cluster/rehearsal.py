"""Runs a rendered chart as local processes, standing in for the kubelet and for KubeRay 1.7.

Each pod is a bubblewrap sandbox with the chart's user, environment and mounts, a read-only root,
and a loopback address of its own. This environment plays the part of the images.
"""

import itertools
import json
import re
import secrets
import shlex
import socket
import subprocess
import sys
import urllib.request
from functools import partial
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from alphatq.cluster.servers import reverb_python
from tests.cluster.support import BIN, ROOT, only, pod_templates, until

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
    """The PATH of an image, and the files that it holds."""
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
    return f"{programs}:/usr/bin:/bin", [("--ro-bind", path, path) for path in python] + files


class Pod:
    def __init__(self, stage, name, template, address, command=None):
        self.name, self.address, self.labels = name, address, template["metadata"]["labels"]
        self._stage, self._spec = stage, template["spec"]
        (self.container,) = self._spec["containers"]
        self._folder = stage.folder / "pods" / name
        self._folder.mkdir(parents=True)
        self.log = self._folder / "log"
        inits = [
            self.sandbox(each) + _command(each) for each in self._spec.get("initContainers", [])
        ]
        main = self.sandbox(self.container) + (command or _command(self.container))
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
        if "emptyDir" in volume:
            folder = self._folder / mount["name"]
        else:
            folder = self._stage.folder / "claims" / volume["persistentVolumeClaim"]["claimName"]
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def sandbox(self, container):
        """The start of a command line that runs in this container."""
        path, files = _image(container["image"])
        options = [("--ro-bind-try", folder, folder) for folder in _SYSTEM]
        options += [("--ro-bind", self._stage.hosts, "/etc/hosts")]
        options += [("--proc", "/proc"), ("--dev", "/dev")]
        for mount in container.get("volumeMounts", []):
            how = "--ro-bind" if mount.get("readOnly") else "--bind"
            options.append((how, self._source(mount), mount["mountPath"]))
        folders = (each for each in self._stage.extra.values() if each.startswith("/"))
        options += [*files, *(("--bind", each, each) for each in folders)]
        if container["securityContext"]["readOnlyRootFilesystem"]:
            options.append(("--remount-ro", "/"))
        variables = {each["name"]: each["value"] for each in container.get("env", [])}
        variables |= {"PATH": path, "PYTHONUNBUFFERED": "1", **self._stage.extra}
        if container["name"] in ("ray", "submitter"):
            variables |= self._stage.ray_variables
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

    def kill(self):
        """Ends every process in the pod, with no warning."""
        self.process.kill()
        self.process.wait()


def _command(container):
    return container["command"] + container.get("args", [])


class Stage:
    """A cluster with one release. `extra` holds variables for every pod, which may name folders."""

    def __init__(self, folder, objects, config_maps, extra):
        self.folder, self.extra, self.pods = folder, extra, []
        self._objects, self._templates = objects, pod_templates(objects)
        self._job = only(objects, "RayJob")["spec"]
        self._numbers = itertools.count(2)
        self.config_maps = dict(config_maps)
        own = only(objects, "ConfigMap")
        self.config_maps[own["metadata"]["name"]] = folder
        for name, text in own["data"].items():
            (folder / name).write_text(text)
        self.hosts = folder / "hosts"
        names = [f"127.0.0.{number} pod-{number}" for number in range(2, 60)]
        self.hosts.write_text("\n".join(["127.0.0.1 localhost", *names, ""]))
        self.ray_variables = {}

    def live(self, component):
        mine = (pod for pod in self.pods if pod.labels["app.kubernetes.io/component"] == component)
        return [pod for pod in mine if pod.process.poll() is None]

    def _add(self, component, command_at=lambda address: None):
        number = next(self._numbers)
        address = f"127.0.0.{number}"
        template = self._templates[component]
        self.pods.append(Pod(self, f"{component}-{number}", template, address, command_at(address)))
        return self.pods[-1]

    def start_reverb(self):
        """The StatefulSet's one pod, under the name that its headless Service gives it."""
        owner = only(self._objects, "StatefulSet")
        (claim,) = (each["metadata"]["name"] for each in owner["spec"]["volumeClaimTemplates"])
        volume = {"name": claim, "persistentVolumeClaim": {"claimName": claim}}
        self._templates["reverb"]["spec"]["volumes"].append(volume)
        host = f"{owner['metadata']['name']}-0.{owner['spec']['serviceName']}.default.svc"
        with self.hosts.open("a") as hosts:
            hosts.write(f"127.0.0.1 {host}\n")
        return self._add("reverb")

    def start_tensorboard(self):
        return self._add("tensorboard")

    def _ray_node(self, component, group, *flags):
        def command_at(address):
            metrics, agent = _own_ports(address).values()
            parameters = {"metrics-export-port": metrics, "dashboard-agent-listen-port": agent}
            parameters |= {"node-ip-address": address, **group["rayStartParams"]}
            parameters |= {"object-store-memory": 2**28, "min-worker-port": 0, "max-worker-port": 0}
            words = [*flags, *(f"--{name}={value}" for name, value in parameters.items())]
            return ["bash", "-c", " ".join(["ray start --block", *words])]

        return self._add(component, command_at)

    def start_worker(self, group_name):
        groups = self._job["rayClusterSpec"]["workerGroupSpecs"]
        (group,) = (each for each in groups if each["groupName"] == group_name)
        component = group["template"]["metadata"]["labels"]["app.kubernetes.io/component"]
        return self._ray_node(component, group, f"--address={self.head.address}:6379")

    def settle(self, pod, start_again):
        """On a busy machine, a Ray node may give up on its own start. KubeRay replaces it."""
        for _ in range(3):
            until(lambda pod=pod: pod.process.poll() is not None or pod.healthy(), pod.name)
            if pod.process.poll() is not None:
                pod = start_again()
        pod.await_probes()
        return pod

    def start_job(self):
        """A new RayCluster and, once all of its pods are ready, the submitter."""
        cluster = self._job["rayClusterSpec"]
        mode = cluster["authOptions"]["mode"]
        self.ray_variables = {"RAY_AUTH_MODE": mode, "RAY_AUTH_TOKEN": secrets.token_hex(16)}
        self.ray_variables["RAY_worker_niceness"] = "0"  # the machine may be busy with other work
        flags = "--head", "--dashboard-host=0.0.0.0"
        start_head = partial(self._ray_node, "head", cluster["headGroupSpec"], *flags)
        self.head = self.settle(start_head(), start_head)
        starts = [
            partial(self.start_worker, group["groupName"])
            for group in cluster["workerGroupSpecs"]
            for _ in range(group["replicas"] * group.get("numOfHosts", 1))
        ]
        for pod, start in [(start(), start) for start in starts]:
            self.settle(pod, start)
        submit = f"ray job submit --address http://{self.head.address}:8265 -- "
        command = ["bash", "-ce", submit + self._job["entrypoint"]]
        self.submitter = self._add("submitter", lambda address: command)

    def delete_job(self):
        for component in ("head", "learner", "actor", "submitter"):
            for pod in self.live(component):
                pod.kill()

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
