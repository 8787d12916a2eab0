"""Replaces layers of commuting rotations by heaps, wherever that is cheaper."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from alphatq.circuits.circuit import Gate, inverted
from alphatq.circuits.derivation import Link, Replacement
from alphatq.circuits.pauli_phases import EIGHTH, about
from alphatq.rotations import tuning
from alphatq.rotations.adders import Bit, heap_gates
from alphatq.rotations.budget import ErrorBudget
from alphatq.rotations.heaps import (
    GRADIENT,
    Costs,
    HeapDigit,
    HeapPlan,
    Towers,
    binary_digits,
    cheapest_plan,
)
from alphatq.rotations.layers import Round, gathered, rounds

_LEAST_NOISE, _SLACK = 2.0**-53, 4
_Members = dict[int, list[HeapDigit]]
"""The digits of each rotation, by its place in its round."""


class _Heap(NamedTuple):
    root: float
    members: _Members
    plan: HeapPlan


class _Selection(NamedTuple):
    gain: float
    heaps: list[list[_Heap]]
    """For each round."""
    uses: Counter[float]
    """Of each catalyst."""

    @property
    def ancillas(self) -> int:
        widths = (heap.plan.ancillas for heaps in self.heaps for heap in heaps)
        return len(self.uses) + max(widths, default=0)


class _Planner:
    def __init__(
        self, stretches: list[Round], budget: ErrorBudget, conjunction: float, room: int | None
    ) -> None:
        self._room = room
        self._layers = [{k: each.gates[k].radians for k in each.members} for each in stretches]
        self._angles = [angle for layer in self._layers for angle in layer.values()]
        self._budget, self._conjunction = budget, conjunction
        self._noise = max(tuning.NOISE * budget.share, _LEAST_NOISE)
        self._towers = Towers(self._angles, self._noise)
        self._plans: dict[object, HeapPlan] = {}

    def _heap(self, root: float, members: _Members, costs: Costs) -> _Heap:
        heights = Counter(column for digits in members.values() for column, _ in digits)
        if (key := (root, frozenset(heights.items()))) not in self._plans:
            self._plans[key] = cheapest_plan(root, heights, costs)
        return _Heap(root, members, self._plans[key])

    def _gain(self, heap: _Heap) -> float:
        return len(heap.members) * self._budget.t_gates - heap.plan.price

    def _narrowed(self, heap: _Heap, costs: Costs, width: float) -> list[_Heap]:
        """In the fewest equal parts that each take at most so many ancillas."""
        members, parts, count = sorted(heap.members.items(), key=lambda m: m[1]), [heap], 1
        while (widest := max(part.plan.ancillas for part in parts)) > width:
            if count >= len(members):
                return [part for part in parts if part.plan.ancillas <= width]
            count = min(max(count + 1, int(count * widest / (width + _SLACK))), len(members))
            ends = [len(members) * k // count for k in range(count + 1)]
            parts = [self._heap(heap.root, dict(members[a:b]), costs) for a, b in pairwise(ends)]
        return parts

    def _heaps(
        self,
        layer: dict[int, float],
        digits: dict[float, list[HeapDigit]],
        costs: Costs,
        width: float,
    ) -> list[_Heap]:
        """Each angle is in its own tower, or in the gradient at about one AND a digit."""
        towers: dict[float, _Members] = defaultdict(dict)
        for place, angle in layer.items():
            root, digit = self._towers.places[angle]
            towers[root][place] = [digit]
        heaps = [self._heap(root, members, costs) for root, members in towers.items()]
        kept, binary = [], _Members()
        for heap in heaps:
            own = {place: digits[layer[place]] for place in heap.members}
            price = costs.conjunction * sum(map(len, own.values()))
            if all(own.values()) and price < heap.plan.price:
                binary |= own
            else:
                kept.append(heap)
        ways = [heaps, *([[*kept, self._heap(GRADIENT, binary, costs)]] if binary else [])]
        ways = [[part for h in way for part in self._narrowed(h, costs, width)] for way in ways]
        heaps = max(ways, key=lambda way: sum(max(self._gain(h), 0) for h in way))
        return [heap for heap in heaps if heap.plan.ands and self._gain(heap) > 1e-6]

    def _choice(
        self,
        digits: dict[float, list[HeapDigit]],
        catalysts: Container[float] | None,
        width: float = math.inf,
    ) -> _Selection:
        self._plans.clear()
        costs = Costs(self._budget.t_gates, self._conjunction, catalysts)
        found = [
            (k, h)
            for k, one in enumerate(self._layers)
            for h in self._heaps(one, digits, costs, width)
        ]
        found.sort(key=lambda pair: -self._gain(pair[1]) / pair[1].plan.ands)
        heaps: list[list[_Heap]] = [[] for _ in self._layers]
        gain, ands, uses = 0.0, 0, Counter[float]()
        for k, heap in found:
            if (ands := ands + heap.plan.ands) <= tuning.MOST_ANDS:
                heaps[k].append(heap)
                uses.update(heap.plan.catalysts(heap.root))
                gain += self._gain(heap)
        return _Selection(gain - len(uses) * costs.rotation, heaps, uses)

    def _best_within(self, error: float) -> _Selection:
        """A catalyst costs a rotation, so those that are seldom used are given up."""
        digits = {angle: binary_digits(angle, error) for angle in set(self._angles)}
        choices = [self._choice(digits, None)]
        for least in (2, 3, math.inf):
            wanted = {angle for angle, uses in choices[-1].uses.items() if uses >= least}
            if len(wanted) < len(choices[-1].uses):
                choices.append(self._choice(digits, wanted))
        best = max(reversed(choices), key=lambda choice: choice.gain)
        return (
            best
            if self._room is None or best.ancillas <= self._room
            else self._best_in(digits, self._room)
        )

    def _best_in(self, digits: dict[float, list[HeapDigit]], room: int) -> _Selection:
        """Tries a few shares of the room for the catalysts that are most used."""
        used = [angle for angle, _ in self._choice(digits, None, room // 2).uses.most_common()]
        shares = {min(len(used), room * eighths // 8) for eighths in (0, 1, 2, 3, 4)}
        choices = (self._choice(digits, set(used[:k]), room - k) for k in sorted(shares))
        return max(choices, key=lambda choice: choice.gain)

    def best(self) -> _Selection:
        exact = self._best_within(self._noise)
        rounded = self._best_within(tuning.ROUNDING_SHARE * self._budget.share)
        whole = self._budget.rotations * self._budget.t_gates
        is_worth_it = whole - rounded.gain < tuning.ROUNDING_GAIN * (whole - exact.gain)
        return rounded if is_worth_it else exact


class Sums(NamedTuple):
    links: list[Link]
    ancillas: int
    bits: int


class _SumsBuilder:
    def __init__(self, catalysts: Sequence[float], first_ancilla: int) -> None:
        self.catalysts = {angle: first_ancilla + k for k, angle in enumerate(catalysts)}
        self._first_clean = self.qubits = first_ancilla + len(catalysts)
        self.moves: list[Replacement] = []
        self.sums = [
            Replacement([], [Gate("h", (q,)), about((q,), "Z", -angle)])
            for angle, q in self.catalysts.items()
        ]

    def _gates(self, heap: _Heap, bits: dict[int, Bit], gates: list[Gate]) -> list[Gate]:
        columns, rest = defaultdict(list), []
        for place, digits in heap.members.items():
            bit, angle = bits[place], gates[place].radians
            for column, is_subtracted in digits:
                columns[column].append(Bit(bit.qubits, bit.negated != is_subtracted))
                angle -= math.ldexp(heap.root, column) * (-1 if is_subtracted else 1)
            if eighths := round(angle / EIGHTH) % 8:
                rest.append(bit.phase(eighths * EIGHTH))
        clean = itertools.count(self._first_clean)
        adders = heap_gates(heap.root, columns, heap.plan, self.catalysts, clean)
        self.qubits = max(self.qubits, next(clean))
        return rest + adders

    def add(self, gates: list[Gate], heaps: list[_Heap]) -> None:
        chosen = {place: None for heap in heaps for place in heap.members}
        if chosen:
            before, phases, frame, parities = gathered(gates, list(chosen))
            for is_chosen, places in itertools.groupby(before, chosen.__contains__):
                run = [gates[place] for place in places]
                self.moves.append(Replacement(run, [] if is_chosen else None))
                self.sums += [Replacement(run)] * (not is_chosen)
            bits = {place: Bit(*parity) for place, parity in zip(chosen, parities, strict=True)}
            middle = [gate for heap in heaps for gate in self._gates(heap, bits, gates)]
            self.moves.append(Replacement([], phases))
            self.sums.append(Replacement(phases, [*frame, *middle, *inverted(frame)]))
            done = set(before)
            gates = [gate for place, gate in enumerate(gates) if place not in done]
        self.moves.append(Replacement(gates))
        self.sums.append(Replacement(gates))


def summed(
    gates: Sequence[Gate],
    qubits: int,
    bits: int,
    budget: ErrorBudget,
    conjunction: float,
    room: int | None,
) -> Sums | None:
    """One link gathers the layers, and another makes them heaps, with `compute` and `uncompute`."""
    stretches = list(rounds(gates))
    choice = _Planner(stretches, budget, conjunction, room).best()
    if choice.gain <= 0:
        return None
    builder = _SumsBuilder(sorted(choice.uses), qubits)
    for stretch, heaps in zip(stretches, choice.heaps, strict=True):
        builder.add(stretch.gates, heaps)
    for bit, q in enumerate(builder.catalysts.values(), bits):
        builder.sums.append(Replacement([], [Gate("measure", (q,), bits=(bit,))]))
    links = [Link("moves", builder.moves), Link("sums", builder.sums)]
    return Sums(links, builder.qubits - qubits, len(builder.catalysts))
