"""A Helm release on the one-node cluster, as its user and a test see it."""

import json
from contextlib import suppress
from pathlib import Path

import psutil
import requests
import yaml
from prometheus_client.parser import text_string_to_metric_families

from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status
from tests.cluster.support import CHART, ROOT, descendants
from tests.kubernetes.api import is_going, is_ready

INSTANCE, COMPONENT = "app.kubernetes.io/instance", "app.kubernetes.io/component"
_KINDS = (
    "rayjobs,rayclusters,pods,jobs,deployments,replicasets,statefulsets,services,configmaps,secrets,"
    "serviceaccounts,roles,rolebindings,networkpolicies,poddisruptionbudgets,persistentvolumeclaims"
)


def fetch(url, headers=None):
    """A page, or None if it is not served."""
    with suppress(requests.RequestException), requests.Session() as session:
        session.trust_env = False
        if (reply := session.get(url, headers=headers, timeout=10)).ok:
            return reply.text or " "
    return None


class Release:
    def __init__(self, cluster, name, launch="cpu-small", changes=None, helm="helm"):
        self.cluster, self.name, self.program, self._api = cluster, name, helm, cluster.api
        self.chart, self.launch = CHART, ROOT / f"launch/{launch}.yaml"
        self._changes = cluster.folder / f"{name}.yaml"
        self._changes.write_text(yaml.safe_dump(changes or {}))

    def attempt(self, verb, *settings):
        """`helm VERB`, with the launch file, the changes and then these settings."""
        files = "-f", self.launch, "-f", self._changes
        given = (word for setting in settings for word in ("--set", setting))
        return self.cluster.run(self.program, *verb.split(), self.name, self.chart, *files, *given)

    def helm(self, verb, *settings):
        done = self.attempt(verb, *settings)
        assert done.returncode == 0, done.stderr + self.cluster.report()
        return done.stdout

    def uninstall(self):
        """Gives what is left once no pod is."""
        self.cluster.succeed(self.program, "uninstall", self.name)
        self.cluster.until(lambda: not self.pods(), "its pods to go")
        return self.cluster.until(lambda: len(left := self.objects()) <= 1 and [*left], "the rest")

    def objects(self):
        """Each object that has the release's name in its own."""
        listing = self.cluster.succeed("kubectl", "get", _KINDS, "--output", "json")
        return {
            f"{each['kind']}/{each['metadata']['name']}": each
            for each in json.loads(listing)["items"]
            if f"-{self.name}-" in f"-{each['metadata']['name'].replace('.', '-')}-"
        }

    @property
    def job(self):
        return self._api.get("RayJob", self.name)

    @property
    def state(self):
        return (self.job or {}).get("status", {}).get("jobDeploymentStatus")

    @property
    def failures(self):
        return (self.job or {}).get("status", {}).get("failed", 0)

    def await_state(self, state):
        self.until(lambda: self.state == state, f"the state {state}")

    def until(self, condition, what):
        def checked():
            assert self.state != "Failed", self.job["status"]
            return condition()

        return self.cluster.until(checked, what)

    def pods(self, component=None):
        return self._api.list(
            "Pod", {INSTANCE: self.name} | ({COMPONENT: component} if component else {})
        )

    def ready(self, component):
        return [pod for pod in self.pods(component) if is_ready(pod) and not is_going(pod)]

    def address(self, component):
        return self.until(lambda: self.ready(component), component)[0]["status"]["podIP"]

    def processes(self, component, title=""):
        """Those of its pods whose command line has this text."""
        uids, found = [pod["metadata"]["uid"] for pod in self.pods(component)], []
        for process in descendants(self.cluster.init, title):
            with suppress(OSError):
                cgroups = Path(f"/proc/{process.pid}/cgroup").read_text()
                found += [process] if any(uid in cgroups for uid in uids) else []
        return found

    def kill(self, component):
        """Ends all the processes in its pods, with no warning."""
        for process in self.until(lambda: self.processes(component), component):
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def volume(self, claim):
        name = self._api.get("PersistentVolumeClaim", claim)["spec"].get("volumeName")
        return self.cluster.inside(self.cluster.folder / str(name))

    @property
    def path(self):
        """Of the run directory."""
        return self.volume(f"{self.name}-run") / self.name

    @property
    def log(self):
        return "".join(file.read_text() for file in self.path.glob("logs/train.log"))

    def standing(self):
        has_begun = (self.path / "run.json").exists()
        return status(Run.open(self.path)) if has_begun else {"step": 0, "games": 0}

    def last_checkpoint(self):
        names = (path.name for path in self.path.glob("checkpoints/*"))
        return max((int(name) for name in names if name.isdecimal()), default=0)

    def advances(self, *counters):
        for counter in counters or ("step", "games"):
            before = self.standing()[counter]
            self.until(lambda c=counter, b=before: self.standing()[c] > b, f"more of '{counter}'")

    def scrape(self):
        """Our metrics on the head's metrics port, as (name, labels, value)."""
        lines = (fetch(f"http://{self.address('head')}:8080/metrics") or "").splitlines()
        ours = "\n".join(line for line in lines if line.startswith("ray_alphatq_"))
        families = text_string_to_metric_families(ours)
        return [each[:3] for family in families for each in family.samples]

    def metric(self, name, **labels):
        found = (
            value
            for sample, have, value in self.scrape()
            if sample == f"ray_alphatq_{name}" and labels.items() <= have.items()
        )
        return next(found, -1)

    def export(self, folder):
        """The summary of each target."""
        command = "alphatq", "export", "--release", self.name, "-o", folder, "--json"
        return json.loads(self.cluster.succeed(*command))["targets"]
