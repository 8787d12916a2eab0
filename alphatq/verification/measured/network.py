"""Rule *network*: Boolean functions as a graph of XORs and ANDs, with one node for each gate.

A *literal* is twice a node's number, plus 1 for its negation. Node 0 is the constant 0. A sum that
the graph has already is found by a random fingerprint, which is linear, and is then confirmed
exactly. So a value that is uncomputed comes back as the same literal, in constant time.
"""

import heapq
import random
from collections.abc import Iterable
from functools import reduce

FALSE_LITERAL, TRUE_LITERAL = 0, 1
_PRINT_BITS, _MOST_EXPANSIONS = 60, 100_000


class XorAndNetwork:
    def __init__(self) -> None:
        self.operands: list[tuple[int, int] | None] = [None]
        """Two earlier literals, which for a sum are not negated. A variable has none."""
        self.is_sum = [False]
        self._prints, self._by_print = [0], dict[int, int]()
        self._by_plane: dict[tuple[int, int], int] = {}
        self._rng = random.Random(0)

    def _new_node(self, operands: tuple[int, int] | None, fingerprint: int | None = None) -> int:
        node = len(self._prints)
        self.operands.append(operands)
        self.is_sum.append(fingerprint is not None)
        if fingerprint is None:
            fingerprint = self._rng.getrandbits(_PRINT_BITS)
        self._prints.append(fingerprint)
        self._by_print[fingerprint] = node
        return node

    def variable(self) -> int:
        return 2 * self._new_node(None)

    def xor(self, u: int, v: int) -> int:
        a, b = u >> 1, v >> 1
        if a == b or not a or not b:
            return u ^ v
        fingerprint = self._prints[a] ^ self._prints[b]
        node = self._by_print.get(fingerprint)
        if node is None or not self._is_sum_of(node, a, b):
            node = self._new_node((2 * a, 2 * b), fingerprint)
        return 2 * node | (u ^ v) & 1

    def total(self, literals: Iterable[int]) -> int:
        return reduce(self.xor, literals, FALSE_LITERAL)

    def _is_sum_of(self, node: int, a: int, b: int) -> bool:
        low, middle, high = sorted((node, a, b))
        if self.is_sum[high] and self.operands[high] in (
            (2 * low, 2 * middle),
            (2 * middle, 2 * low),
        ):
            return True
        return self.cancel({node} ^ {a, b})

    def cancel(self, nodes: Iterable[int]) -> bool:
        """Whether the nodes add up to 0 as sums. The latest is written out until none is left."""
        left = set(nodes)
        if reduce(int.__xor__, map(self._prints.__getitem__, left), 0):
            return False
        latest = sorted(-node for node in left)
        for _ in range(_MOST_EXPANSIONS):
            if not left:
                return True
            if (node := -heapq.heappop(latest)) not in left:
                continue
            if not self.is_sum[node]:
                return False
            left.remove(node)
            for literal in self.operands[node] or ():
                left ^= {literal >> 1}
                heapq.heappush(latest, -(literal >> 1))
        return False

    def both(self, u: int, v: int) -> int:
        """The product. It takes no new AND if it differs from an earlier one by a sum."""
        if u < 2 or v < 2:
            return max(u, v) if min(u, v) else FALSE_LITERAL
        if u >> 1 == v >> 1:
            return u if u == v else FALSE_LITERAL
        a, b = self._prints[u >> 1], self._prints[v >> 1]
        least, middle, _ = sorted((a, b, a ^ b))
        node = self._by_plane.get((least, middle))
        if node is not None and (product := self._within_plane(node, u, v)) is not None:
            return product
        node = self._by_plane[least, middle] = self._new_node((u, v))
        return 2 * node

    def _within_plane(self, node: int, u: int, v: int) -> int | None:
        """`u·v`, if both are sums of 1 and the node's own factors `x` and `y`."""
        factors = self.operands[node]
        assert factors is not None
        if factors in ((u, v), (v, u)):
            return 2 * node
        x, y = factors
        rows = {x: 0b1010, y: 0b1100, self.xor(x, y): 0b0110}
        rows |= {literal ^ 1: table ^ 0b1111 for literal, table in rows.items()}
        if u not in rows or v not in rows:
            return None
        table, summands = rows[u] & rows[v], []
        for row, (literal, own) in enumerate(
            ((1, 0b1111), (x, 0b1010), (y, 0b1100), (2 * node, 8))
        ):
            if table >> row & 1:
                table ^= own
                summands.append(literal)
        return self.total(reversed(summands))

    def all(self, literals: Iterable[int]) -> int:
        return reduce(self.both, literals, TRUE_LITERAL)

    def cone(self, literals: Iterable[int]) -> set[int]:
        """The nodes that the literals depend on."""
        found = {literal >> 1 for literal in literals}
        waiting = list(found)
        while waiting:
            for literal in self.operands[waiting.pop()] or ():
                if literal >> 1 not in found:
                    found.add(literal >> 1)
                    waiting.append(literal >> 1)
        return found
