"""Rule *distributivity*: a sum of products is 0 if its terms cancel once they are multiplied out.

A correction is often spelt apart from the product that it undoes, as `a·b + a·c` for `a·(b + c)`.
The solver is poor at that. Here the latest node is written out first, so the work stays local.
"""

import heapq

from alphatq.verification.measured.network import XorAndNetwork

_MOST_TERMS = 3_000_000


class _QuadraticForm:
    def __init__(self) -> None:
        self.rows: dict[int, set[int]] = {}
        """For each node, the earlier ones that it is multiplied by. Here node 0 stands for 1."""
        self.latest: list[int] = []

    def add(self, a: int, b: int) -> None:
        high, low = (a, b) if a > b else (b, a) if b > a else (a, 0)
        if high not in self.rows:
            self.rows[high] = set()
            heapq.heappush(self.latest, -high)
        self.rows[high] ^= {low}

    def add_product(self, u: int, v: int) -> None:
        for a in _summands(u):
            for b in _summands(v):
                self.add(a, b)


def _summands(literal: int) -> list[int]:
    return [literal >> 1, 0] if literal & 1 else [literal >> 1]


def constant_by_distributivity(network: XorAndNetwork, node: int) -> int | None:
    """The node's value, or None if that is not shown to be constant."""
    form, terms = _QuadraticForm(), 0
    form.add(node, 0)
    while form.latest and terms < _MOST_TERMS:
        row = form.rows.pop(top := -heapq.heappop(form.latest))
        if not top:
            return len(row)
        if network.cancel(row - {0}):
            row &= {0}
        if not row:
            continue
        operands, terms = network.operands[top], terms + len(row)
        if operands is None or not (network.is_sum[top] or row == {0}):
            return None
        if network.is_sum[top]:
            for other in row:
                for literal in operands:
                    form.add(literal >> 1, other)
        else:
            form.add_product(*operands)
    return None if form.latest else 0
