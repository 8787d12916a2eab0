"""The best decomposition of each tensor, who found it, and when. It only ever improves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, partial
from itertools import zip_longest
from typing import Any, NamedTuple

from alphatq.experiments.shelf import Shelf
from alphatq.experiments.targets import TargetBlock
from alphatq.search import Found
from alphatq.tensors import CostModel, Decomposition, lower_bound


class Finder(StrEnum):
    """Who found a decomposition."""

    INPUT = "input"
    """The decomposition is the input's own, as compiled."""
    SEARCH = "search"
    WALK = "logic walk"
    """It found the graphs that a variant is made of, and never a decomposition."""
    AGENT = "agent"
    """The decomposition is a finished game, as played."""
    GUIDE = "guide"
    """An episode of the guide that is being trained."""
    BOTH = "agent+search"
    """The search improved on a game, or finished one."""


class Improvement(NamedTuple):
    seconds: float
    """The run's age."""
    cost: int
    engine: Finder


class WrongDecomposition(ValueError):
    """A decomposition that does not make the tensor that it was offered for."""


@dataclass(frozen=True)
class ArchiveEntry:
    """What is known of one tensor. Decompositions are in the block's own variables."""

    best: Decomposition
    agent: Decomposition | None
    """The agent's best finished game, whether or not it is the best of all."""
    history: tuple[Improvement, ...]
    """The input's cost, then each time that an engine beat its own record, in order."""

    @cached_property
    def record(self) -> Improvement:
        """How `best` was found. A tie stays with whoever came first."""
        return min(self.history, key=lambda improvement: improvement.cost)

    def cost_by(self, engine: Finder) -> int | None:
        return min((each.cost for each in self.history if each.engine == engine), default=None)

    def to_json(self) -> dict[str, Any]:
        return {
            "best": self.best.to_json(),
            "agent": self.agent and self.agent.to_json(),
            "history": [improvement._asdict() for improvement in self.history],
        }


def _name(block: TargetBlock) -> str:
    variant = f".{block.variant}" if block.variant else ""
    return f"archive/{block.target}{variant}-{block.position}.json"


class Archive:
    """One file for each tensor that has a result. Tensors are numbered as in `blocks`."""

    def __init__(
        self,
        shelf: Shelf,
        blocks: Sequence[TargetBlock],
        model: CostModel,
        searched: Sequence[Found] = (),
        seconds: float = 0.0,
    ) -> None:
        """The blocks may come `searched`, at that age of the run. That takes no file of its own."""
        self._shelf, self.blocks, self.model, self._searched = shelf, blocks, model, searched
        firsts = (
            self._first(block, found, seconds) for block, found in zip_longest(blocks, searched)
        )
        loss = "that tensor is back at its first cost"
        self.entries = [
            shelf.read_or(_name(block), partial(self._decode, block), first, loss)
            for block, first in zip(blocks, firsts, strict=True)
        ]

    @cached_property
    def lower_bounds(self) -> list[int]:
        """A cost that no decomposition can go below, for each block."""
        known = (found.lower_bound for found in self._searched)
        pairs = zip_longest(self.blocks, known)
        return [bound or lower_bound(block.start, self.model) for block, bound in pairs]

    def offer(self, tensor: int, found: Decomposition, engine: Finder, seconds: float) -> bool:
        """Stores a decomposition of a block if it is that engine's best, and tells whether it was.

        Raises WrongDecomposition rather than store one of another tensor.
        """
        block, entry = self.blocks[tensor], self.entries[tensor]
        found = self._normal(found)
        cost, own_record = found.cost(self.model), entry.cost_by(engine)
        if own_record is not None and cost >= own_record:
            return False
        if not found.same_tensor(block.start):
            raise WrongDecomposition(f"a decomposition from '{engine}' makes another tensor")
        entry = replace(
            entry,
            best=found if cost < entry.record.cost else entry.best,
            agent=found if engine == Finder.AGENT else entry.agent,
            history=(*entry.history, Improvement(round(seconds, 2), cost, engine)),
        )
        self._shelf.keep(_name(block), entry.to_json())
        self.entries[tensor] = entry
        return True

    def cost_of(self, decomposition: Decomposition) -> int:
        """As it would be stored."""
        return self._normal(decomposition).cost(self.model)

    def _normal(self, decomposition: Decomposition) -> Decomposition:
        """Only the gates that the cost model allows, with no terms that are plainly zero."""
        tidy = Decomposition.of(decomposition.dimension, decomposition.terms)
        return tidy.expanded() if self.model is CostModel.NONE else tidy

    def _first(self, block: TargetBlock, found: Found | None, seconds: float) -> ArchiveEntry:
        best = self._normal(block.start)
        history = [Improvement(seconds, best.cost(self.model), Finder.INPUT)]
        if found and (cost := self._normal(found.decomposition).cost(self.model)) < history[0].cost:
            best = self._normal(found.decomposition)
            history.append(Improvement(seconds, cost, Finder.SEARCH))
        return ArchiveEntry(best, None, tuple(history))

    def _decode(self, block: TargetBlock, data: dict[str, Any]) -> ArchiveEntry:
        history = (
            Improvement(i["seconds"], i["cost"], Finder(i["engine"])) for i in data["history"]
        )
        agent = data["agent"] and Decomposition.from_json(data["agent"])
        entry = ArchiveEntry(Decomposition.from_json(data["best"]), agent, tuple(history))
        for kept, cost in ((entry.best, entry.record.cost), (agent, entry.cost_by(Finder.AGENT))):
            if kept and not kept.same_tensor(block.start):
                raise ValueError("a decomposition makes another tensor")
            if (kept and kept.cost(self.model)) != cost:
                raise ValueError("a decomposition does not have its recorded cost")
        return entry
