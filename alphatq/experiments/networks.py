"""`guide.json` and `policy.json`: the search's networks as a run has trained them, without JAX."""

from typing import Any, NamedTuple

from alphatq.errors import InputError
from alphatq.experiments.schema import Experiment
from alphatq.experiments.shelf import Shelf
from alphatq.search import Engines
from alphatq.search.guided.guide import Guide, shipped_guide
from alphatq.search.networks import SearchNetwork
from alphatq.search.policy import Policy, shipped_policy

KINDS: tuple[type[SearchNetwork], ...] = (Guide, Policy)


class TrainedNetwork(NamedTuple):
    network: SearchNetwork
    step: int
    """That of its learner. At 0 it is the one that ships."""

    def to_json(self) -> dict[str, Any]:
        return {"step": self.step, "arrays": self.network.to_json()}


def file_of(kind: type[SearchNetwork]) -> str:
    return f"{kind.NAME}.json"


def read_trained(
    shelf: Shelf, experiment: Experiment, kind: type[SearchNetwork]
) -> TrainedNetwork | None:
    """Raises InputError if the run is there to train it, and has nothing to show."""

    def decode(data: dict[str, Any]) -> TrainedNetwork:
        return TrainedNetwork(kind.from_json(data["arrays"]), int(data["step"]))

    if experiment.trains != kind.NAME:
        return shelf.read_or(file_of(kind), decode, None, f"the shipped {kind.NAME} is used")
    if not shelf.has(file_of(kind)):
        cause = f"the run has no checkpoint of its {kind.NAME} yet: train it first"
        raise InputError(cause, shelf.folder)
    return shelf.read(file_of(kind), decode)


def first_engines(experiment: Experiment) -> Engines:
    policy = None if experiment.policy.start == "off" else shipped_policy()
    return Engines(guide=shipped_guide(), policy=policy)
