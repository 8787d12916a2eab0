"""`helm test`: python -m alphatq.cluster.probe TENSORBOARD:PORT REVERB:PORT...

It waits until Reverb has games, and TensorBoard says that the run is healthy or has finished.
"""

import json
import os
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Sequence
from contextlib import closing

import grpc

from alphatq.cluster.reverb_protocol import Connection
from alphatq.experiments import curves

_FRESH_SECONDS = 600


def _last_point(tensorboard: str, tag: str) -> tuple[float, int, float]:
    """The time, step and value of the tag's last point, or zeros."""
    query = urllib.parse.urlencode({"run": ".", "tag": tag})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(
            f"http://{tensorboard}/data/plugin/scalars/scalars?{query}", timeout=20
        ) as page:
            moment, step, value = json.load(page)[-1]
    except (urllib.error.HTTPError, IndexError):
        return 0.0, 0, 0.0
    return moment, step, value


def _trouble(tensorboard: str, servers: Sequence[str]) -> str | None:
    games = 0
    for address in servers:
        with closing(Connection(address)) as server:
            try:
                games += server.tables()["games"].inserts
            except grpc.RpcError as error:
                return f"Reverb at {address} does not answer ({error.code().name})"
    try:
        moment, step, healthy = _last_point(tensorboard, curves.HEALTH)
        ended, _, finished = _last_point(tensorboard, curves.FINISHED)
    except OSError as error:
        return f"TensorBoard at {tensorboard} does not answer ({error})"
    if finished and ended >= moment - 1:
        return None
    if not step:
        return "the learner has taken no step"
    if time.time() - moment > _FRESH_SECONDS:
        return f"the job has reported nothing since step {step}, {time.ctime(moment)}"
    if not games:
        return "no game has reached Reverb"
    return None if healthy else "the run is stalled, or cannot write: read its log"


def main(tensorboard: str, *servers: str) -> int:
    deadline, said = time.monotonic() + float(os.environ.get("ALPHATQ_TEST_SECONDS", "600")), None
    while trouble := _trouble(tensorboard, servers):
        if time.monotonic() > deadline:
            print(f"Not healthy: {trouble}.")
            return 1
        if trouble != said:
            print(f"Waiting, as {(said := trouble)}.", flush=True)
        time.sleep(2)
    print("Healthy: Reverb and TensorBoard answer, and the run is learning or has finished.")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
