"""Plans a weighted sum of bits: column `k` holds those that each add `2^k` times an angle.

An adder makes of three bits one, and a carry for the next column, at the price of one AND. So a
column needs one rotation, and none if its sum goes into a *catalyst*: a qubit that was turned by
the column's angle once. With one column that is Hamming-weight phasing. With the angles `π/2^k`,
the catalysts are a phase gradient. The catalysts are those of Gidney and Fowler (arXiv 1812.01238).
"""

import math
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from enum import Enum
from functools import cache
from typing import NamedTuple

from alphatq.circuits.grid import EIGHTH, grid_eighths

_GRADIENT_BITS = 60
GRADIENT = math.ldexp(EIGHTH, -_GRADIENT_BITS)
"""The angle of column 0 in the sum whose angles halve a turn again and again."""
_MOST_DOUBLINGS = 8

WeightDigit = tuple[int, bool]
"""A column, and whether its angle is subtracted."""


class Treatment(Enum):
    APART = "a rotation on each bit"
    SUMMED = "one rotation on their sum"
    CATALYSED = "their sum goes into a catalyst"


class PhasingPlan(NamedTuple):
    price: float
    ands: int = 0
    columns: tuple[tuple[int, Treatment], ...] = ()

    @property
    def ancillas(self) -> int:
        """At most: one for each AND, and one for each column's sum."""
        return self.ands + sum(how is Treatment.SUMMED for _, how in self.columns)

    def catalysts(self, root: float) -> list[float]:
        return [math.ldexp(root, k) for k, how in self.columns if how is Treatment.CATALYSED]


class Costs(NamedTuple):
    rotation: float
    conjunction: float
    """An AND with its erasure."""
    catalysts: Container[float] | None
    """The angles that have one. None for all."""


def cheapest_plan(root: float, heights: Mapping[int, int], costs: Costs) -> PhasingPlan:
    """`heights` has the number of bits in each column."""
    last = max(heights)

    @cache
    def best(column: int, carries: int) -> PhasingPlan:
        bits, angle = heights.get(column, 0) + carries, math.ldexp(root, column)
        if not bits:
            return best(column + 1, 0) if column < last else PhasingPlan(0.0)
        eighths = grid_eighths(angle)
        own = costs.rotation if eighths is None else eighths % 2
        ways = [(Treatment.APART, bits * own, 0)]
        if eighths is None and bits > 1:
            ways.append((Treatment.SUMMED, own, bits // 2))
        goes_on = bits > 1 or column < last or root == GRADIENT
        if eighths is None and goes_on and (costs.catalysts is None or angle in costs.catalysts):
            ways.append((Treatment.CATALYSED, 0, (bits + 1) // 2))
        plans = []
        for how, price, ands in ways:
            rest = best(column + 1, ands)
            price += ands * costs.conjunction + rest.price
            plans.append(PhasingPlan(price, ands + rest.ands, ((column, how), *rest.columns)))
        return min(plans, key=lambda plan: plan.price)

    return best(min(heights), 0)


def binary_digits(angle: float, error: float) -> list[WeightDigit]:
    """Few columns of the gradient whose angles add up to this one, less a multiple of π/4."""
    digits, rest = [], math.remainder(angle, EIGHTH)
    while abs(rest) > max(error, GRADIENT):
        column = math.floor(math.log2(abs(rest) / GRADIENT * 4 / 3))
        digits.append((column, rest < 0))
        rest -= math.copysign(math.ldexp(GRADIENT, column), rest)
    return digits


class DoublingAngles:
    """Sorts angles into sums. Those of one sum are its root doubled some times, up to a sign
    and a multiple of π/4."""

    def __init__(self, angles: Iterable[float], noise: float) -> None:
        self._noise, self._classes = noise, dict[int, list[float]]()
        for angle, _ in Counter(angles).most_common():
            key = self._class_of(angle)
            self._classes.setdefault(self._key(angle) if key is None else key, []).append(angle)
        self.places: dict[float, tuple[float, WeightDigit]] = {}
        """The root and the digit of each angle."""
        doubles = {
            self._class_of(math.ldexp(alike[0], k))
            for alike in self._classes.values()
            for k in range(1, _MOST_DOUBLINGS)
        }
        for key in sorted(self._classes, key=doubles.__contains__):
            if self._classes[key][0] not in self.places:
                self._climb(abs(math.remainder(self._classes[key][0], 2 * EIGHTH)))

    def _key(self, angle: float) -> int:
        return round(abs(math.remainder(angle, EIGHTH)) / self._noise)

    def _class_of(self, angle: float) -> int | None:
        key = self._key(angle)
        return next((near for near in (key, key - 1, key + 1) if near in self._classes), None)

    def _climb(self, root: float) -> None:
        column = last = 0
        while column < last + _MOST_DOUBLINGS:
            weight = math.ldexp(root, column)
            key = self._class_of(weight)
            if key is not None and self._classes[key][0] not in self.places:
                for angle in self._classes[key]:
                    plus, minus = (
                        abs(math.remainder(angle + s, EIGHTH)) for s in (-weight, weight)
                    )
                    self.places[angle], last = (root, (column, minus < plus)), column
            column += 1
