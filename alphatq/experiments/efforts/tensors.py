"""The search on a target's tensors, a turn at a time."""

from collections import defaultdict

from alphatq.experiments import tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.archive import Finder, WrongDecomposition
from alphatq.experiments.efforts.base import Effort, Errand, Workplace
from alphatq.experiments.tasks import Searched, TensorSearch
from alphatq.experiments.variants import ArchivedVariant
from alphatq.search import Population
from alphatq.tensors import Decomposition


class TensorEffort(Effort):
    """The search on the tensors of each variant that could still win."""

    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.populations: dict[str, dict[Decomposition, Population]] = defaultdict(dict)
        """By the digest of a variant's tensors."""
        self._accounts: dict[int, Account] = defaultdict(Account)
        self._settled: set[int] = set()

    def _closeness(self) -> dict[ArchivedVariant, float]:
        """For each variant that could still win: 1 for the leader, and less the further behind."""
        place, variants = self._place, self._place.run.variants[self._place.target]
        if variants.later and place.price.needs_the_circuit:
            return {}
        best, prices = place.best, {each: each.prices(place.price) for each in variants}
        return {
            variant: (best / now) ** tuning.CLOSENESS_EXPONENT
            for variant, (now, floor) in prices.items()
            if floor < best and variant.number not in self._settled
        }

    def hope(self) -> float:
        return self._trust * self._place.worth * max(self._closeness().values(), default=0.0)

    def errand(self, cores: int) -> Errand:
        closeness, seconds = self._closeness(), self.seconds

        def rate(variant: ArchivedVariant) -> float:
            return closeness[variant] * self._accounts[variant.number].rate(tuning.HOPE, seconds)

        return self.errand_on(max(closeness, key=rate), seconds)

    def errand_on(self, variant: ArchivedVariant, seconds: float) -> Errand:
        """The search is not shown the agent's results here, so all that it finds is its own."""
        archive, account = variant.archive, self._accounts[variant.number]
        entries = {tensor: archive.entries[tensor] for tensor in variant.tensors}
        tensors = [k for k, entry in entries.items() if entry.record.cost > archive.lower_bounds[k]]
        starts = [archive.blocks[tensor].start for tensor in tensors]
        known = [
            start if entries[k].record.engine in (Finder.AGENT, Finder.BOTH) else entries[k].best
            for k, start in zip(tensors, starts, strict=True)
        ]
        populations = list(self.populations[variant.digest].items())
        seed = self._place.rng.getrandbits(31)
        account.promised += seconds

        def finish(searched: Searched | None) -> float:
            best, cost = self._place.best, variant.cost
            if searched and variant in self._place.run.variants[self._place.target]:
                self._keep(variant, tensors, searched)
            account.promised -= seconds
            account.enter(seconds, (cost - variant.cost) / max(cost, 1))
            return self._place.gain_since(best)

        guide = self._place.conditions.engines.guide
        task = TensorSearch(starts, archive.model, seconds, seed, guide, known, populations)
        return Errand(task, seconds, finish, Finder.SEARCH.value)

    def _keep(self, variant: ArchivedVariant, tensors: list[int], searched: Searched) -> None:
        """Of two turns that ran side by side, the later one's walkers go on unless it did worse."""
        model, pairs = variant.archive.model, list(zip(tensors, searched.found, strict=True))
        try:
            for tensor, found in pairs:
                variant.archive.offer(tensor, found.decomposition, Finder.SEARCH, self._place.age())
        except WrongDecomposition:
            self._place.run.progress.rejected += 1
            return
        if all(found.decomposition.cost(model) <= found.lower_bound for _, found in pairs):
            self._settled.add(variant.number)
        kept = self.populations[variant.digest]
        for summand, new in searched.populations.items():
            if summand not in kept or new.best.cost(model) <= kept[summand].best.cost(model):
                kept[summand] = new

    def worth_learning_on(self) -> list[Decomposition]:
        """The schemes, of variants that could still win, on which guided walks have gained."""
        schemes = (
            population.scheme if summand.t or summand.cs else summand
            for variant in self._closeness()
            for summand, population in self.populations[variant.digest].items()
            if population.guide_gains
        )
        return [each for each in schemes if each and len(each.ccz) >= tuning.LEAST_TO_LEARN_ON]

    def forget_dropped(self) -> None:
        live = {variant.digest for variant in self._place.run.variants[self._place.target]}
        for digest in self.populations.keys() - live:
            del self.populations[digest]
