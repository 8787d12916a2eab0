"""What KubeRay does with a RayJob: its `rayjob_controller.go`."""

import base64
import copy
import secrets
from contextlib import suppress
from datetime import UTC, datetime

import requests
import yaml

from tests.kubernetes import layout
from tests.kubernetes.api import is_going
from tests.kubernetes.kuberay import pods
from tests.kubernetes.kuberay.clusters import owned_by, service_for

_FINALIZER, _STATE = "ray.io/rayjob-finalizer", "jobDeploymentStatus"
_ENDINGS = {"SUCCEEDED": "Complete", "STOPPED": "Complete", "FAILED": "Failed"}
_SUBMITTER_FINISHED_SECONDS, _DEFAULT_STATUS_SECONDS, _DEFAULT_SUBMITTER_RETRIES = 30, 300, 2
_FAILING_SINCE, _TIMED_OUT = "jobStatusCheckFailureStartTime", "JobStatusCheckTimeoutExceeded"


def status_timeout():
    """How long the operator, as we install it, waits for a head that is gone."""
    values = yaml.safe_load((layout.ROOT / "k8s/kuberay-values.yaml").read_text())
    given = {each["name"]: each["value"] for each in values.get("env", [])}
    return int(given.get("RAYJOB_STATUS_CHECK_TIMEOUT_SECONDS", _DEFAULT_STATUS_SECONDS))


def _now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _seconds_since(moment):
    return (datetime.now(UTC) - datetime.fromisoformat(moment)).total_seconds()


def _as_go_writes_it(job):
    """An update sends the whole object back from its structs, which changes how it is spelt."""
    cluster = job["spec"]["rayClusterSpec"]
    if not job["spec"].get("suspend"):
        job["spec"].pop("suspend", None)
    for group in cluster["workerGroupSpecs"]:
        group.setdefault("scaleStrategy", {})
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        asked = group["template"]["spec"]["containers"][0]["resources"]["requests"]
        if "." in asked["cpu"]:
            asked["cpu"] = f"{round(1000 * float(asked['cpu']))}m"
    return job


def _ask_ray(api, job, cluster, method="GET", route=""):
    """Raises a RequestException if no head answers."""
    labels = {pods.CLUSTER: cluster["metadata"]["name"], pods.NODE_TYPE: "head"}
    heads = [pod["status"].get("podIP") for pod in api.list("Pod", labels)]
    secret = api.get("Secret", pods.token_secret(cluster))
    if not (any(heads) and secret):
        raise requests.ConnectionError
    headers = {"Authorization": f"Bearer {base64.b64decode(secret['data']['auth_token']).decode()}"}
    url = f"http://{heads[0]}:8265/api/jobs/{job['status']['jobId']}{route}"
    return requests.request(method, url, headers=headers, timeout=2)


def _cluster_of(api, job):
    name = job.get("status", {}).get("rayClusterName")
    return name and api.get("RayCluster", name)


def _release(api, job):
    """It asks the job to stop, and does not wait for that."""
    if job.get("status", {}).get("jobStatus") not in _ENDINGS and (
        cluster := _cluster_of(api, job)
    ):
        with suppress(requests.RequestException):
            _ask_ray(api, job, cluster, "POST", "/stop")
    job["metadata"]["finalizers"] = []
    api.update(_as_go_writes_it(job))


def _begin(api, job):
    if _FINALIZER not in job["metadata"].setdefault("finalizers", []):
        job["metadata"]["finalizers"].append(_FINALIZER)
        job["metadata"] = (api.update(_as_go_writes_it(job)) or job)["metadata"]
    cluster, submission = (f"{job['metadata']['name']}-{secrets.token_hex(3)[:5]}" for _ in "ab")
    job["status"] |= {"jobId": submission, "rayClusterName": cluster, "startTime": _now()}
    job["status"][_STATE] = "Initializing"


