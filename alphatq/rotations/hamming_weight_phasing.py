"""Hamming-weight phasing (Gidney, arXiv 1709.06648), wherever it is cheaper.

The bits that a layer of commuting rotations acts on are added up, and only the sum is rotated.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.grid import EIGHTH
from alphatq.phases.pauli_phases import pauli_phase
from alphatq.rotations import tuning
from alphatq.rotations.adders import Bit, phasing_gates
from alphatq.rotations.budget import ErrorBudget
from alphatq.rotations.layers import Round, gathered, rounds
from alphatq.rotations.phasing_plans import (
    GRADIENT,
    Costs,
    DoublingAngles,
    PhasingPlan,
    WeightDigit,
    binary_digits,
    cheapest_plan,
)

_LEAST_NOISE, _SLACK = 2.0**-53, 4
_Members = dict[int, list[WeightDigit]]
"""The digits of each rotation, by its place in its round."""


class _WeightedSum(NamedTuple):
    root: float
    members: _Members
    plan: PhasingPlan


class _Selection(NamedTuple):
    gain: float
    sums: list[list[_WeightedSum]]
    """For each round."""
    uses: Counter[float]
    """How often each catalyst is used."""

    @property
    def ancillas(self) -> int:
        widths = (weighted.plan.ancillas for sums in self.sums for weighted in sums)
        return len(self.uses) + max(widths, default=0)


class _Planner:
    def __init__(
        self,
        stretches: list[Round],
        budget: ErrorBudget,
        conjunction: float,
        room: int | None,
        users: int,
    ) -> None:
        """So many `users` share the cost of a catalyst."""
        self._room, self._users = room, users
        self._layers = [{k: each.gates[k].radians for k in each.members} for each in stretches]
        self._angles = [angle for layer in self._layers for angle in layer.values()]
        self._budget, self._conjunction = budget, conjunction
        self._noise = max(tuning.NOISE * budget.share, _LEAST_NOISE)
        self._doublings = DoublingAngles(self._angles, self._noise)
        self._plans: dict[object, PhasingPlan] = {}

    def _sum(self, root: float, members: _Members, costs: Costs) -> _WeightedSum:
        heights = Counter(column for digits in members.values() for column, _ in digits)
        if (key := (root, frozenset(heights.items()))) not in self._plans:
            self._plans[key] = cheapest_plan(root, heights, costs)
        return _WeightedSum(root, members, self._plans[key])

    def _gain(self, weighted: _WeightedSum) -> float:
        return len(weighted.members) * self._budget.t_gates - weighted.plan.price

    def _narrowed(self, weighted: _WeightedSum, costs: Costs, width: float) -> list[_WeightedSum]:
        """In the fewest equal parts that each take at most so many ancillas."""
        members, parts, count = sorted(weighted.members.items(), key=lambda m: m[1]), [weighted], 1
        while (widest := max(part.plan.ancillas for part in parts)) > width:
            if count >= len(members):
                return [part for part in parts if part.plan.ancillas <= width]
            count = min(max(count + 1, int(count * widest / (width + _SLACK))), len(members))
            ends = [len(members) * k // count for k in range(count + 1)]
            parts = [self._sum(weighted.root, dict(members[a:b]), costs) for a, b in pairwise(ends)]
        return parts

    def _sums(
        self,
        layer: dict[int, float],
        digits: dict[float, list[WeightDigit]],
        costs: Costs,
        width: float,
    ) -> list[_WeightedSum]:
        """Each angle is summed with its doubles, or in the gradient at about one AND a digit."""
        by_root: dict[float, _Members] = defaultdict(dict)
        for place, angle in layer.items():
            root, digit = self._doublings.places[angle]
            by_root[root][place] = [digit]
        sums = [self._sum(root, members, costs) for root, members in by_root.items()]
        kept, binary = [], _Members()
        for weighted in sums:
            own = {place: digits[layer[place]] for place in weighted.members}
            price = costs.conjunction * sum(map(len, own.values()))
            if all(own.values()) and price < weighted.plan.price:
                binary |= own
            else:
                kept.append(weighted)
        ways = [sums, *([[*kept, self._sum(GRADIENT, binary, costs)]] if binary else [])]
        ways = [[part for h in way for part in self._narrowed(h, costs, width)] for way in ways]
        sums = max(ways, key=lambda way: sum(max(self._gain(h), 0) for h in way))
        return [weighted for weighted in sums if weighted.plan.ands and self._gain(weighted) > 1e-6]

    def _choice(
        self,
        digits: dict[float, list[WeightDigit]],
        catalysts: Container[float] | None,
        width: float = math.inf,
    ) -> _Selection:
        self._plans.clear()
        costs = Costs(self._budget.t_gates, self._conjunction, catalysts)
        found = [
            (k, h)
            for k, one in enumerate(self._layers)
            for h in self._sums(one, digits, costs, width)
        ]
        found.sort(key=lambda pair: -self._gain(pair[1]) / pair[1].plan.ands)
        sums: list[list[_WeightedSum]] = [[] for _ in self._layers]
        gain, ands, uses = 0.0, 0, Counter[float]()
        for k, weighted in found:
            if (ands := ands + weighted.plan.ands) <= tuning.MOST_ANDS:
                sums[k].append(weighted)
                uses.update(weighted.plan.catalysts(weighted.root))
                gain += self._gain(weighted)
        return _Selection(gain - len(uses) * costs.rotation / self._users, sums, uses)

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

    def _best_in(self, digits: dict[float, list[WeightDigit]], room: int) -> _Selection:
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
    steps: list[ProofStep]
    ancillas: int
    bits: int
    lent: tuple[float, ...] = ()
    """The catalysts that the steps neither prepare nor measure."""


class _SumsBuilder:
    def __init__(self, catalysts: Sequence[float], first_ancilla: int) -> None:
        self.catalysts = {angle: first_ancilla + k for k, angle in enumerate(catalysts)}
        self._first_clean = self.qubits = first_ancilla + len(catalysts)
        self.moves: list[Replacement] = []
        self.sums: list[Replacement] = []

    def _gates(self, weighted: _WeightedSum, bits: dict[int, Bit], gates: list[Gate]) -> list[Gate]:
        columns, rest = defaultdict(list), []
        for place, digits in weighted.members.items():
            bit, angle = bits[place], gates[place].radians
            for column, is_subtracted in digits:
                columns[column].append(Bit(bit.qubits, bit.negated != is_subtracted))
                angle -= math.ldexp(weighted.root, column) * (-1 if is_subtracted else 1)
            if eighths := round(angle / EIGHTH) % 8:
                rest.append(bit.phase(eighths * EIGHTH))
        clean = itertools.count(self._first_clean)
        adders = phasing_gates(weighted.root, columns, weighted.plan, self.catalysts, clean)
        self.qubits = max(self.qubits, next(clean))
        return rest + adders

    def add(self, gates: list[Gate], sums: list[_WeightedSum]) -> None:
        chosen = {place: None for weighted in sums for place in weighted.members}
        if chosen:
            before, phases, frame, parities = gathered(gates, list(chosen))
            for is_chosen, places in itertools.groupby(before, chosen.__contains__):
                run = [gates[place] for place in places]
                self.moves.append(Replacement(run, [] if is_chosen else None))
                if not is_chosen:
                    self.sums.append(Replacement(run))
            bits = {place: Bit(*parity) for place, parity in zip(chosen, parities, strict=True)}
            middle = [gate for weighted in sums for gate in self._gates(weighted, bits, gates)]
            self.moves.append(Replacement([], phases))
            self.sums.append(Replacement(phases, [*frame, *middle, *inverted(frame)]))
            done = set(before)
            gates = [gate for place, gate in enumerate(gates) if place not in done]
        self.moves.append(Replacement(gates))
        self.sums.append(Replacement(gates))


def hamming_weight_phasing(
    gates: Sequence[Gate],
    qubits: int,
    bits: int,
    budget: ErrorBudget,
    conjunction: float,
    room: int | None,
    catalyst_users: int | None = None,
) -> Sums | None:
    """One step gathers the layers, and another sums them, with `compute` and `uncompute`.

    With `catalyst_users`, the catalysts are lent.
    """
    stretches = list(rounds(gates))
    choice = _Planner(stretches, budget, conjunction, room, catalyst_users or 1).best()
    if choice.gain <= 0:
        return None
    builder = _SumsBuilder(sorted(choice.uses), qubits)
    for stretch, sums in zip(stretches, choice.sums, strict=True):
        builder.add(stretch.gates, sums)
    own = {} if catalyst_users else builder.catalysts
    opening = [
        Replacement([], [Gate("h", (q,)), pauli_phase((q,), "Z", -a)]) for a, q in own.items()
    ]
    measured = enumerate(own.values(), bits)
    closing = [Replacement([], [Gate("measure", (q,), bits=(bit,))]) for bit, q in measured]
    steps = [ProofStep("moves", builder.moves), ProofStep("sums", opening + builder.sums + closing)]
    return Sums(steps, builder.qubits - qubits, len(own), () if own else tuple(builder.catalysts))
