"""The circuit so far. What would take much memory is only promised, until all sizes are known."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from alphatq.circuits.circuit import Gate
from alphatq.circuits.faults import check_size
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.unitaries import Unitary


@dataclass(slots=True)
class Promise:
    build: Callable[[], list[Gate]]


@dataclass(slots=True)
class Use:
    """A gate within another's definition, which stays whole so that modifiers can apply to it."""

    gate: Unitary
    qubits: tuple[int, ...]


Item = Gate | Promise | Use


def built(items: Sequence[Item], spare: int = 0) -> list[Gate]:
    gates: list[Gate] = []
    for item in items:
        if isinstance(item, Gate):
            gates.append(item)
        else:
            assert isinstance(item, Promise)
            gates += item.build()
            check_size("expanded gates", len(gates) - spare)
    return gates


class Draft:
    def __init__(self) -> None:
        self.levels: list[list[Item]] = [[]]
        """The program's items, then those of each body that is open, outermost first."""
        self.size = self.spare = 0
        """The number of gates so far, and how many there may be beyond the usual limit."""

    def allow(self, spare: int) -> None:
        self.size, self.spare = self.size - spare, spare

    def gates(self) -> list[Gate]:
        return built(self.levels[0], self.spare)

    @property
    def depth(self) -> int:
        return len(self.levels) - 1

    def grow(self, size: int) -> None:
        self.size += size
        check_size("expanded gates", self.size)

    def add(self, *items: Item) -> None:
        self.grow(len(items))
        self.levels[-1] += items

    def add_if_room(self, gates: list[Gate]) -> bool:
        if self.size + len(gates) > LIMITS["expanded gates"]:
            return False
        self.size += len(gates)
        self.levels[-1] += gates
        return True

    def promise(self, size: int, build: Callable[[], list[Gate]]) -> None:
        """`size` leaves out the bodies that `build` uses, which were counted as they grew."""
        self.grow(size)
        self.levels[-1].append(Promise(build))

    @contextmanager
    def body(self) -> Iterator[list[Item]]:
        """Collects items apart from the others."""
        self.levels.append([])
        try:
            yield self.levels[-1]
        finally:
            self.levels.pop()