def _point_service(api, job, cluster):
    """The job has one of its own, which leads to the head of each cluster in turn."""
    name, spec = f"{job['metadata']['name']}-head-svc", service_for(cluster)
    if service := api.get("Service", name):
        api.update(service | {"spec": spec})
    else:
        api.create(owned_by(job, {"kind": "Service", "metadata": {"name": name}, "spec": spec}))


def _initialize(api, job):
    status, name = job["status"], job["metadata"]["name"]
    if not (cluster := _cluster_of(api, job)):
        metadata = {key: job["metadata"].get(key, {}) for key in ("labels", "annotations")}
        content = {"kind": "RayCluster", "metadata": metadata | {"name": status["rayClusterName"]}}
        cluster = api.create(owned_by(job, content | {"spec": job["spec"]["rayClusterSpec"]}))
    if cluster.get("status", {}).get("state") == "ready":
        status |= {"dashboardURL": f"{pods.head_host(cluster)}:8265", _STATE: "Running"}
        _point_service(api, job, cluster)
        if not api.get("Job", name):
            given = job["spec"].get("submitterConfig", {})
            spec = {"backoffLimit": given.get("backoffLimit", _DEFAULT_SUBMITTER_RETRIES)}
            spec["template"] = pods.submitter_template(job, cluster)
            api.create(owned_by(job, {"kind": "Job", "metadata": {"name": name}, "spec": spec}))


def _fail(job, reason):
    status = job["status"]
    status |= {"failed": status.get("failed", 0) + 1, "reason": reason}
    is_final = reason == _TIMED_OUT or status["failed"] > job["spec"]["backoffLimit"]
    status[_STATE] = "Failed" if is_final else "Retrying"


def _watch(api, job):
    status, submitter = job["status"], api.get("Job", job["metadata"]["name"])
    if _FAILING_SINCE in status and _seconds_since(status[_FAILING_SINCE]) > status_timeout():
        return _fail(job, _TIMED_OUT)
    conditions = submitter["status"].get("conditions", []) if submitter else []
    reached = {each["type"]: each["lastTransitionTime"] for each in conditions}
    if "Failed" in reached:
        return _fail(job, "SubmissionFailed")
    if "Complete" in reached and _seconds_since(reached["Complete"]) > _SUBMITTER_FINISHED_SECONDS:
        return _fail(job, "JobDeploymentStatusTransitionGracePeriodExceeded")
    try:
        if (reply := _ask_ray(api, job, _cluster_of(api, job))).status_code == 404:
            return "Complete" in reached and _fail(job, "AppFailed")
        reply.raise_for_status()
    except requests.RequestException:
        return status.setdefault(_FAILING_SINCE, _now())
    status.pop(_FAILING_SINCE, None)
    status["jobStatus"] = reply.json()["status"]
    if "Complete" in reached and (ending := _ENDINGS.get(status["jobStatus"])):
        status[_STATE] = ending
    return status[_STATE] == "Failed" and _fail(job, "AppFailed")


def _clear(api, job):
    """It goes on once the cluster's object has gone, which is before its pods have."""
    left = list(filter(None, [_cluster_of(api, job), api.get("Job", job["metadata"]["name"])]))
    for each in left:
        api.delete(each)
    if not left:
        state = "Suspended" if job["status"][_STATE] == "Suspending" else ""
        job["status"] = {"failed": job["status"].get("failed", 0), _STATE: state}


def reconcile(api, job):
    if is_going(job):
        return _release(api, job)
    before = copy.deepcopy(job.setdefault("status", {}))
    state, is_suspended = before.get(_STATE, ""), job["spec"].get("suspend")
    if not state:
        _begin(api, job)
    elif state in ("Initializing", "Running") and is_suspended:
        job["status"][_STATE] = "Suspending"
    elif state == "Initializing":
        _initialize(api, job)
    elif state == "Running":
        _watch(api, job)
    elif state in ("Suspending", "Retrying"):
        _clear(api, job)
    elif state == "Suspended" and not is_suspended:
        job["status"][_STATE] = ""
    elif state in ("Complete", "Failed") and (cluster := _cluster_of(api, job)):
        api.delete(cluster)
    return job["status"] != before and api.update(job, "status")
