"""Calls to the API server, on plain dictionaries."""

import json
import time
import traceback

import requests

from tests.kubernetes import layout

_GROUPS = {
    "RayJob": "apis/ray.io/v1",
    "RayCluster": "apis/ray.io/v1",
    "Job": "apis/batch/v1",
    "StatefulSet": "apis/apps/v1",
    "Role": "apis/rbac.authorization.k8s.io/v1",
    "RoleBinding": "apis/rbac.authorization.k8s.io/v1",
}
_CLUSTER_WIDE = {"Node", "PersistentVolume"}


class Api:
    """One user's calls. Its name is also the manager of the fields that it writes."""

    def __init__(self, folder, user=layout.ADMIN):
        self._session = session = requests.Session()
        session.trust_env, session.verify = False, str(folder / "server.crt")
        token = (folder / f"{user}.token").read_text()
        session.headers.update({"Authorization": f"Bearer {token}", "User-Agent": user})

    def close(self):
        self._session.close()

    def _call(self, method, kind, name="", **options):
        """None if there is no such object."""
        scope = "" if kind in _CLUSTER_WIDE else f"namespaces/{layout.NAMESPACE}/"
        url = f"{layout.SERVER}/{_GROUPS.get(kind, 'api/v1')}/{scope}{kind.lower()}s/{name}"
        reply = self._session.request(method, url.rstrip("/"), timeout=120, **options)
        if not reply.ok and reply.status_code != 404:
            raise requests.HTTPError(f"{method} {url}: {reply.status_code} {reply.text}")
        return reply.json() if reply.ok else None

    def get(self, kind, name):
        return self._call("GET", kind, name)

    def list(self, kind, labels=None, fields=""):
        selector = ",".join(f"{key}={value}" for key, value in (labels or {}).items())
        found = self._call("GET", kind, params={"labelSelector": selector, "fieldSelector": fields})
        return [each | {"kind": kind} for each in found["items"]] if found else []

    def create(self, content):
        version = _GROUPS.get(content["kind"], "api/v1").partition("/")[2]
        return self._call("POST", content["kind"], json=content | {"apiVersion": version})

    def update(self, content, part=""):
        name = f"{content['metadata']['name']}/{part}"
        return self._call("PUT", content["kind"], name, json=content)

    def patch(self, content, changes, part=""):
        headers = {"Content-Type": "application/merge-patch+json"}
        name = f"{content['metadata']['name']}/{part}"
        return self._call("PATCH", content["kind"], name, data=json.dumps(changes), headers=headers)

    def delete(self, content, **options):
        options = {"propagationPolicy": "Background"} | options
        return self._call("DELETE", content["kind"], content["metadata"]["name"], json=options)

    def evict(self, pod):
        name = pod["metadata"]["name"]
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}
        return self._call("POST", "Pod", f"{name}/eviction", json=eviction)


def is_going(content):
    return "deletionTimestamp" in content["metadata"]


def has_condition(content, kind):
    conditions = content["status"].get("conditions") or []
    return any((each["type"], each["status"]) == (kind, "True") for each in conditions)


def is_ready(content):
    return has_condition(content, "Ready")


def control(*steps):
    """A controller's loop. A call that fails is logged, and made again in the next round."""
    while True:
        for step in steps:
            try:
                step()
            except requests.RequestException:
                traceback.print_exc(limit=0)
        time.sleep(0.5)
