"""Loads the engines that the user names, so that the path itself reads no file."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO, TypeVar, cast

from alphatq.cluster.extra import require_cluster_extra
from alphatq.search import Engines
from alphatq.search.guided.guide import shipped_guide
from alphatq.search.networks import SearchNetwork
from alphatq.search.policy import shipped_policy
from alphatq.tensors import CostModel

WeightsChoice = str | os.PathLike[str] | None
"""A file, the string `off`, or None for the weights that ship."""
_Network = TypeVar("_Network", bound=SearchNetwork)


def _chosen(choice: WeightsChoice, shipped: _Network) -> _Network | None:
    if choice is None:
        return shipped
    return None if choice == "off" else type(shipped).read(Path(choice))


def load_engines(
    model: CostModel,
    agent: Path | None = None,
    guide: WeightsChoice = None,
    policy: WeightsChoice = None,
) -> Engines:
    engines = Engines(
        guide=_chosen(guide, shipped_guide()), policy=_chosen(policy, shipped_policy())
    )
    if agent is None:
        return engines
    from alphatq.experiments.trained import load_agent  # loads JAX

    return replace(engines, agent=load_agent(agent, model))


class _OwnOutput:
    """Standard output for this thread alone. Ray tells of a lost worker there, from another."""

    def __init__(self) -> None:
        self._stream, self._owner = sys.stdout, threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream if threading.get_ident() == self._owner else sys.stderr, name)


@contextmanager
def with_workers(engines: Engines, ray: str | None) -> Iterator[Engines]:
    """The engines, and for the length of the context the cores of the Ray at that address."""
    with ExitStack() as stack:
        if ray is not None:
            require_cluster_extra()
            from alphatq.cluster.servers import ray_cluster

            # Ray prints some warnings, and reads its environment as it is imported.
            with redirect_stdout(sys.stderr):
                stack.enter_context(ray_cluster(ray, spare_cpus=0))
                from alphatq.cluster.search_workers import RayWorkers

            stack.enter_context(redirect_stdout(cast(TextIO, _OwnOutput())))
            engines = replace(engines, workers=RayWorkers())
        yield engines
