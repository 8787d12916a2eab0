"""What KubeRay adds to a template to make a pod: its `common/pod.go` and `common/job.go`."""

import copy

from tests.kubernetes import layout

CLUSTER, NODE_TYPE, GROUP = "ray.io/cluster", "ray.io/node-type", "ray.io/group"
_BASH = ["/bin/bash", "-c", "--"]


def head_service(cluster):
    return f"{cluster['metadata']['name']}-head-svc"


def head_host(cluster):
    return f"{head_service(cluster)}.{layout.NAMESPACE}.svc.cluster.local"


def token_secret(cluster):
    return cluster["spec"]["authOptions"].get("secretName") or cluster["metadata"]["name"]


def _field(path):
    return {"fieldRef": {"fieldPath": path}}


def _token(cluster):
    secret = {"secretKeyRef": {"name": token_secret(cluster), "key": "auth_token"}}
    return {"RAY_AUTH_MODE": cluster["spec"]["authOptions"]["mode"], "RAY_AUTH_TOKEN": secret}


_WHERE = {
    "RAY_CLUSTER_NAME": _field(f"metadata.labels['{CLUSTER}']"),
    "RAY_CLUSTER_NAMESPACE": _field("metadata.namespace"),
}


def _add_variables(container, variables):
    own = {each["name"] for each in container.setdefault("env", [])}
    for name, value in variables.items():
        if name not in own:
            key = "value" if isinstance(value, str) else "valueFrom"
            container["env"].append({"name": name, key: value})


def _add_autoscaler(cluster, spec):
    (ray,), options = spec["containers"], cluster["spec"].get("autoscalerOptions", {})
    names = "--cluster-name $(RAY_CLUSTER_NAME) --cluster-namespace $(RAY_CLUSTER_NAMESPACE)"
    sidecar = {"name": "autoscaler", "image": ray["image"], "command": _BASH}
    sidecar["args"] = [f"ray kuberay-autoscaler {names}"]
    own = {"RAY_HEAD_POD_NAME": _field("metadata.name"), "KUBERAY_CRD_VER": "v1"}
    _add_variables(sidecar, _WHERE | own | _token(cluster))
    sidecar["env"] += options.get("env", [])
    overridden = "image", "imagePullPolicy", "resources", "securityContext", "command", "args"
    sidecar |= {key: options[key] for key in overridden if key in options}
    logs = {"name": "ray-logs", "mountPath": "/tmp/ray"}
    sidecar["volumeMounts"] = [*options.get("volumeMounts", []), logs]
    ray["volumeMounts"].append(logs)
    spec["volumes"].append({"name": "ray-logs", "emptyDir": {}})
    spec["containers"].append(sidecar)


def _waiter_for(cluster, ray):
    check = f"ray health-check --address {head_host(cluster)}:6379 >/dev/null 2>&1"
    copied = "image", "imagePullPolicy", "securityContext", "env", "volumeMounts"
    small = {"cpu": "200m", "memory": "256Mi"}
    return {key: copy.deepcopy(ray[key]) for key in copied} | {
        "name": "wait-gcs-ready",
        "command": _BASH,
        "args": [f"until {check}; do sleep 5; done; echo ready"],
        "resources": {"requests": small, "limits": small},
    }


def _start_command(cluster, group, ray):
    is_head = "groupName" not in group
    usual = {"dashboard-host": "0.0.0.0"} if is_head else {"address": f"{head_host(cluster)}:6379"}
    usual |= {"metrics-export-port": 8080, "dashboard-agent-listen-port": 52365}
    memory, powers = ray["resources"]["limits"]["memory"], {"Mi": 2**20, "Gi": 2**30}
    if memory[-2:] in powers:
        usual["memory"] = int(float(memory[:-2]) * powers[memory[-2:]])
    flags = [f"--{name}={value}" for name, value in (usual | group["rayStartParams"]).items()]
    if is_head:
        flags += ["--head"] + ["--no-monitor"] * cluster["spec"].get("enableInTreeAutoscaling", 0)
    return f"ulimit -n 65536; ray start --block {' '.join(flags)}"


def ray_pod(cluster, group):
    template, name = copy.deepcopy(group["template"]), cluster["metadata"]["name"]
    spec, is_head = template["spec"], "groupName" not in group
    (ray,), kind = spec["containers"], "head" if is_head else "worker"
    _add_variables(ray, _token(cluster))
    if not is_head:
        spec.setdefault("initContainers", []).append(_waiter_for(cluster, ray))
    if cluster["spec"].get("enableInTreeAutoscaling"):
        spec["restartPolicy"] = "Never"
        if is_head:
            _add_autoscaler(cluster, spec)
            _add_variables(ray, {"RAY_enable_autoscaler_v2": "true"})
    variables = {
        "RAY_ADDRESS": f"{'127.0.0.1' if is_head else head_host(cluster)}:6379",
        "RAY_PORT": "6379",
        "RAY_CLOUD_INSTANCE_ID": _field("metadata.name"),
        "RAY_NODE_TYPE_NAME": _field(f"metadata.labels['{GROUP}']"),
        "RAY_USAGE_STATS_KUBERAY_IN_USE": "1",
        "RAY_DASHBOARD_ENABLE_K8S_DISK_USAGE": "1",
    }
    _add_variables(ray, _WHERE | variables)
    ray |= {"command": _BASH, "args": [_start_command(cluster, group, ray)]}
    labels = {CLUSTER: name, NODE_TYPE: kind, GROUP: group.get("groupName", "headgroup")}
    template["metadata"]["labels"] |= labels | {"ray.io/is-ray-node": "yes"}
    prefix = name if is_head else f"{name}-{group['groupName']}"
    template["metadata"]["generateName"] = f"{prefix[:50]}-{kind}-"
    return template | {"kind": "Pod"}


def submitter_template(job, cluster):
    template, status = copy.deepcopy(job["spec"]["submitterPodTemplate"]), job["status"]
    url, name = f"http://{status['dashboardURL']}", status["jobId"]
    command = job["spec"]["entrypoint"]
    page = f"urllib.request.urlopen('{url}/api/gcs_healthz', timeout=10).read()"
    health = f"import urllib.request; exit(b'success' not in {page})"
    script = f"""until python -c "{health}" >/dev/null 2>&1; do sleep 2; done
        if ! ray job status --address {url} {name} >/dev/null 2>&1; then
        ray job submit --address {url} --no-wait --submission-id {name} -- {command}
        fi; ray job logs --address {url} --follow {name}"""
    (container,) = template["spec"]["containers"]
    container |= {"command": ["/bin/bash", "-ce", "--"], "args": [script]}
    own = {"RAY_DASHBOARD_ADDRESS": status["dashboardURL"], "RAY_JOB_SUBMISSION_ID": name}
    _add_variables(container, own | _token(cluster))
    return template
