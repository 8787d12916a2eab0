"""What one search of a tensor hands on to the next, as plain data."""

from __future__ import annotations

from typing import Any, NamedTuple

from alphatq.search.problem import Problem
from alphatq.tensors import Decomposition

_Walkers = tuple[tuple[Decomposition, int], ...]
"""Each with its stalls, the most promising first."""


def _packed(decomposition: Decomposition) -> list[list[str]]:
    return [[f"{factor:x}" for factor in term] for term in decomposition.terms]


class Population(NamedTuple):
    best: Decomposition
    scheme: Decomposition | None
    pools: tuple[_Walkers, ...]
    """As in `Problem.pools`."""
    effort: dict[str, int]
    guide_gains: int

    @classmethod
    def of(cls, problem: Problem) -> Population:
        pools = tuple(
            tuple((walker.decomposition, walker.stalls) for walker in pool.walkers)
            for pool in problem.pools
        )
        return cls(problem.best, problem.scheme, pools, dict(problem.effort), problem.guide_gains)

    def settle_in(self, problem: Problem) -> None:
        """The problem checks whatever it takes for a result, so none of this needs trust."""
        for found in filter(None, (self.scheme, self.best)):
            problem.offer(found, "input")
        for pool, walkers in zip(problem.pools, self.pools, strict=True):
            for decomposition, stalls in reversed(walkers):
                pool.add(decomposition, stalls)
        problem.effort.update(self.effort)
        problem.guide_gains = self.guide_gains

    def to_json(self, tensor: Decomposition) -> dict[str, Any]:
        return {
            "dimension": tensor.dimension,
            "tensor": _packed(tensor),
            "best": _packed(self.best),
            "scheme": self.scheme and _packed(self.scheme),
            "pools": [[[_packed(each), stalls] for each, stalls in pool] for pool in self.pools],
            "effort": self.effort,
            "guide_gains": self.guide_gains,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> tuple[Decomposition, Population]:
        """The tensor and its population. Raises ValueError if a factor does not fit."""
        dimension = int(data["dimension"])

        def unpacked(packed: list[list[str]]) -> Decomposition:
            terms = [[int(factor, 16) for factor in term] for term in packed]
            if any(factor >> dimension for term in terms for factor in term):
                raise ValueError(f"a factor does not fit dimension {dimension}")
            return Decomposition.of(dimension, terms)

        walkers, schemes, guided = (
            tuple((unpacked(each), int(stalls)) for each, stalls in pool) for pool in data["pools"]
        )
        scheme = None if data["scheme"] is None else unpacked(data["scheme"])
        effort = {engine: int(work) for engine, work in data["effort"].items()}
        pools, gains = (walkers, schemes, guided), int(data["guide_gains"])
        return unpacked(data["tensor"]), cls(unpacked(data["best"]), scheme, pools, effort, gains)
