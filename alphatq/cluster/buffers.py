"""Wrappers that keep the network out of an actor's move and a learner's step."""

import queue
import sys
import threading
import time
from collections import Counter, deque
from itertools import groupby

import numpy as np

from alphatq.agent.replay import Items, Replay

_BATCHES_AHEAD = 4
_RETRY_SECONDS = 0.2


class _Wrapper:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def add(self, table: str, items: Items) -> None:
        self._replay.add(table, items)

    def sample(self, table: str, count: int) -> Items | None:
        return self._replay.sample(table, count)

    def size(self, table: str) -> int:
        return self._replay.size(table)


class Outbox(_Wrapper):
    """Holds what is added until `flush`, which another thread may call."""

    def __init__(self, replay: Replay) -> None:
        super().__init__(replay)
        self._held: deque[tuple[str, Items]] = deque()

    def add(self, table: str, items: Items) -> None:
        self._held.append((table, items))

    def flush(self, most: int = sys.maxsize) -> None:
        """Of each run of items for one table, it stores at most so many: the newest."""
        held = [self._held.popleft() for _ in range(len(self._held))]
        for table, group in groupby(held, key=lambda pair: pair[0]):
            parts = [items for _, items in group]
            joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            self._replay.add(table, {name: rows[-most:] for name, rows in joined.items()})


class Prefetcher(_Wrapper):
    """Draws batches ahead of time, on threads that last as long as the process."""

    def __init__(self, replay: Replay) -> None:
        super().__init__(replay)
        self._ready: dict[tuple[str, int], queue.Queue[Items]] = {}
        self.asked: Counter[str] = Counter()
        self.missed: Counter[str] = Counter()
        """For each table, the calls of `sample` that found no batch ready."""

    def sample(self, table: str, count: int) -> Items | None:
        """Never waits."""
        if (table, count) not in self._ready:
            self._ready[table, count] = queue.Queue(_BATCHES_AHEAD)
            threading.Thread(target=self._fetch, args=(table, count), daemon=True).start()
        self.asked[table] += 1
        try:
            return self._ready[table, count].get_nowait()
        except queue.Empty:
            self.missed[table] += 1
            return None

    def _fetch(self, table: str, count: int) -> None:
        while True:
            if items := self._replay.sample(table, count):
                self._ready[table, count].put(items)
            else:
                time.sleep(_RETRY_SECONDS)
