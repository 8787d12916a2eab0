from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.environment import game
from alphatq.network import model
from alphatq.network.settings import NetworkSettings
from alphatq.network.torso import Torso
from alphatq.tensors import Decomposition, gf2
from tests.environment.reference import SIZE, VARIANTS, factors, seeded

RULES = VARIANTS[1]
SHAPE = {"heads": 2, "head_depth": 4, "width": 16, "blocks": 1}
EVERY_FACTOR = gf2.to_matrix(range(2**SIZE), SIZE)[None]


def position(points):
    state = game.start(RULES, Decomposition(SIZE, tuple(points)).dense())
    return jax.tree.map(lambda x: np.array(x)[None], state)


def noise_like(initialize):
    """Random parameters, since a new network's policy is uniform."""
    rng = np.random.default_rng(0)
    shapes = jax.eval_shape(initialize, jax.random.key(0))
    return jax.tree.map(lambda x: rng.normal(0, 0.3, x.shape).astype(x.dtype), shapes)


@cache
def built(chunk, dtype=jnp.float32):
    network = model.Network(RULES, NetworkSettings(chunk=chunk, **SHAPE), dtype)
    params = noise_like(partial(model.initial_params, network))
    sample = jax.jit(partial(model.sample, network, params, count=2000))
    return jax.jit(partial(model.score, network, params)), sample


@pytest.mark.parametrize("chunk", [2, 5])
@seeded
@given(points=st.lists(factors, max_size=6), seed=st.integers(0, 2**31 - 1))
def test_sampled_and_scored_probabilities_agree(chunk, points, seed):
    score, sample = built(chunk)
    probabilities = np.exp(score(position(points), EVERY_FACTOR)[0][0])
    assert probabilities.sum() == pytest.approx(1, abs=1e-5)
    assert probabilities[0] == 0 and probabilities.max() > 2 / 31
    drawn, log_probabilities, _ = sample(position(points), jax.random.key(seed))
    values = gf2.from_matrix(drawn[0])
    assert np.allclose(np.exp(log_probabilities[0]), probabilities[values], rtol=1e-4)
    assert np.abs(np.bincount(values, minlength=32) / len(values) - probabilities).max() < 0.05


def test_bfloat16_is_close_to_float32():
    exact, rounded = (
        built(5, t)[0](position([3, 9]), EVERY_FACTOR) for t in ("float32", "bfloat16")
    )
    assert rounded[0].dtype == rounded[1].dtype == jnp.float32
    assert 0 < np.abs(np.exp(exact[0]) - np.exp(rounded[0])).max() < 0.03


@pytest.mark.parametrize("torso", ["symmetrized", "fixed-beta", "axial"])
def test_only_a_beta_of_one_half_makes_the_output_symmetric(torso):
    module, states = Torso(RULES, NetworkSettings(torso=torso, **SHAPE), jnp.float32), position([7])
    params = noise_like(lambda key: module.init(key, states))
    grid = jax.jit(module.apply)(params, states)
    assert np.allclose(grid, grid.swapaxes(1, 2), atol=1e-5) == (torso == "fixed-beta")
    assert ("beta_0" in params["params"]) == (torso == "symmetrized")


def test_the_value_is_the_mean_of_the_best_quantiles():
    assert model.risk_seeking(np.arange(8.0), 0.25) == 6.5
    assert model.risk_seeking(np.arange(8.0), 1) == 3.5
