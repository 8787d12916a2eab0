"""Loads the engines that the user names, so that the path itself reads no file."""

from pathlib import Path

from alphatq.search import Engines
from alphatq.tensors import CostModel


def load_engines(model: CostModel, agent: Path | None = None) -> Engines:
    if agent is None:
        return Engines()
    from alphatq.experiments.trained import load_agent  # loads JAX

    return Engines(load_agent(agent, model))
