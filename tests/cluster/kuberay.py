"""What KubeRay 1.7 does with a RayJob, as read in its source.

`common/pod.go` and `common/job.go` say what it adds to pods, and `rayjob_controller.go` when it
makes and deletes them. The kubelet, the Job controller and Ray's autoscaler have parts here too.
"""

import copy
import json
import secrets
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import yaml

from tests.cluster.support import ROOT, only, run

_BASH = ["/bin/bash", "-c", "--"]
_SUBMITTER_FINISHED_SECONDS, _DEFAULT_STATUS_SECONDS, _DEFAULT_SUBMITTER_RETRIES = 30, 300, 2
_JOB_BACKOFF_SECONDS = 10
"""Kubernetes doubles this each time, up to six minutes."""
_READ_REQUEST = """import sys, ray._raylet, ray.autoscaler.v2.sdk as sdk
state = sdk.get_cluster_resource_state(ray._raylet.GcsClient(sys.argv[1]))
print(sum(r.count for c in state.cluster_resource_constraints for r in c.resource_requests))"""


def status_timeout():
    """How long the operator, as we install it, waits for a head that is gone."""
    values = yaml.safe_load((ROOT / "k8s/kuberay-values.yaml").read_text())
    given = {each["name"]: each["value"] for each in values.get("env", [])}
    return int(given.get("RAYJOB_STATUS_CHECK_TIMEOUT_SECONDS", _DEFAULT_STATUS_SECONDS))


def _with_variables(container, variables):
    own = {each["name"] for each in container.get("env", [])}
    added = [{"name": name, "value": value} for name, value in variables.items() if name not in own]
    container["env"] = container.get("env", []) + added


