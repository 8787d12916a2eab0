from functools import partial

import jax
import numpy as np
import pytest

from alphatq.environment import demonstrations, game
from alphatq.environment.settings import DemonstrationSettings
from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import points_of
from tests.environment.reference import SIZE, VARIANTS, jitted_step

KEYS = jax.random.split(jax.random.key(0), 400)


def terms_of(demonstration):
    terms = (tuple(filter(None, gf2.from_matrix(rows))) for rows in np.array(demonstration))
    return [term for term in terms if term]


@pytest.mark.parametrize("rules", [VARIANTS[0], VARIANTS[1], VARIANTS[3]])
def test_synthetic_demonstrations_are_varied_and_playable(rules):
    make = partial(demonstrations.synthetic, rules, DemonstrationSettings(toffoli_share=0.6))
    made = [terms_of(each) for each in np.array(jax.jit(jax.vmap(make))(KEYS))]
    moves = {1: 1, 2: 3, 3: 3 if rules.complete_toffolis else 7}
    lengths = [sum(moves[len(term)] for term in terms) for terms in made]
    assert min(lengths) == 1 and 12 <= max(lengths) <= 16
    for terms in made:
        assert all(all(points_of(term)) for term in terms)
        singles = [term for term in terms if len(term) == 1]
        assert len(set(singles)) == len(singles) <= (2 if rules.complete_toffolis else 16)
    with_gadgets = np.mean([any(len(term) > 1 for term in terms) for terms in made])
    assert with_gadgets > 0.7 if rules.gadgets else with_gadgets == 0
    assert {len(term) for terms in made for term in terms} == ({1, 2, 3} if rules.gadgets else {1})


@pytest.mark.parametrize("rules", [VARIANTS[0], VARIANTS[2], VARIANTS[3]])
def test_every_target_move_leads_to_another_position_of_the_demonstration(rules):
    """So following the targets finishes the game, and earns exactly the target value."""
    gadgets = Decomposition(SIZE, t=(21,), cs=((9, 18),), ccz=((1, 2, 4),))
    source = gadgets if rules.gadgets else Decomposition(SIZE, t=(1, 6, 12, 31))
    terms = demonstrations.from_decomposition(rules, source)
    draw = jax.jit(jax.vmap(partial(demonstrations.example, rules, terms, 8)))
    batch = jax.device_get(draw(jax.random.split(jax.random.key(1), 6000)))
    assert np.allclose(batch.weights.sum(1), 1)

    def name(state):
        return np.array(state.residual).tobytes(), np.array(state.loose).tobytes()

    examples = (jax.tree.map(lambda x, i=i: x[i], batch) for i in range(6000))
    positions = {name(example.state): example for example in examples}
    first = positions[name(game.start(rules, source.dense()))]
    assert first.value == -source.cost(rules.model)
    assert np.count_nonzero(first.weights) >= 4
    followed = 0
    for example in positions.values():
        for factor in example.factors[example.weights > 0]:
            state, reward = jitted_step(rules)(example.state, factor)
            if game.is_finished(state):
                assert example.value == reward
            else:
                assert not game.is_over(rules, state)
                assert example.value == reward + positions[name(state)].value
            followed += 1
    assert followed >= 43  # all the moves of the smallest of these graphs


def test_a_decomposition_too_long_for_a_game_is_cut_short():
    source = Decomposition(SIZE, ccz=((1, 2, 4), (1, 8, 16), (2, 4, 8), (2, 8, 16)))
    assert terms_of(demonstrations.from_decomposition(VARIANTS[1], source)) == list(source.ccz[:3])
