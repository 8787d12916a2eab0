"""Runs the search's tasks on a Ray cluster, for `optimize --ray` and `bench --ray`."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray

_RECOUNT_SECONDS = 1.0


@ray.remote(num_cpus=1, max_retries=-1)
def _run(task: bytes) -> Any:
    """Ray would hand over a task's arrays read-only, and the kernels would be compiled again."""
    return pickle.loads(task)()


class RayWorkers:
    """The walkers stay with the scheduler, so a worker that is lost has its task run again."""

    def __init__(self) -> None:
        self._cpus, self._counted = 0, -_RECOUNT_SECONDS

    @property
    def count(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._cpus, self._counted = int(ray.cluster_resources().get("CPU", 0)), time.monotonic()
        return self._cpus

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        return _run.remote(ray.cloudpickle.dumps(task)).future()
