"""The replay buffer on Reverb servers."""

import hashlib
import logging
import random
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import grpc
import numpy as np

from alphatq.agent.replay import Items, Layout
from alphatq.cluster.reverb_protocol import Connection, TableInfo
from alphatq.errors import InputError

FORMAT_VERSION = 1
_REST_SECONDS = 5
"""A server that has failed is left alone for this long."""


_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReplayAddress:
    """All that a process needs to use a run's buffer."""

    servers: Sequence[str]
    layout: Layout
    """As `records.layout` gives it."""
    owner: str = ""
    """Tells this run's items from those that another has left on the servers."""


class ReverbReplay:
    """A `Replay` whose tables are spread over the servers, which it calls in turn.

    An item is an 8-byte stamp of the format, the layout and the owner, and then its fields.
    A server that is down is passed over: with none left, items are dropped and none are drawn.
    """

    def __init__(self, address: ReplayAddress) -> None:
        self._servers = [Connection(server) for server in address.servers]
        self._resting = dict.fromkeys(self._servers, 0.0)
        # Each table has its own turn, or tables that are used in step would skip servers.
        self._turns: dict[str, int] = defaultdict(lambda: random.randrange(len(self._servers)))
        self._types = {
            table: np.dtype([("", "V8"), *((name, t, s) for name, (s, t) in fields.items())])
            for table, fields in address.layout.items()
        }
        identity = repr((FORMAT_VERSION, address.layout, address.owner))
        self._stamp = hashlib.sha256(identity.encode()).digest()[:8]
        self._drawn: dict[str, list[bytes]] = defaultdict(list)
        self.dropped = 0
        """The number of items that no server took."""

    def add(self, table: str, items: Items) -> None:
        records = np.empty(len(next(iter(items.values()))), self._types[table])
        records["f0"] = self._stamp
        for name, values in items.items():
            records[name] = values
        encoded = [record.tobytes() for record in records]
        for server in self._in_turn(table):
            with self._calling(server):
                server.insert(table, encoded)
                return
        self.dropped += len(encoded)

    def sample(self, table: str, count: int) -> Items | None:
        """What the rate limiter allows short of `count` is kept for the next call."""
        drawn, record = self._drawn[table], self._types[table]
        for server in self._in_turn(table):
            if len(drawn) < count:
                with self._calling(server):
                    found = server.sample(table, count - len(drawn))
                    drawn += (item for item in found if item.startswith(self._stamp))
        if len(drawn) < count:
            return None
        records = np.frombuffer(b"".join(drawn[:count]), record)
        del drawn[:count]
        return {name: np.ascontiguousarray(records[name]) for name in (record.names or ())[1:]}

    def size(self, table: str) -> int:
        return sum(tables[table].size for tables in self.census())

    def census(self) -> list[dict[str, TableInfo]]:
        """The tables of each server that answers."""
        answers = []
        for server in self._in_turn(""):
            with self._calling(server):
                answers.append(server.tables())
        return answers

    def check(self, seconds: float) -> None:
        """Waits for every server, and raises InputError unless each has our tables in time."""
        deadline = time.monotonic() + seconds
        for server in self._servers:
            try:
                tables = server.tables(max(1, deadline - time.monotonic()), wait=True)
            except grpc.RpcError as error:
                cause = f"no Reverb server answers within {seconds:g} s ({error.code().name})"
                raise InputError(cause, server.address) from None
            if missing := self._types.keys() - tables.keys():
                raise InputError(f"the Reverb server has no table '{min(missing)}'", server.address)

    def close(self) -> None:
        for server in self._servers:
            server.close()

    def _in_turn(self, table: str) -> list[Connection]:
        first = self._turns[table] = (self._turns[table] + 1) % len(self._servers)
        servers = self._servers[first:] + self._servers[:first]
        return [server for server in servers if self._resting[server] <= time.monotonic()]

    @contextmanager
    def _calling(self, server: Connection) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            self._resting[server] = time.monotonic() + _REST_SECONDS
            _log.warning("Reverb at %s does not answer (%s)", server.address, error.code().name)
