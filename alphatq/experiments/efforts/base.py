"""What the efforts on a target have in common."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from alphatq.circuits.price import Price
from alphatq.experiments import tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.archive import Finder
from alphatq.experiments.run_directory import Run
from alphatq.experiments.tasks import SearchWork
from alphatq.experiments.variants import ArchivedVariant
from alphatq.search import Engines


class Errand(NamedTuple):
    task: SearchWork
    seconds: float
    """About how long it will take."""
    finish: Callable[[Any], float]
    """Takes the task's result, or None if it was lost, and gives its gain."""
    engine: str
    """Whose time and gain it is, in the ledger."""


@dataclass
class Conditions:
    """What the efforts on all targets share, and the coordinator may change."""

    engines: Engines
    turn_seconds: float
    records_tries: bool = False
    recorded_walks: int = 0


class Workplace(NamedTuple):
    """One target of a run."""

    run: Run
    target: int
    rng: random.Random
    age: Callable[[], float]
    conditions: Conditions

    @property
    def price(self) -> Price:
        return self.run.price_of(self.target)

    @property
    def leader(self) -> ArchivedVariant:
        return self.run.variants[self.target].leader(self.price)

    @property
    def best(self) -> float:
        return self.leader.prices(self.price)[0]

    @property
    def worth(self) -> float:
        """Up to 1. A small target has few other circuits, and they are soon found."""
        return min(self.leader.cost / tuning.COST_OF_FULL_HOPE, 1) ** 2

    @property
    def is_the_walks_alone(self) -> bool:
        """Whether the best circuit is made of walked graphs, and no search has made it cheaper."""
        return self.leader.finders == [Finder.WALK]

    @property
    def turn_seconds(self) -> float:
        return self.conditions.turn_seconds

    def gain_since(self, before: float) -> float:
        return max(before - self.best, 0) / before if before else 0.0


class Effort(ABC):
    """One engine's work on one target."""

    def __init__(self, place: Workplace) -> None:
        self._place, self.account = place, Account()

    @property
    def seconds(self) -> float:
        """The length of its next turn."""
        return self._place.turn_seconds

    @property
    def _trust(self) -> float:
        """Up to 1, for all work but the walk. It falls where nothing else has ever gained."""
        account = self.account
        if account.gained_at or not self._place.is_the_walks_alone:
            return 1.0
        return 1 / (1 + (account.seconds + account.promised) / tuning.DOUBT_SECONDS)

    @abstractmethod
    def hope(self) -> float:
        """Its weight among efforts that gain nothing: as a rule 1, and 0 if it has no work."""

    @abstractmethod
    def errand(self, cores: int) -> Errand: ...
