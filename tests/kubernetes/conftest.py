import shutil
import threading
from contextlib import closing, contextmanager, suppress

import pytest
import requests

from tests.cluster.conftest import _namespaces, loopback, reverb  # noqa: F401
from tests.kubernetes import layout
from tests.kubernetes.api import Api
from tests.kubernetes.checkout_images import checkout_images
from tests.kubernetes.cluster import Cluster, obstacle
from tests.kubernetes.kuberay.definitions import published
from tests.kubernetes.release import COMPONENT


@contextmanager
def started(has_node):
    if reason := obstacle(has_node):
        pytest.skip(f"a Kubernetes cannot be started: {reason}")
    with Cluster(has_node) as cluster:
        yield cluster


def _restarts(cluster, pod):
    """Runs that hook's command here, with its service account's token."""
    (container,), account = pod["spec"]["containers"], pod["spec"]["serviceAccountName"]
    (folder := cluster.folder / pod["metadata"]["name"]).mkdir(exist_ok=True)
    (folder / "token").write_text(cluster.succeed("kubectl", "create", "token", account))
    shutil.copy(cluster.folder / "server.crt", folder / "ca.crt")
    server = f"KUBERNETES_SERVICE_HOST={layout.ADDRESS}", "KUBERNETES_SERVICE_PORT=6443"
    command = *container["command"], *container["args"][:-1], folder
    return cluster.run("env", *server, *command).returncode == 0


def _status_of(cluster, pod):
    """A hook has ended, and any other pod is ready. A check of the seed 13 has failed."""
    component = pod["metadata"]["labels"][COMPONENT]
    if component not in ("check", "test", "restart"):
        return {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
    settings = pod["metadata"].get("annotations", {}).get("alphatq/experiment", "")
    passes = _restarts(cluster, pod) if component == "restart" else "seed: 13" not in settings
    return {"phase": "Succeeded" if passes else "Failed"}


def _report_pods(cluster, stop):
    """In place of a kubelet."""
    with closing(Api(cluster.folder)) as api:
        while not stop.wait(0.2):
            for pod in api.list("Pod", fields="status.phase=Pending"):
                with suppress(requests.HTTPError):
                    api.patch(pod, {"status": _status_of(cluster, pod)}, "status")


@pytest.fixture(scope="module")
def control_plane():
    """With KubeRay's own definitions, and no node, so that no pod runs."""
    if not published():
        remedy = "set ALPHATQ_KUBERAY_SCHEMAS to their folder (see docs/cluster.md)"
        pytest.skip(f"KubeRay's CRDs are missing: {remedy}")
    with started(has_node=False) as cluster:
        stop = threading.Event()
        (kubelet := threading.Thread(target=_report_pods, args=(cluster, stop))).start()
        yield cluster
        stop.set()
        kubelet.join()


@pytest.fixture(scope="module")
def node(reverb):  # noqa: F811
    """The whole cluster, with the images that stand for this checkout."""
    with started(has_node=True) as cluster:
        cluster.load(*checkout_images(cluster.folder))
        yield cluster
