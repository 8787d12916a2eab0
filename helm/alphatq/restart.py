"""Deletes a RayJob and waits until it has gone: restart.py NAMESPACE NAME CREDENTIALS.

It is in the chart so that it runs in the images of any release.
"""

import os
import ssl
import sys
import time
import urllib.error
import urllib.request
from http import HTTPStatus
from pathlib import Path


def was_there(method: str, url: str, credentials: Path) -> bool:
    trust = ssl.create_default_context(cafile=credentials / "ca.crt")
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
    headers = {"Authorization": f"Bearer {(credentials / 'token').read_text().strip()}"}
    request = urllib.request.Request(url, headers=headers, method=method)
    try:
        urllib.request.build_opener(*handlers).open(request, timeout=30).close()
    except urllib.error.HTTPError as error:
        if error.code != HTTPStatus.NOT_FOUND:
            raise
        return False
    return True


def main(namespace: str, name: str, credentials: str) -> None:
    host, port = os.environ["KUBERNETES_SERVICE_HOST"], os.environ["KUBERNETES_SERVICE_PORT"]
    server = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    url = f"https://{server}/apis/ray.io/v1/namespaces/{namespace}/rayjobs/{name}"
    was_there("DELETE", url, Path(credentials))
    print("Waiting for KubeRay to let the job go.", flush=True)
    while was_there("GET", url, Path(credentials)):
        time.sleep(0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
