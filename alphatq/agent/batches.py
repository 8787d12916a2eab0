"""Which rows of a batch are played games, best decompositions and synthetic demonstrations.

The batch is cut into *chunks*, and each device makes and learns from its own, one after another. A
row's source and randomness depend on its number alone, so the devices do not change the step.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alphatq.agent import records
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.descent import rows_of_a_chunk
from alphatq.agent.replay import BEST, GAMES, SOURCES, Items, Replay
from alphatq.environment import demonstrations, symmetries
from alphatq.environment.demonstrations import Example

_CHUNK_BYTES = 10 * 2**30
"""What the activations of one chunk may take, which leaves room for the rest in 16 GiB."""
_FLOATS_PER_CHANNEL, _FLOATS_PER_SCORE = 17, 3
"""What one attention block keeps of a cell for the backward pass, fitted to XLA's own account."""


def _most_rows(blueprint: Blueprint) -> int:
    size, shape = blueprint.rules.size, blueprint.settings.network
    floats = shape.heads * (_FLOATS_PER_CHANNEL * shape.head_depth + _FLOATS_PER_SCORE * size)
    return max(1, _CHUNK_BYTES // (4 * floats * 2 * shape.layers * size**2))


def _spread(count: int, among: np.ndarray) -> np.ndarray:
    return among[np.arange(count) * len(among) // max(count, 1)]


@dataclass(frozen=True)
class Chunking:
    blueprint: Blueprint
    rows: int
    """In each chunk."""

    @classmethod
    def of(cls, blueprint: Blueprint, devices: int) -> "Chunking":
        settings = blueprint.settings.learner
        return cls(blueprint, rows_of_a_chunk(settings, devices, _most_rows(blueprint)))

    @property
    def count(self) -> int:
        return self.blueprint.settings.learner.batch // self.rows

    def places(self) -> dict[str, np.ndarray]:
        """For each table, int32[chunks, slots]: the rows that it fills, and `rows` for no row."""
        settings, places = self.blueprint.settings.learner, {}
        free = np.arange(settings.batch)
        for table, share in ((GAMES, settings.games_share), (BEST, settings.best_share)):
            taken = _spread(min(max(round(share * settings.batch), share > 0), len(free)), free)
            free, chunks = np.setdiff1d(free, taken), taken // self.rows
            slots = np.arange(len(taken)) - np.searchsorted(chunks, chunks)
            places[table] = np.full((self.count, slots.max(initial=-1) + 1), self.rows, np.int32)
            places[table][chunks, slots] = taken % self.rows
        return places

    def drawn(self, table: str, places: np.ndarray, replay: Replay | None) -> Items:
        """The items for some chunks. They are blank where the replay has none to give."""
        items, is_row = (
            records.blank(self.blueprint, table, places.size),
            places.ravel() < self.rows,
        )
        sample = replay.sample(table, int(is_row.sum())) if replay and is_row.any() else None
        for name, values in (sample or {}).items():
            items[name][is_row] = values
        shaped = {
            name: each.reshape(*places.shape, *each.shape[1:]) for name, each in items.items()
        }
        return shaped | {"places": places}


def examples_of(
    blueprint: Blueprint, keys: Array, drawn: dict[str, Any], breadth: Array
) -> tuple[Example, Array]:
    """One chunk, with three `keys` for each row, and each row's place in `SOURCES`.

    A synthetic demonstration takes the place of each blank item.
    """
    rules, settings, games, best = blueprint.rules, blueprint.settings, drawn[GAMES], drawn[BEST]
    terms_keys, position_keys, order_keys = keys[:, 0], keys[:, 1], keys[:, 2]

    def demonstrated(terms: Array, key: Array) -> Example:
        return demonstrations.example(rules, terms, settings.mcts.samples, key)

    def lesson(packed: Array, key: Array) -> Array:
        basis = symmetries.random_basis(settings.game, rules.size, key, breadth)
        return symmetries.change_factors(records.unpack(rules, packed), basis)

    def put(rows: Array, whole: Array, part: Array | int) -> Array:
        return whole.at[rows].set(part, mode="drop")

    terms = jax.vmap(partial(demonstrations.synthetic, rules, settings.demonstrations))(terms_keys)
    sources = jnp.zeros(len(keys), jnp.int32)
    if len(best["places"]):
        rows = jnp.where(best["terms"].any((1, 2, 3)), best["places"], len(keys))
        terms = jnp.pad(terms, ((0, 0), (0, rules.max_moves - terms.shape[1]), (0, 0), (0, 0)))
        terms = put(rows, terms, jax.vmap(lesson)(best["terms"], terms_keys[rows]))
        sources = put(rows, sources, SOURCES.index(BEST))
    examples = jax.vmap(demonstrated)(terms, position_keys)
    if len(games["places"]):
        rows = jnp.where(games["moves"].any((1, 2)), games["places"], len(keys))
        played = jax.vmap(partial(records.played_example, rules))(games, position_keys[rows])
        examples = jax.tree.map(partial(put, rows), examples, played)
        sources = put(rows, sources, SOURCES.index(GAMES))

    orders = jax.vmap(lambda key: blueprint.random_orders(key, 1, breadth)[0])(order_keys)
    return examples._replace(
        state=jax.vmap(symmetries.permute)(examples.state, orders),
        factors=jax.vmap(lambda factors, order: factors[:, order])(examples.factors, orders),
    ), sources
