"""Writes down logic as an XOR-AND graph, the way a textbook would and with no care for its size."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import zip_longest

from alphatq.search.graphs import Graph

Word = Sequence[int]
"""Masks, with the least significant first. The mask 1 is true, and `^ 1` negates."""


class GraphBuilder:
    def __init__(self, inputs: int) -> None:
        self.inputs = [2 << i for i in range(inputs)]
        self._nodes: dict[tuple[int, int], int] = {}

    def both(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a < 2 or a ^ b < 2:
            return b if a in (1, b) else 0
        return self._nodes.setdefault((a, b), 2 << len(self.inputs) + len(self._nodes))

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def all_of(self, masks: Iterable[int]) -> int:
        return reduce(self.both, masks, 1)

    def any_of(self, masks: Iterable[int]) -> int:
        return reduce(self.either, masks, 0)

    def select(self, condition: int, then: Word, otherwise: Word) -> list[int]:
        pairs = zip_longest(then, otherwise, fillvalue=0)
        return [b ^ self.both(condition, a ^ b) for a, b in pairs]

    def add(self, x: Word, y: Word, carry: int = 0) -> list[int]:
        """The sum has one bit more. A full adder takes two ANDs here, where one would do."""
        total = []
        for a, b in zip_longest(x, y, fillvalue=0):
            total.append(a ^ b ^ carry)
            carry = self.both(a, b) ^ self.both(a ^ b, carry)
        return [*total, carry]

    def subtract(self, x: Word, y: Word) -> tuple[list[int], int]:
        """The difference, modulo a power of two, and whether `x` is at least `y`."""
        xs, ys = zip(*zip_longest(x, y, fillvalue=0), strict=True)
        *difference, is_at_least = self.add(xs, [bit ^ 1 for bit in ys], 1)
        return difference, is_at_least

    def multiply(self, x: Word, y: Word) -> list[int]:
        total: list[int] = []
        for place, bit in enumerate(y):
            total[place:] = self.add(total[place:], [self.both(bit, each) for each in x])
        return total

    def look_up(self, address: Word, rows: Sequence[int], width: int) -> list[int]:
        """A tree of multiplexers, with a row for each value of the address."""
        words = [[row >> i & 1 for i in range(width)] for row in rows]
        for bit in address:
            pairs = zip(words[::2], words[1::2], strict=True)
            words = [self.select(bit, odd, even) for even, odd in pairs]
        return words[0]

    def graph(self, outputs: Word) -> Graph:
        return Graph(len(self.inputs), tuple(self._nodes), tuple(outputs)).pruned()
