"""The compiled programs that a run keeps of a target, each with its best decompositions.

A target's *own* variant is compiled as the run is made, in tensors that fit the agent. The later
ones come from `optimize`'s passes, with nothing cut for the agent's sake.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from alphatq.circuits import Circuit
from alphatq.circuits.counts import Counts
from alphatq.circuits.price import Price
from alphatq.compilation import Program
from alphatq.experiments.archive import Archive, Finder, Improvement
from alphatq.experiments.shelf import Shelf
from alphatq.experiments.targets import Target, TargetBlock
from alphatq.experiments.trade import Rivals, Standing, digest_of
from alphatq.pipeline import Solution
from alphatq.search import Found
from alphatq.tensors import Decomposition
from alphatq.tensors.bounds import check_bound


class Arrival(NamedTuple):
    """A later variant as it was found, and the run's age then."""

    solution: Solution
    seconds: float

    def to_json(self) -> dict[str, Any]:
        program, found, counts = self.solution
        blocks = [
            {
                "decompositions": [each.to_json() for each in (block.decomposition, *block.others)],
                "engine": block.engine,
                "lower_bound": block.lower_bound,
            }
            for block in found
        ]
        details = {"blocks": blocks, "counts": asdict(counts), "seconds": self.seconds}
        return {"program": program.to_json()} | details

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Arrival:
        program, found = Program.from_json(data["program"]), []
        for start, block in zip(program.blocks, data["blocks"], strict=True):
            best, *others = map(Decomposition.from_json, block["decompositions"])
            if not best.same_tensor(start):
                raise ValueError("a decomposition makes another tensor")
            found.append(Found(best, block["engine"], int(block["lower_bound"]), tuple(others)))
        return cls(Solution(program, found, Counts(**data["counts"])), float(data["seconds"]))


@dataclass(eq=False)
class ArchivedVariant:
    number: int
    """0 for the target's own."""
    target: Target
    """The input, with this variant's program."""
    archive: Archive
    tensors: Sequence[int]
    """The places of its blocks in the archive. A block that has none costs nothing."""
    arrival: Arrival | None = None
    _totals: dict[tuple[int, ...], int] = field(default_factory=dict, init=False)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.target.blocks)

    @cached_property
    def _size(self) -> int:
        return len(self.target.blocks)

    def _total(self, costs: Iterable[int]) -> int:
        """Its cost, given those of its tensors. The coordinator asks many times for each turn."""
        if (key := tuple(costs)) not in self._totals:
            blocks = [0] * self._size
            for tensor, cost in zip(self.tensors, key, strict=True):
                blocks[self.archive.blocks[tensor].position] = cost
            self._totals[key] = self.target.cost(blocks)
        return self._totals[key]

    @property
    def cost(self) -> int:
        return self._total(self.archive.entries[tensor].record.cost for tensor in self.tensors)

    @cached_property
    def compiled_cost(self) -> int:
        return self._total(self.archive.entries[tensor].history[0].cost for tensor in self.tensors)

    @property
    def lower_bound(self) -> int:
        bounds = self.archive.lower_bounds
        for tensor in self.tensors:
            check_bound(bounds[tensor], self.archive.entries[tensor].record.cost)
        return self._total(bounds[tensor] for tensor in self.tensors)

    @property
    def is_walked(self) -> bool:
        return self.target.program is not None and self.target.program.is_walked

    @property
    def _arrived_at(self) -> float:
        return self.arrival.seconds if self.arrival else 0.0

    @property
    def finders(self) -> list[Finder]:
        """The engines behind its cost."""
        engines = {self.archive.entries[tensor].record.engine for tensor in self.tensors}
        engines = engines - {Finder.INPUT} if self.cost < self.compiled_cost else set()
        return sorted(engines | {Finder.WALK} if self.is_walked else engines) or [Finder.INPUT]

    def cost_by(self, engine: Finder) -> int | None:
        """Its cost with one engine's own results for all of its blocks, if it has them."""
        if self.arrival:
            return (
                self.cost if engine is (Finder.WALK if self.is_walked else Finder.SEARCH) else None
            )
        costs = [self.archive.entries[tensor].cost_by(engine) for tensor in self.tensors]
        known = [cost for cost in costs if cost is not None]
        if len(known) < len(costs):
            return None
        # They count in full, even where the input's own gates are cheaper.
        return self._total([0] * len(known)) + sum(known)

    def history(self) -> list[Improvement]:
        """Its cost as compiled, and then each time that it fell."""
        entries = {tensor: self.archive.entries[tensor] for tensor in self.tensors}
        costs = {tensor: entry.history[0].cost for tensor, entry in entries.items()}
        engine = Finder.WALK if self.is_walked else Finder.INPUT
        falls = [Improvement(self._arrived_at, self.compiled_cost, engine)]
        events = [(tensor, event) for tensor, entry in entries.items() for event in entry.history]
        for tensor, event in sorted(events, key=lambda pair: pair[1].seconds):
            if event.cost < costs[tensor]:
                costs[tensor] = event.cost
                if (total := self._total(costs.values())) < falls[-1].cost:
                    falls.append(event._replace(cost=total))
        return falls

    @property
    def improved_at(self) -> float:
        """The run's age when it last changed."""
        records = (self.archive.entries[tensor].record.seconds for tensor in self.tensors)
        return max([self._arrived_at, *records])

    def found(self) -> list[Found]:
        """For each block its best decomposition, and those that may take fewer two-qubit gates."""
        empty = (Decomposition(block.dimension) for block in self.target.blocks)
        found = [Found(each, Finder.INPUT.value, 0) for each in empty]
        for tensor in self.tensors:
            entry, position = self.archive.entries[tensor], self.archive.blocks[tensor].position
            found[position] = Found(entry.best, entry.record.engine.value, 0)
            if self.arrival:
                first = self.arrival.solution.found[position]
                others = tuple(e for e in (first.decomposition, *first.others) if e != entry.best)
                found[position] = replace(found[position], others=others)
        return found

    def prices(self, price: Price) -> tuple[float, float]:
        """Its price, and the least that a search of its tensors could make that."""
        if self.arrival and price.needs_the_circuit:
            return (own := price.of_counts(self.arrival.solution.counts)), own
        rotations = self.target.program.rotations if self.target.program else 0
        return price.of(self.cost, rotations), price.of(self.lower_bound, rotations)


