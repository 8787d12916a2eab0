"""Spreads a diagonal Clifford along a circuit of CNOTs, to where it takes few CZs."""

from collections.abc import Sequence

import numpy as np

from alphatq.tensors import gf2

_PHASES_FOR_A_CZ, _MOST_SOLVED_BITS = 16, 50_000_000

Piece = tuple[int, int, int]
"""Two wires and 2 for a CZ, or one wire twice and its phase in quarters."""
Placed = dict[int, list[Piece]]
"""The pieces that come after each number of CNOTs."""


class _Pile:
    """The part of the Clifford that is being carried along."""

    def __init__(self, wires: int) -> None:
        self.edges, self.quarters = [0] * wires, [0] * wires

    def add(self, pieces: Sequence[Piece], sign: int = 1) -> None:
        for a, b, quarters in pieces:
            if a == b:
                self.quarters[a] = (self.quarters[a] + sign * quarters) % 4
            else:
                self.edges[a] ^= 1 << b
                self.edges[b] ^= 1 << a

    def cross(self, c: int, t: int, may_grow: bool) -> list[Piece]:
        """Passes a CNOT, and leaves behind what would have grown.

        A CZ on the CNOT's own wires always goes: it is an S on the target before, and one after.
        """
        edges, quarters = self.edges, self.quarters
        joined = edges[c] >> t & 1
        shared = edges[t] & edges[c]
        alone = edges[t] & ~shared & ~(1 << c)
        is_worth_it = may_grow or alone.bit_count() <= shared.bit_count()
        left = [] if is_worth_it else [(t, k, 2) for k in gf2.bits(alone)]
        if joined != quarters[t] & 1:
            left.append((t, t, 1 if joined else quarters[t]))
        self.add(left, -1)
        quarters[c] = (quarters[c] + quarters[t] + 2 * joined) % 4
        self.add([(c, k, 2) for k in gf2.bits(edges[t] & ~(1 << c))] + [(c, t, 2)] * joined)
        return left

    def pieces(self) -> list[Piece]:
        found = [(a, a, quarters) for a, quarters in enumerate(self.quarters) if quarters]
        return found + [
            (a, b, 2) for a, row in enumerate(self.edges) for b in gf2.bits(row) if a < b
        ]


def _swept(form: np.ndarray, cnots: Sequence[Sequence[int]], sweeps: int, bold: int) -> Placed:
    """Each sweep gathers the pieces that it meets. After the `bold` ones, none adds a CZ."""
    graph = np.triu(form % 2, 1)
    placed = {0: [(a, b, 2) for a, b in np.argwhere(graph).tolist()]}
    placed[0] += [(a, a, quarters) for a, quarters in enumerate((form.diagonal() % 4).tolist())]
    for sweep in range(sweeps):
        pile, back = _Pile(len(form)), sweep % 2
        for i in range(len(cnots))[:: -1 if back else 1]:
            pile.add(placed.pop(i + back, ()))
            if left := pile.cross(cnots[i][0], cnots[i][1], may_grow=sweep < bold):
                placed[i + back] = left
        end = 0 if back else len(cnots)
        pile.add(placed.get(end, ()))
        placed[end] = pile.pieces()
    return placed


def czs_in(placed: Placed) -> int:
    return sum(a != b for pieces in placed.values() for a, b, _ in pieces)


def _load(placed: Placed) -> int:
    return _PHASES_FOR_A_CZ * czs_in(placed) + sum(map(len, placed.values()))


def _without_czs(form: np.ndarray, cnots: Sequence[Sequence[int]]) -> Placed | None:
    """S gates alone, on parities that the CNOTs pass through, if those span the form."""
    d, wires, parities = len(form), [1 << w for w in range(len(form))], list[int]()
    for c, t in cnots:
        wires[t] ^= wires[c]
        parities.append(wires[t])
    span = gf2.Span(sum((p >> i + 1) << i * d for i in gf2.bits(p)) for p in parities)
    wanted = sum((row >> i + 1) << i * d for i, row in enumerate(gf2.from_matrix(form % 2)))
    if wanted not in span:
        return None
    chosen = list(gf2.bits(span.coordinates(wanted)))
    given = gf2.to_matrix([parities[i] for i in chosen], d).sum(axis=0, dtype=np.int64)
    placed = {i + 1: [(cnots[i][1], cnots[i][1], 1)] for i in chosen}
    rest = form.diagonal() - given
    return placed | {0: [(a, a, quarters) for a, quarters in enumerate((rest % 4).tolist())]}


def place_czs(form: np.ndarray, cnots: Sequence[Sequence[int]], sweeps: int) -> Placed:
    """`form` holds before the first CNOT, and is as in `quadratic.py`."""
    if len(cnots) * len(form) ** 2 <= _MOST_SOLVED_BITS and (placed := _without_czs(form, cnots)):
        return placed
    return min((_swept(form, cnots, bold + sweeps, bold) for bold in (0, 2)), key=_load)
