"""How games, lessons and demonstrations are laid out in the replay, at any size of tensor.

An item lists gates that sum to a position. Each variable of a gate is one code, which is
`8·variable + column`, and a zero ends the gate.
"""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alphatq.agent.replay import BEST, GAMES, Items, Layout
from alphatq.pointer.gates import from_columns, to_columns
from alphatq.pointer.openings import resumed_opening
from alphatq.tensors import Decomposition

CODES = 1024
NOT_OWN = -1

_FIELDS = {
    "codes": ((CODES,), "uint16"),
    "size": ((), "int32"),
    "moves": ((), "int32"),
    "rest": ((), "float32"),
    "tensor": ((), "int32"),
}
LAYOUT: Layout = {GAMES: _FIELDS, BEST: _FIELDS}


class GameRecord(NamedTuple):
    gates: np.ndarray
    """uint8[gates, N]: the moves in order, and then gates that make what the game left."""
    moves: int
    rest: float = 0.0
    """An estimate of the cost of what it left."""
    tensor: int = NOT_OWN
    """For the agent's own best game on a whole tensor, that tensor's number."""


def _fitted(record: GameRecord) -> GameRecord:
    """A long game loses its first moves."""
    lengths = np.count_nonzero(record.gates, axis=1) + 1
    dropped = int((lengths[::-1].cumsum() > CODES).sum())
    if not dropped:
        return record
    return GameRecord(record.gates[dropped:], record.moves - dropped, record.rest)


def to_items(records: Sequence[GameRecord]) -> Items | None:
    """Of those that have a move left once they fit, if any do."""
    kept = [record for record in map(_fitted, records) if record.moves > 0]
    if not kept:
        return None
    items = {name: np.zeros((len(kept), *shape), kind) for name, (shape, kind) in _FIELDS.items()}
    for row, (gates, moves, rest, tensor) in enumerate(kept):
        numbers, variables = np.nonzero(gates)
        codes = 8 * variables + gates[numbers, variables]
        items["codes"][row, np.arange(len(codes)) + numbers] = codes
        items["size"][row], items["moves"][row] = gates.shape[1], moves
        items["rest"][row], items["tensor"][row] = rest, tensor
    return items


def gates_in(items: Items) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All items' gates as uint8[gates, N], and for each its item and its place in that item."""
    rows, places = np.nonzero(items["codes"])
    codes = items["codes"][rows, places]
    is_first = (np.diff(places, prepend=-2) != 1) | (np.diff(rows, prepend=-1) != 0)
    gates = np.zeros((is_first.sum(), items["size"].max()), np.uint8)
    gates[is_first.cumsum() - 1, codes >> 3] = codes & 7
    owners = rows[is_first]
    return gates, owners, np.arange(len(owners)) - np.searchsorted(owners, owners)


def lesson(best: Decomposition, tensor: int, most_factors: int, rng: random.Random) -> GameRecord:
    """A decomposition as a game, in a random order: half of the time, only some related gates.

    `tensor` is NOT_OWN unless the agent found it.
    """
    gates, size = best.terms, best.dimension
    if rng.random() < 0.5:
        opening = resumed_opening(gates, most_factors, rng)
        gates, size, tensor = opening.gates, len(opening.basis), NOT_OWN
    rng.shuffle(gates)
    return GameRecord(to_columns(gates, size), len(gates), tensor=tensor)


def own_games(items: Items) -> Iterator[tuple[int, Decomposition]]:
    """The agent's own whole games among some lessons, each with the number of its tensor."""
    gates, owners, _ = gates_in(items)
    for row in np.flatnonzero(items["tensor"] != NOT_OWN):
        game = Decomposition.of(int(items["size"][row]), from_columns(gates[owners == row]))
        yield int(items["tensor"][row]), game
