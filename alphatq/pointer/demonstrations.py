"""Synthetic demonstrations: a few sparse gates that share factors, as those of circuits do."""

import random

from alphatq.pointer import tuning
from alphatq.pointer.gates import CS, TOFFOLI, GateFactors, T, to_columns
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.records import GameRecord
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.decomposition import cancel_pairs, points_of


class _Register:
    """Some variables, and the factors that have been made of them."""

    def __init__(self, variables: range, rng: random.Random, density: float | None) -> None:
        self._variables, self._rng, self._factors = variables, rng, list[int]()
        self._reuse = 0.4 * rng.random()
        self._density = density or rng.random() / len(variables)

    def factor(self) -> int:
        rng = self._rng
        if self._factors and rng.random() < self._reuse:
            return rng.choice(self._factors)
        factor = 1 << rng.choice(self._variables)
        for variable in self._variables:
            factor |= (rng.random() < self._density) << variable
        self._factors.append(factor)
        return factor


def _in_t_gates(gates: list[GateFactors], rng: random.Random) -> list[GateFactors]:
    """A Toffoli is also the eight points of any coset of its factors' span, and one that goes
    through an earlier point cancels it."""
    points: list[int] = []
    for gate in gates:
        offset = rng.choice(points) if points and len(gate) == TOFFOLI else 0
        points = list(cancel_pairs([*points, offset, *(offset ^ p for p in points_of(gate))]))
    return [(point,) for point in points]


def _rank(plan: PointerPlan, rng: random.Random, has_gadgets: bool) -> int:
    if plan.is_alternating and plan.settings.game.complete_toffolis is not False:
        return TOFFOLI
    if not has_gadgets or rng.random() < 1 / 3:
        return T
    return TOFFOLI if rng.random() < plan.settings.demonstrations.toffoli_share else CS


def demonstration(plan: PointerPlan, rng: random.Random) -> GameRecord:
    """In half of them a Toffoli has one factor in each of three registers, as in a product."""
    settings = plan.settings.demonstrations
    size = rng.randint(3, min(max(plan.largest, 3), tuning.LARGEST_DEMONSTRATION))
    registers = [_Register(range(size), rng, settings.density)] * 3
    if rng.random() < 0.5:
        registers = [_Register(range(f, size, 3), rng, settings.density) for f in range(3)]
    has_gadgets = rng.random() < settings.gadget_share
    count = rng.randint(1, min(settings.max_gadgets, (size + 1) // 2))
    ranks = (_rank(plan, rng, has_gadgets) for _ in range(count))
    drawn = [tuple(each.factor() for each in rng.sample(registers, rank)) for rank in ranks]
    gates = Decomposition.of(size, drawn).terms
    if plan.model is CostModel.NONE and rng.random() < 0.75:
        gates = _in_t_gates(gates[:4], rng)
    rng.shuffle(gates)
    gates = gates[: settings.max_moves]
    return GameRecord(to_columns(gates, size), len(gates))
