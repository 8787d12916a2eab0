"""What KubeRay does with a RayCluster: its `raycluster_controller.go`."""

import secrets

from tests.kubernetes import layout
from tests.kubernetes.api import is_going, is_ready
from tests.kubernetes.kuberay import pods
from tests.kubernetes.kuberay.pods import CLUSTER, GROUP, NODE_TYPE

_AUTOSCALERS_RULES = [
    {"apiGroups": [""], "resources": ["pods"], "verbs": ["get", "list", "watch", "patch"]},
    {"apiGroups": [""], "resources": ["pods/resize"], "verbs": ["patch"]},
    {"apiGroups": ["ray.io"], "resources": ["rayclusters"], "verbs": ["get", "patch"]},
]


def owned_by(owner, content):
    reference = {key: owner["metadata"][key] for key in ("name", "uid")}
    reference |= {"apiVersion": "ray.io/v1", "kind": owner["kind"]}
    reference |= {"controller": True, "blockOwnerDeletion": True}
    return content | {"metadata": content["metadata"] | {"ownerReferences": [reference]}}


def _ensure(api, cluster, kind, name, **fields):
    if not api.get(kind, name):
        metadata = {"name": name, "labels": {CLUSTER: cluster["metadata"]["name"]}}
        api.create(owned_by(cluster, {"kind": kind, "metadata": metadata, **fields}))


def service_for(cluster):
    ports = cluster["spec"]["headGroupSpec"]["template"]["spec"]["containers"][0]["ports"]
    return {
        "clusterIP": "None",
        "publishNotReadyAddresses": True,
        "selector": {CLUSTER: cluster["metadata"]["name"], NODE_TYPE: "head"},
        "ports": [{"name": each["name"], "port": each["containerPort"]} for each in ports],
    }


def _prepare(api, cluster):
    name, spec = cluster["metadata"]["name"], cluster["spec"]
    head = spec["headGroupSpec"]["template"]["spec"]
    if spec.get("enableInTreeAutoscaling"):
        account = {"name": head["serviceAccountName"], "namespace": layout.NAMESPACE}
        role = {"apiGroup": "rbac.authorization.k8s.io", "kind": "Role", "name": name}
        subjects = [{"kind": "ServiceAccount", **account}]
        _ensure(api, cluster, "Role", name, rules=_AUTOSCALERS_RULES)
        _ensure(api, cluster, "RoleBinding", name, roleRef=role, subjects=subjects)
    if pods.token_secret(cluster) == name:
        _ensure(api, cluster, "Secret", name, stringData={"auth_token": secrets.token_hex(16)})
    _ensure(api, cluster, "Service", pods.head_service(cluster), spec=service_for(cluster))


def _has_ended(pod):
    statuses = pod["status"].get("containerStatuses", [])
    ray = next((each["state"] for each in statuses if each["name"] == "ray"), {})
    is_lost = "terminated" in ray and pod["spec"]["restartPolicy"] == "Never"
    return is_lost or pod["status"]["phase"] in ("Failed", "Succeeded")


def _wanted(group):
    if "groupName" not in group:
        return 1
    replicas = min(max(group["replicas"], group["minReplicas"]), group["maxReplicas"])
    return replicas * group.get("numOfHosts", 1)


def _keep_group(api, cluster, group, own):
    """A pod that is going still counts, so its successor comes only after it."""
    unwanted = group.get("scaleStrategy", {}).get("workersToDelete") or []
    for pod in own:
        if (_has_ended(pod) or pod["metadata"]["name"] in unwanted) and not is_going(pod):
            api.delete(pod)
    for _ in range(_wanted(group) - len(own)):
        api.create(owned_by(cluster, pods.ray_pod(cluster, group)))


def reconcile(api, cluster):
    if is_going(cluster):
        return
    if "status" not in cluster:
        _prepare(api, cluster)
    groups = [cluster["spec"]["headGroupSpec"], *cluster["spec"]["workerGroupSpecs"]]
    found = api.list("Pod", {CLUSTER: cluster["metadata"]["name"]})
    for group in groups:
        name = group.get("groupName", "headgroup")
        _keep_group(
            api, cluster, group, [p for p in found if p["metadata"]["labels"][GROUP] == name]
        )
    status = cluster.get("status", {}) | {"desiredWorkerReplicas": sum(map(_wanted, groups)) - 1}
    if len(found) == sum(map(_wanted, groups)) and all(map(is_ready, found)):
        status["state"] = "ready"
    if status != cluster.get("status"):
        api.update(cluster | {"status": status}, "status")