class Operator:
    """Each call of `reconcile` is one pass of its loop."""

    def __init__(self, stage):
        self._stage, job = stage, only(stage.objects, "RayJob")
        self.spec, self._name = job["spec"], job["metadata"]["name"]
        self.status, self.reason, self.failures, self.job_status = "New", "", 0, None
        self.unschedulable = set()
        """The components whose new pods stay Pending."""
        self.submitter = None

    @property
    def _cluster(self):
        return self.spec["rayClusterSpec"]

    @property
    def log(self):
        """Of all the submitters so far."""
        return "".join(pod.log.read_text() for pod in self._stage.all("submitter"))

    def _ray_pod(self, group, address):
        template, is_head = copy.deepcopy(group["template"]), "groupName" not in group
        (container,) = template["spec"]["containers"]
        gcs = f"{'127.0.0.1' if is_head else self._service}:6379"
        variables = self.variables | {
            "RAY_ADDRESS": gcs,
            "RAY_PORT": "6379",
            "RAY_CLUSTER_NAME": self._cluster_name,
            "RAY_CLUSTER_NAMESPACE": "default",
            "RAY_CLOUD_INSTANCE_ID": f"pod-{address}",
            "RAY_NODE_TYPE_NAME": group.get("groupName", "headgroup"),
            "RAY_USAGE_STATS_KUBERAY_IN_USE": "1",
            "RAY_DASHBOARD_ENABLE_K8S_DISK_USAGE": "1",
        }
        _with_variables(container, variables)
        if is_head and self._cluster.get("autoscalerOptions", {}).get("version") == "v2":
            _with_variables(container, {"RAY_enable_autoscaler_v2": "true"})
        options = {"dashboard-host": "0.0.0.0"} if is_head else {"address": gcs}
        options |= self._stage.ray_options(address) | group["rayStartParams"]
        flags = ["--block", *(f"--{name}={value}" for name, value in options.items())]
        if is_head:
            flags += ["--head"] + ["--no-monitor"] * self._cluster.get("enableInTreeAutoscaling", 0)
        else:
            wait = f"until ray health-check --address {gcs} >/dev/null 2>&1; do sleep 5; done"
            init = container | {"name": "wait-gcs-ready", "command": _BASH, "args": [wait]}
            template["spec"].setdefault("initContainers", []).append(init)
        container |= {"command": _BASH, "args": [f"ulimit -n 65536; ray start {' '.join(flags)}"]}
        return template

    def _submitter_pod(self, address):
        template, url = (
            copy.deepcopy(self.spec["submitterPodTemplate"]),
            f"http://{self._service}:8265",
        )
        page = f"urllib.request.urlopen('{url}/api/gcs_healthz', timeout=10).read()"
        health, job = f"import urllib.request; exit(b'success' not in {page})", self._job
        command = self.spec["entrypoint"]
        script = f"""until python -c "{health}" >/dev/null 2>&1; do sleep 2; done
            if ! ray job status --address {url} {job} >/dev/null 2>&1; then
            ray job submit --address {url} --no-wait --submission-id {job} -- {command}
            fi; ray job logs --address {url} --follow {job}"""
        (container,) = template["spec"]["containers"]
        container |= {"command": ["/bin/bash", "-ce", "--"], "args": [script]}
        own = {"RAY_DASHBOARD_ADDRESS": f"{self._service}:8265", "RAY_JOB_SUBMISSION_ID": self._job}
        _with_variables(container, self.variables | own)
        return template

    def _new_cluster(self):
        suffix = secrets.token_hex(3)
        self._cluster_name = self._job = f"{self._name}-{suffix}"
        self._service = f"{self._cluster_name}-head-svc.default.svc.cluster.local"
        self.variables = {
            "RAY_AUTH_MODE": self._cluster["authOptions"]["mode"],
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_worker_niceness": "0",  # not KubeRay's: the machine may be busy with other work
        }
        groups = self._cluster["workerGroupSpecs"]
        self._replicas = {g["groupName"]: g["replicas"] * g.get("numOfHosts", 1) for g in groups}
        self.submitter = self._finished_at = self._failing_since = self.job_status = None
        self._submit_at = self._scale_at = self._submitters_lost = 0

    def _keep_pods(self):
        """Replaces those that have died. Tells whether all are ready."""
        is_ready = True
        for group in [self._cluster["headGroupSpec"], *self._cluster["workerGroupSpecs"]]:
            component = group["template"]["metadata"]["labels"]["app.kubernetes.io/component"]
            wanted, pods = (
                self._replicas.get(group.get("groupName"), 1),
                self._stage.live(component),
            )
            for _ in range(0 if component in self.unschedulable else wanted - len(pods)):
                pod = self._stage.add(lambda address, group=group: self._ray_pod(group, address))
                if component == "head":
                    self._stage.name(self._service, pod.address)
            if self.status == "Initializing":
                is_ready = is_ready and len(pods) == wanted and all(pod.healthy() for pod in pods)
        return is_ready

    def _keep_submitter(self):
        """False once its Job has failed."""
        if self.submitter and (code := self.submitter.process.poll()) is not None:
            if code == 0:
                self._finished_at = self._finished_at or time.monotonic()
                return True
            self._submitters_lost += 1
            self.submitter, self._submit_at = None, time.monotonic() + _JOB_BACKOFF_SECONDS
        most = self.spec.get("submitterConfig", {}).get("backoffLimit", _DEFAULT_SUBMITTER_RETRIES)
        if (
            not self.submitter
            and self._submitters_lost <= most
            and time.monotonic() >= self._submit_at
        ):
            self.submitter = self._stage.add(self._submitter_pod)
        return self._submitters_lost <= most

    def _scale(self):
        """The autoscaler's part: it adds the actor pods that the job has asked for."""
        if self._cluster.get("enableInTreeAutoscaling") and time.monotonic() >= self._scale_at:
            self._scale_at, actors = time.monotonic() + 10, self._cluster["workerGroupSpecs"][1]
            for head in self._stage.live("head"):
                gcs = f"{head.address}:6379"
                done = run(
                    "timeout", 10, *head.sandbox(head.container), "python", "-c", _READ_REQUEST, gcs
                )
                if not done.returncode:
                    pods = -(-int(done.stdout) // int(actors["rayStartParams"]["num-cpus"]))
                    self._replicas["actors"] = max(self._replicas["actors"], pods)

    def _call(self, route, data=None):
        headers = {"Authorization": f"Bearer {self.variables['RAY_AUTH_TOKEN']}"}
        url = f"http://{self._stage.address_of(self._service)}:8265/api/jobs/{self._job}{route}"
        with urllib.request.urlopen(urllib.request.Request(url, data, headers), timeout=5) as reply:
            return json.load(reply)

    def _fail(self, reason):
        self.failures, self.reason = self.failures + 1, reason
        final = (
            reason == "JobStatusCheckTimeoutExceeded" or self.failures > self.spec["backoffLimit"]
        )
        self.status = "Failed" if final else "Retrying"

    def _watch(self):
        now = time.monotonic()
        if self._failing_since and now > self._failing_since + status_timeout():
            return self._fail("JobStatusCheckTimeoutExceeded")
        if not self._keep_submitter():
            return self._fail("SubmissionFailed")
        try:
            self.job_status, self._failing_since = self._call("")["status"], None
        except OSError as error:
            if isinstance(error, urllib.error.HTTPError) and error.code == 404:
                return self._finished_at and self._fail("AppFailed")
            self._failing_since = self._failing_since or now
        if self._finished_at and self.job_status in ("SUCCEEDED", "STOPPED"):
            self.status = "Complete"
        elif self._finished_at and self.job_status == "FAILED":
            self._fail("AppFailed")
        elif self._finished_at and now > self._finished_at + _SUBMITTER_FINISHED_SECONDS:
            self._fail("JobDeploymentStatusTransitionGracePeriodExceeded")
        return None

    def _delete_cluster(self):
        """All pods at once, each with its hook and its grace period."""
        kinds = "head", "learner", "actor", "submitter"
        with ThreadPoolExecutor(32) as pool:
            list(
                pool.map(lambda pod: pod.delete(), [p for k in kinds for p in self._stage.live(k)])
            )

    def reconcile(self):
        if self.status == "New":
            self._new_cluster()
            self.status = "Initializing"
        if self.status == "Initializing" and self._keep_pods():
            self.status = "Running"
        if self.status == "Running":
            self._keep_pods()
            self._scale()
            self._watch()
        if self.status in ("Retrying", "Complete", "Failed"):
            self._delete_cluster()
            self.status = "New" if self.status == "Retrying" else self.status

    def delete(self):
        """It asks the job to stop, and does not wait for that."""
        with suppress(OSError):
            self._call("/stop", b"")
        self._delete_cluster()
        self.status = "Deleted"
