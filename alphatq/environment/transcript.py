"""The moves of a played game, read as gates. Factors are ints here, as in `alphatq.tensors`."""

from collections.abc import Sequence

import numpy as np

from alphatq.environment.game import Rules
from alphatq.tensors import Decomposition
from alphatq.tensors.decomposition import points_of

Term = tuple[int, ...]


def _gadget_at_end(rules: Rules, loose: Sequence[int]) -> tuple[Term, int] | None:
    """The gadget that the last loose factor completes, and its number of moves."""
    if len(loose) >= 3 and loose[-3] ^ loose[-2] == loose[-1]:
        return tuple(loose[-3:-1]), 3
    length = 3 if rules.complete_toffolis else 7
    if len(loose) >= length:
        a, b, c, *rest = loose[-length:]
        if all(points_of((a, b, c))) and rest in ([], [a ^ b, a ^ c, a ^ b ^ c, b ^ c]):
            return (a, b, c), length
    return None


def _parse(rules: Rules, moves: Sequence[int]) -> tuple[list[Term], list[int]]:
    """The gadgets of a game, and the numbers of the moves that belong to none."""
    gadgets: list[Term] = []
    singles: list[int] = []
    first_loose = 0
    for number in range(len(moves)):
        singles.append(number)
        if rules.gadgets and (found := _gadget_at_end(rules, moves[first_loose : number + 1])):
            gadgets.append(found[0])
            del singles[-found[1] :]
            first_loose = number + 1
    return gadgets, singles


def decomposition_of(rules: Rules, moves: Sequence[int]) -> Decomposition:
    """The gates that the moves stand for. Equal T terms are not cancelled."""
    gadgets, singles = _parse(rules, moves)
    cs, ccz = (tuple(term for term in gadgets if len(term) == size) for size in (2, 3))
    return Decomposition(rules.size, tuple(moves[number] for number in singles), cs, ccz)


def swap_actions(rules: Rules, moves: Sequence[int], rng: np.random.Generator) -> list[int] | None:
    """Swaps the last move outside the gadgets with another such move.

    Gives None if there are not two of them, or if the swap would make other gadgets.
    """
    gadgets, singles = _parse(rules, moves)
    if len(singles) < 2:
        return None
    last, other = singles[-1], singles[rng.integers(len(singles) - 1)]
    swapped = list(moves)
    swapped[last], swapped[other] = moves[other], moves[last]
    return swapped if _parse(rules, swapped) == (gadgets, singles) else None
