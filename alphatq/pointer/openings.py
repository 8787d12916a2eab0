"""Where a game begins: at a whole tensor, or a few gates before the end of a finished game.

Gates commute, so any of them can be a game's last. The tensor that a few related gates make is
played in a basis of their own factors, where it is small and sparse.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from alphatq.pointer import tuning
from alphatq.pointer.gates import GateFactors
from alphatq.tensors import Decomposition, gf2


class GameOpening(NamedTuple):
    gates: list[GateFactors]
    """They make the tensor to play, in its own basis. The network sees only their sum."""
    basis: list[int]
    """The parity of the whole tensor's variables that each variable stands for."""
    game: Sequence[GateFactors] = ()
    """The finished game that it resumes."""
    taken_back: frozenset[GateFactors] = frozenset()


def whole_opening(tensor: Decomposition) -> GameOpening:
    return GameOpening(tensor.terms, [1 << i for i in range(tensor.dimension)])


def _related(gates: Sequence[GateFactors], factors: int, rng: random.Random) -> list[GateFactors]:
    """Some of the gates, with about so many factors in all, that span few dimensions."""
    remainders = {gate: list(gate) for gate in gates}  # modulo the span of those that are taken
    taken, support = list[GateFactors](), 0

    def closeness(gate: GateFactors) -> float:
        dependent = len(gate) + 1 - len({*remainders[gate], 0})
        touching = tuning.TOUCHING if gate[0] & support else 0
        return dependent + touching + tuning.NOISE * rng.random()

    while remainders and factors > 0:
        taken.append(gate := max(remainders, key=closeness))
        own, factors = remainders.pop(gate), factors - len(gate)
        for place, factor in enumerate(gate):
            support, vector = support | factor, own[place]
            for others in (own, *remainders.values()) if vector else ():
                _eliminate(vector, others)
    return taken


def _eliminate(vector: int, others: list[int]) -> None:
    pivot = vector & -vector
    for place, other in enumerate(others):
        if other & pivot:
            others[place] = other ^ vector


def resumed_opening(
    game: Sequence[GateFactors], most_factors: int, rng: random.Random
) -> GameOpening:
    """The basis is of the lightest factors, with ties broken at random."""
    taken = _related(game, rng.randint(tuning.FEWEST_TAKEN_BACK, most_factors), rng)
    factors = [factor for gate in taken for factor in gate]
    rng.shuffle(factors)
    span = gf2.Span(basis := gf2.independent(sorted(factors, key=int.bit_count)))
    gates = [tuple(map(span.coordinates, gate)) for gate in taken]
    return GameOpening(gates, basis, game, frozenset(taken))
