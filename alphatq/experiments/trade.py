"""Which variants of a target are worth keeping: for the run's own price, or for an export's."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.counts import Counts
from alphatq.circuits.price import Price
from alphatq.pipeline import Solution
from alphatq.tensors import Decomposition

_MOST_HOPEFULS = 4
_TWO_QUBIT_COSTS = (0.0, 0.1, 1 / 3, 1.0)


def digest_of(tensors: Sequence[Decomposition]) -> str:
    text = ";".join(" ".join(f"{point:x}" for point in each.points) for each in tensors)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Standing(NamedTuple):
    price: float
    """The run's price for it, as it is now."""
    floor: float
    """No search of its tensors can bring the price below this."""
    counts: Counts
    """Those of the circuit that it came with."""
    tensors: str
    """Their digest."""

    @classmethod
    def of(cls, solution: Solution, price: Price) -> Standing:
        program, found, counts = solution
        digest = digest_of(program.blocks)
        if price.needs_the_circuit:  # a search that sees only the cost is no use then
            return cls(price.of_counts(counts), price.of_counts(counts), counts, digest)
        costs = [each.decomposition.cost(program.model) for each in found]
        bounds = [each.lower_bound for each in found]
        now, floor = (price.of(program.cost(each), program.rotations) for each in (costs, bounds))
        return cls(now, floor, counts, digest)


class Rivals(NamedTuple):
    """The variants of a target that a run has, the oldest first. A tie goes to the older."""

    standings: list[Standing]
    price: Price
    qubits: int
    """The input's."""

    def would_keep(self, newcomers: Sequence[Standing]) -> set[int]:
        """The places among the newcomers of those that are worth keeping."""
        joined = self._replace(standings=[*self.standings, *newcomers])
        old = len(self.standings)
        return {place - old for place in joined.worth_keeping() if place >= old}

    def worth_keeping(self) -> set[int]:
        """The cheapest, a few that could still win, and the cheapest for each other goal."""
        return {*self._hopefuls(), *self._trades()} if self.standings else set()

    def _hopefuls(self) -> list[int]:
        ranks = [(each.price, each.counts.two_qubit) for each in self.standings]
        leader, *others = sorted(range(len(ranks)), key=ranks.__getitem__)
        places = {self.standings[leader].tensors: leader}
        for place in others:
            if self.standings[place].floor < self.standings[leader].price:
                places.setdefault(self.standings[place].tensors, place)
        return list(places.values())[:_MOST_HOPEFULS]

    def _cheapest(self, price: Price, places: Sequence[int]) -> int:
        return price.cheapest(places, lambda place: self.standings[place].counts)

    def _trades(self) -> Iterator[int]:
        """The goals are some two-qubit costs, the volume, and limits of 0, 1, 2, 4... ancillas."""
        plain, places = replace(self.price, two_qubit=0.0, volume=False), range(len(self.standings))
        for cost in _TWO_QUBIT_COSTS:
            yield self._cheapest(replace(plain, two_qubit=cost), places)
        yield self._cheapest(replace(plain, volume=True), places)
        ancillas = [max(each.counts.qubits - self.qubits, 0) for each in self.standings]
        for limit in (0, *(2**k for k in range(max(ancillas).bit_length()))):
            if within := [place for place in places if ancillas[place] <= limit]:
                yield self._cheapest(plain, within)
