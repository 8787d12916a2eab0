import jax
import jax.numpy as jnp
import numpy as np

from alphatq.agent import curriculum, records
from alphatq.agent.replay import GAMES
from alphatq.environment import game, symmetries
from alphatq.environment.settings import GameSettings
from tests.agent.tiny import BLUEPRINT


def test_the_breadth_follows_the_share_of_finished_games_both_ways():
    update, mastery, breadths = jax.jit(curriculum.updated), jnp.float32(0), []
    for finished in (0, 1, 2, 0):
        for _ in range(1000):
            mastery = update(mastery, finished, 2)
        breadths.append(round(float(curriculum.breadth_of(mastery)), 1))
    assert breadths == [0, 0.3, 1, 0]
    assert update(jnp.float32(0.5), 0, 0) == 0.5
    assert curriculum.breadth_of(None) == 1


def test_a_symmetry_is_used_with_the_chance_of_the_breadth():
    settings, key = GameSettings(own_basis_share=0, basis_additions=5), jax.random.key(0)
    for breadth in (0, 0.5, 1):
        bases = jax.vmap(symmetries.random_basis, (None, None, 0, None))(
            settings, 6, jax.random.split(key, 400), breadth
        )
        orders = BLUEPRINT.random_orders(key, 400, breadth)
        assert abs((bases != np.eye(6)).any((1, 2)).mean() - breadth) < 0.08
        assert abs((orders != np.arange(6)).any(1).mean() - 0.75 * breadth) < 0.08


def test_a_stored_game_is_finished_if_its_moves_make_its_tensor():
    factor = np.array([1, 0, 1, 0, 0, 0], np.uint8)
    item = {name: values[0] for name, values in records.blank(BLUEPRINT, GAMES, 1).items()}
    item["tensor"] = records.pack(game.cube(factor))
    assert not records.is_finished(BLUEPRINT.rules, item)
    item["moves"][0] = records.pack(factor)
    assert records.is_finished(BLUEPRINT.rules, item)