class Variants:
    """Those of one target. Each later one is a file, which appears whole and never changes."""

    def __init__(self, shelf: Shelf, target: int, own: ArchivedVariant) -> None:
        self._shelf, self._target, self.own = shelf, target, own
        self.later: list[ArchivedVariant] = []
        self._last_number = 0

    def __iter__(self) -> Iterator[ArchivedVariant]:
        return iter([self.own, *self.later])

    def _name(self, number: int | str) -> str:
        return f"variants/{self._target}-{number}.json"

    def _numbers(self) -> set[int]:
        numbers = (name.partition("-")[2] for name in self._shelf.stems(self._name("*")))
        return {int(number) for number in numbers if number.isdecimal()}

    def _archived(self, number: int, arrival: Arrival) -> ArchivedVariant:
        program, found, _ = arrival.solution
        blocks = [
            TargetBlock(self._target, position, start, number)
            for position, start in enumerate(program.blocks)
        ]
        archive = Archive(self._shelf, blocks, program.model, found, arrival.seconds)
        target = replace(self.own.target, program=program)
        return ArchivedVariant(number, target, archive, range(len(blocks)), arrival)

    def load(self) -> None:
        """A run that is training may drop a variant meanwhile, but only once a better is there."""
        loaded: dict[int, ArchivedVariant | None] = {}
        loss = "that variant of the target is gone"
        while unread := (numbers := self._numbers()) - loaded.keys():
            for number in unread:
                arrival = self._shelf.read_or(self._name(number), Arrival.from_json, None, loss)
                loaded[number] = arrival and self._archived(number, arrival)
        self.later = [each for number in sorted(numbers) if (each := loaded[number])]
        self._last_number = max(numbers, default=0)

    def leader(self, price: Price) -> ArchivedVariant:
        """The cheapest, and of those the first to be so."""
        contenders = self.later if self.later and price.needs_the_circuit else list(self)
        return min(contenders, key=lambda each: (each.prices(price)[0], each.improved_at))

    def rivals(self, price: Price) -> Rivals:
        standings = [
            Standing(*each.prices(price), each.arrival.solution.counts, each.digest)
            for each in self.later
            if each.arrival
        ]
        original = self.own.target.input.content
        return Rivals(standings, price, original.num_qubits if isinstance(original, Circuit) else 0)

    def offer(self, solutions: Sequence[Solution], price: Price, seconds: float) -> None:
        """Stores those that are worth keeping, and then drops what no longer is."""
        standings = [Standing.of(each, price) for each in solutions]
        for place in sorted(self.rivals(price).would_keep(standings)):
            self._last_number += 1
            arrival = Arrival(solutions[place], round(seconds, 2))
            self._shelf.discard(f"archive/{self._target}.{self._last_number}-*.json")
            self._shelf.keep(self._name(self._last_number), arrival.to_json())
            self.later.append(self._archived(self._last_number, arrival))
        if self._shelf.is_behind:  # what takes a variant's place may not be on the disk yet
            return
        kept = self.rivals(price).worth_keeping()
        for dropped in [each for place, each in enumerate(self.later) if place not in kept]:
            self.later.remove(dropped)
            self._shelf.discard(self._name(dropped.number))
            self._shelf.discard(f"archive/{self._target}.{dropped.number}-*.json")
