"""What is known about one tensor while it is being searched."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from alphatq.search import tuning
from alphatq.search.fields.recognition import FieldProduct
from alphatq.search.fields.rings import Ring
from alphatq.search.guided.terrain import Terrain
from alphatq.search.summands import join
from alphatq.search.waring.walk import scan_work
from alphatq.tensors import CostModel, Decomposition, Embedding
from alphatq.tensors.bounds import dimension_bound

_Pick = Callable[["Problem"], Decomposition | None]


@dataclass
class Walker:
    """A decomposition worth walking on from."""

    decomposition: Decomposition
    stalls: int = 0
    """How many walks from it have gained nothing."""
    terrain: Terrain | None = None

    @property
    def rank(self) -> float:
        """Lower goes first. A stuck walker gives way to fresh ones, though they be longer."""
        size = len(self.decomposition.t) + tuning.CCZ_RANK * len(self.decomposition.ccz)
        return size + tuning.STALL_PENALTY * self.stalls


class Pool:
    """The most promising walkers."""

    def __init__(self) -> None:
        self.walkers: list[Walker] = []

    def add(
        self, decomposition: Decomposition, stalls: int = 0, terrain: Terrain | None = None
    ) -> None:
        self.walkers.insert(0, Walker(decomposition, stalls, terrain))
        self.walkers.sort(key=lambda walker: walker.rank)
        del self.walkers[tuning.POOL_SIZE :]

    def take(self) -> Walker:
        return self.walkers.pop(0)

    def any_good(self, rng: random.Random) -> Decomposition:
        return self.walkers[int(len(self.walkers) * rng.random() ** 2)].decomposition


@dataclass(eq=False)
class Problem:
    """A tensor with no radical, or a direct sum of such."""

    start: Decomposition
    model: CostModel
    known: Decomposition | None = None
    """From an earlier search. `start` is still needed, since the guide counts in its basis."""
    best: Decomposition = field(init=False)
    lightest: Decomposition | None = None
    """As cheap as `best`, with lighter factors."""
    first_gain: Decomposition | None = None
    """The first that was cheaper than the start, which has drifted least from it."""
    engine: str = "input"
    """What found `best`."""
    bound: int = 0
    slices: int = 0
    """The slice bound, which adds up over summands."""
    parts: list[tuple[Embedding, Problem]] | None = None
    """The summands, once it is known to have some. It is then searched only through them."""
    examined: bool = False
    product: FieldProduct | None = None
    rings: dict[Ring, Problem] = field(default_factory=dict)
    """The small multiplications from which a field's can be put together."""
    scheme: Decomposition | None = None
    """The fewest CCZ terms known, whatever the cost model."""
    walkers: Pool = field(default_factory=Pool)
    schemes: Pool = field(default_factory=Pool)
    guided: Pool = field(default_factory=Pool)
    """The schemes that guided walks ended in, each with its terrain."""
    guide_gains: int = 0
    """How many times a guided walk has found a shorter scheme than any before."""
    idle: float = 0
    """Work since the last gain."""
    effort: Counter[str] = field(default_factory=Counter)
    """Work by each engine, forgiven in part when it gains."""
    demand: float = 0
    """How many tensors and fields need it."""

    def __post_init__(self) -> None:
        self.best = self.start.expanded() if self.model is CostModel.NONE else self.start
        self.bound = dimension_bound(self.start.dimension, self.start.is_alternating, self.model)

    @property
    def solved(self) -> bool:
        return self.best.cost(self.model) <= self.bound

    @property
    def ccz_bound(self) -> int:
        """No scheme has fewer terms: each spans three dimensions, and adds 2 to a slice's rank."""
        return max(-(-self.start.dimension // 3), self.slices // 2)

    @property
    def suits_guide(self) -> bool:
        return self.guide_gains >= tuning.CONVINCING_GUIDE_GAINS

    @property
    def walk_work(self) -> int:
        """The work of one short walk."""
        size = len(self.best.t) + tuning.POINTS_PER_CS * len(self.best.cs)
        size += tuning.POINTS_PER_CCZ * len(self.best.ccz)
        work = tuning.SCANS_PER_WALK * scan_work(size, self.start.dimension)
        return min(max(work, tuning.LEAST_WALK_WORK), tuning.MOST_WALK_WORK)

    def offer(self, candidate: Decomposition, engine: str) -> bool:
        """Keeps a candidate that is cheaper and has the right tensor. Tells whether it did."""
        fewer = not (candidate.t or candidate.cs) and (
            self.scheme is None or len(candidate.ccz) < len(self.scheme.ccz)
        )
        priced = candidate.expanded() if self.model is CostModel.NONE else candidate
        cheaper = priced.cost(self.model) < self.best.cost(self.model)
        tied = priced.cost(self.model) == self.best.cost(self.model)
        lighter = tied and priced.weight < (self.lightest or self.best).weight
        if not (fewer or cheaper or lighter) or not candidate.same_tensor(self.start):
            return False
        if lighter:
            self.lightest = priced
        if fewer:
            self.scheme = candidate
            self.guide_gains += engine == "guide"
        if cheaper:
            self.best, self.engine, self.lightest = priced, engine, None
            self.first_gain = self.first_gain or priced
        return fewer or cheaper

    def keep(self, found: Decomposition, stalls: int = 0) -> None:
        """Makes it a walker."""
        if found.t or found.cs:
            self.walkers.add(found.expanded(), stalls)
        else:
            self.schemes.add(found, stalls)

    @property
    def pools(self) -> tuple[Pool, Pool, Pool]:
        return self.walkers, self.schemes, self.guided

    def _is_matched(self, other: Decomposition) -> bool:
        return self.best.cost(self.model) <= other.cost(self.model)

    def take_known(self) -> None:
        """Once it has been examined: goes on from `known`, as if it had just been found.

        Walkers that have come with the problem and done as well need no such company.
        """
        has_walkers = any(pool.walkers for pool in self.pools)
        if self.known is not None and not (has_walkers and self._is_matched(self.known)):
            self.offer(self.known, "input")
            self.keep(self.known)
            if not (self.known.t or self.known.cs or self.start.t or self.start.cs):
                self.guided.add(self.known)

    def leaves(self) -> list[Problem]:
        """The summands that do not split."""
        if self.parts is None:
            return [self]
        return [leaf for _, part in self.parts for leaf in part.leaves()]

    def _joined_cost(self) -> int:
        bests = [leaf.best for leaf in self.leaves()]
        sets = [Decomposition(b.dimension, b.t) if b.cs or b.ccz else b for b in bests if b.t]
        savings = min(sum(points.is_alternating for points in sets), max(len(sets) - 1, 0))
        return sum(best.cost(self.model) for best in bests) - savings

    def cost(self) -> int:
        """What `result` costs at most, without the work of building it."""
        return min(self.best.cost(self.model), self._joined_cost())

    def _lifted_leaves(self, pick: _Pick = lambda leaf: None) -> list[Decomposition]:
        if self.parts is None:
            return [pick(self) or self.best]
        return [into.lift(own) for into, part in self.parts for own in part._lifted_leaves(pick)]

    def alternatives(self, trades: bool) -> tuple[Decomposition, ...]:
        """The summands' lightest, joined. For `trades`, also unjoined, and their first gains."""
        nothing, found = Decomposition(self.start.dimension), []
        if any(leaf.lightest for leaf in self.leaves()):
            found.append(join(self._lifted_leaves(lambda leaf: leaf.lightest), nothing.dimension))
        if trades:
            picks: list[_Pick] = [lambda leaf: leaf.lightest, lambda leaf: leaf.first_gain]
            found += [sum(self._lifted_leaves(pick), nothing) for pick in picks]
        return tuple(found)

    def result(self) -> tuple[Decomposition, str]:
        """The best decomposition, and the engines that found its parts."""
        if self.parts is not None and self._joined_cost() < self.best.cost(self.model):
            engines = sorted({leaf.engine for leaf in self.leaves()} - {"input"})
            return join(self._lifted_leaves(), self.start.dimension), "+".join(
                engines
            ) or "summands"
        return self.best, self.engine

    def lower_bound(self) -> int:
        """No decomposition is cheaper.

        A decomposition of the sum projects onto one of each summand. The other summands need not
        add anything to that: a CCZ takes seven T gates, and so does a CCZ beside a T gate.
        """
        leaves = self.leaves()
        d = sum(leaf.start.dimension for leaf in leaves)
        alternating = all(leaf.start.is_alternating for leaf in leaves)
        return max(
            dimension_bound(d, alternating, self.model),
            sum(leaf.slices for leaf in leaves),
            *(leaf.bound for leaf in leaves),
        )
