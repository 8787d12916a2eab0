"""How games and demonstrations are laid out in the replay tables. Bits are packed eight a byte."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.agent.blueprint import Blueprint
from alphatq.agent.replay import BEST, GAMES, Items
from alphatq.environment import game
from alphatq.environment.demonstrations import Example, from_decomposition
from alphatq.environment.game import Rules, State
from alphatq.tensors import Decomposition


def layout(blueprint: Blueprint) -> dict[str, dict[str, tuple[tuple[int, ...], str]]]:
    """For each table and field, the shape and type in one item."""
    size, moves = blueprint.rules.size, blueprint.rules.max_moves
    slots, packed = blueprint.settings.mcts.samples, -(-size // 8)
    return {
        GAMES: {
            "tensor": ((size, size, packed), "uint8"),  # at the start, in the basis of play
            "moves": ((moves, packed), "uint8"),  # zero after the end
            "factors": ((moves, slots, packed), "uint8"),  # the moves that the search considered
            "weights": ((moves, slots), "float32"),  # the improved policy over them
        },
        BEST: {"terms": ((moves, 3, packed), "uint8")},
    }


def blank(blueprint: Blueprint, table: str, count: int) -> Items:
    """Items of the right shape that hold nothing."""
    fields = layout(blueprint)[table]
    return {name: np.zeros((count, *shape), dtype) for name, (shape, dtype) in fields.items()}


def pack(bits: Array | np.ndarray) -> np.ndarray:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(rules: Rules, packed: Array) -> Array:
    return jnp.unpackbits(packed, axis=-1, count=rules.size, bitorder="little")


def lessons(rules: Rules, decompositions: Sequence[Decomposition]) -> Items:
    """Items for the table of the best, from decompositions of at most N variables."""
    return {"terms": pack(np.stack([from_decomposition(rules, each) for each in decompositions]))}


def is_finished(rules: Rules, item: dict[str, Array]) -> Array:
    """Whether a stored game's moves make its tensor."""

    def replay(state: State, factor: Array) -> tuple[State, Array]:
        return game.advance(rules, state, factor)

    first = game.start(rules, unpack(rules, item["tensor"]))
    return game.is_finished(jax.lax.scan(replay, first, unpack(rules, item["moves"]))[0])


def played_example(rules: Rules, item: dict[str, Array], key: Array) -> Example:
    """Replays one stored game, and takes a random position of it."""
    moves = unpack(rules, item["moves"])
    length = moves.any(1).sum()
    chosen = jax.random.randint(key, (), 0, length)

    def replay(states: tuple[State, State], factor: Array) -> tuple[tuple[State, State], Array]:
        state, kept = states
        kept = jax.tree.map(lambda a, b: jnp.where(state.moves == chosen, a, b), state, kept)
        state, cost = game.advance(rules, state, factor)  # a zero factor leaves the residual alone
        return (state, kept), cost

    first = game.start(rules, unpack(rules, item["tensor"]))
    (last, state), costs = jax.lax.scan(replay, (first, first), moves)
    numbers = jnp.arange(len(moves))
    to_come = (costs * ((chosen <= numbers) & (numbers < length))).sum()
    value = -(to_come + game.penalty(rules, last.residual)).astype(jnp.float32)
    return Example(state, unpack(rules, item["factors"][chosen]), item["weights"][chosen], value)
