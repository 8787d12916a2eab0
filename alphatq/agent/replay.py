"""The replay buffer between actors and the learner: its interface, and one held in memory."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

GAMES = "games"
"""The table of played games."""
BEST = "best"
"""The table of demonstrations made from the best decompositions so far."""
SOURCES = ("demonstrations", GAMES, BEST)
"""Where the positions of a learner's batch come from."""
TRIES, EPISODES = "tries", "episodes"
"""The tables for fine-tuning the policy and the guide beside the agent."""
FINE_TUNING_CAPACITIES = {TRIES: 8192, EPISODES: 768}

Items = dict[str, np.ndarray]
"""Some items of one table, stacked along the first axis. `records.layout` gives their fields."""


Layout = Mapping[str, Mapping[str, tuple[tuple[int, ...], str]]]
"""For each table, the shape and type of each field of an item."""


class Replay(Protocol):
    """Tables of fixed-shape items, sampled uniformly. A full table drops its oldest item."""

    def add(self, table: str, items: Items) -> None:
        """Stores one or more items."""

    def sample(self, table: str, count: int) -> Items | None:
        """Draws `count` items with replacement, or gives None if none can be had just now."""

    def size(self, table: str) -> int:
        """The number of items in a table."""


class OneTable:
    """A `Replay` for an actor or a learner whose games are in another table."""

    def __init__(self, replay: Replay, table: str) -> None:
        self._replay, self._tables = replay, {GAMES: table}

    def add(self, table: str, items: Items) -> None:
        self._replay.add(self._tables[table], items)

    def sample(self, table: str, count: int) -> Items | None:
        return self._replay.sample(self._tables[table], count)

    def size(self, table: str) -> int:
        return self._replay.size(self._tables[table])


class MemoryReplay:
    """A `Replay` within one process."""

    def __init__(self, capacities: Mapping[str, int], seed: int = 0) -> None:
        self._capacities = dict(capacities)
        self._fields: dict[str, Items] = {table: {} for table in capacities}
        self._added = dict.fromkeys(capacities, 0)
        self._rng = np.random.default_rng(seed)

    def add(self, table: str, items: Items) -> None:
        capacity, fields = self._capacities[table], self._fields[table]
        count = len(next(iter(items.values())))
        places = (self._added[table] + np.arange(count)) % capacity
        for name, values in items.items():
            if name not in fields:
                fields[name] = np.zeros((capacity, *values.shape[1:]), values.dtype)
            fields[name][places[-capacity:]] = values[-capacity:]
        self._added[table] += count

    def sample(self, table: str, count: int) -> Items | None:
        if not self.size(table):
            return None
        places = self._rng.integers(self.size(table), size=count)
        return {name: values[places] for name, values in self._fields[table].items()}

    def size(self, table: str) -> int:
        return min(self._added[table], self._capacities[table])
