"""The guided walk keeps the tensor under any energy, and the guide is blind to order and size."""

import random
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.errors import InputError
from alphatq.search import Budget, Engines, search
from alphatq.search.guided import energy
from alphatq.search.guided.guide import Guide, energy_of, shipped_guide
from alphatq.search.guided.terrain import Terrain
from alphatq.search.guided.view import view_of
from alphatq.search.guided.walk import GuidedWalk
from alphatq.search.toffoli.scheme import hashed_factors
from alphatq.tensors import CostModel, Decomposition, Embedding, gf2
from alphatq.tensors.decomposition import points_of
from tests.support import polynomial_product, same_plain_tensor, scrambled, seeds, sparse_scheme

GO = np.zeros(1, np.int64)


def walk_on(tensor, seed=0):
    terrain = Terrain.of(tensor, seed)
    return GuidedWalk(terrain, terrain.embedding.inner, seed)


@settings(max_examples=60)
@given(seeds, st.sampled_from([4, 7, 12, 30, 64, 65, 140]), st.sampled_from([1, 2, 5]))
def test_bursts_keep_the_tensor_under_any_energy(seed, d, density):
    start, rng = sparse_scheme(seed, d, density * d), np.random.default_rng(seed)
    walk, before = walk_on(start, seed), len(start.ccz)
    for _ in range(3):
        walk.burst(energy_of(rng.normal(0, rng.choice([0.3, 3]), energy.SIZE)), 0, 10**6, GO)
        found = walk.terrain.embedding.lift(walk.best)
        assert same_plain_tensor(found, start) if d <= 30 else found.same_tensor(start)
        assert len(walk.best.ccz) == walk.least <= before
        before = walk.least


def test_dependent_terms_through_a_point_are_shortened_with_no_flip():
    """No two of them share a plane."""
    walk = walk_on(Decomposition(6, ccz=((1, 2, 8), (1, 4, 16), (1, 6, 32))))
    walk.burst(energy_of(np.zeros(energy.SIZE)), 0, 0, GO)
    assert (walk.least, walk.flip_share) == (2, 0)


@numba.njit
def _shape_energy(weights, rows):
    return energy.shape_energy(weights, rows, 0, 1, 2, 3)


@given(seeds, st.sampled_from([9, 100]))
def test_a_terms_energy_is_what_its_table_says(seed, d):
    rng = random.Random(seed)
    a, b, c, e = (sum(1 << i for i in rng.sample(range(d), rng.randint(1, 3))) for _ in range(4))
    sides = [rng.randrange(3) for _ in range(d)]
    salts = [rng.randrange(1, 2**energy.SIDE_BITS) << energy.SIDE_BITS * side for side in sides]
    rows = hashed_factors(Decomposition(d, ccz=((a, b, c), (e, a, b))), seed, salts)
    term, masks = (a, b, c ^ e), [sum(1 << i for i in range(d) if sides[i] == s) for s in range(3)]
    support = (a | b | c ^ e).bit_count()
    lightest = sum(sorted(point.bit_count() for point in points_of(term))[:2])
    mixed = sum(len(gf2.Span(factor & mask for factor in term)) > 1 for mask in masks)
    assert (
        _shape_energy(np.array([1.0, 100, 10_000]), rows)
        == support + 100 * lightest + 10_000 * mixed
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_sides_of_a_bilinear_map_are_found_in_any_order(seed):
    tensor = polynomial_product(5, 7)
    order = random.Random(seed).sample(range(tensor.dimension), tensor.dimension)
    terrain = Terrain.of(tensor.mapped([1 << i for i in order], tensor.dimension), seed)
    assert not terrain.clashes.any()
    assert sorted(Counter(terrain.sides.tolist()).values()) == [5, 7, 11]


@pytest.mark.parametrize("d", [6, 30, 200])
def test_the_guide_is_blind_to_the_order_of_variables(d):
    first = walk_on(sparse_scheme(d, d, 2 * d))
    size, old = len(first.terrain.sides), first.terrain
    order = np.random.default_rng(d).permutation(size)
    moved = old.embedding.inner.mapped([1 << i for i in np.argsort(order).tolist()], size)
    terrain = Terrain(Embedding(moved, (), size), old.joint[order][:, order], 2 - old.sides[order])
    second, guide = GuidedWalk(terrain, moved, 1), shipped_guide()
    assert np.allclose(view_of(first).variables[order], view_of(second).variables)
    assert np.allclose(guide.outputs(view_of(first)), guide.outputs(view_of(second)), atol=1e-6)


@pytest.mark.parametrize("scramble", [False, True])
def test_the_shipped_guide_beats_the_unguided_search_and_gets_the_credit(scramble):
    tensor = scrambled(polynomial_product(7, 8), 0) if scramble else polynomial_product(7, 8)
    tensor, budget = tensor.expanded() if scramble else tensor, Budget(effort=15_000)
    (plain,) = search([tensor], CostModel.FACTORY, budget)
    (guided,) = search([tensor], CostModel.FACTORY, budget, Engines(guide=shipped_guide()))
    assert len(guided.decomposition.ccz) < 0.85 * len(plain.decomposition.ccz)
    assert (guided.engine, plain.engine != "guide") == ("guide", True)


def _saved(**changes):
    def write(path):
        np.savez(path, **({"format": 1, **shipped_guide().arrays} | changes))

    return write


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "cannot read: No such file"),
        (lambda path: path.write_text("weights"), "not a guide"),
        (lambda path: path.write_bytes(shipped_guide().to_bytes()[:-200]), "not a guide"),
        (lambda path: np.savez(path, other=np.ones(3)), "no format version"),
        (_saved(format=2), "later alphatq"),
        (_saved(**{"outputs/bias": np.ones(3)}), "not the layers of a guide"),
        (_saved(**{"outputs/bias": np.full(energy.SIZE, np.nan)}), "not all finite"),
        (_saved(**{"outputs/bias": np.array([print] * energy.SIZE)}), "not a guide"),
        (lambda path: np.savez_compressed(path, big=np.zeros(10**7)), "past the limit"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, write, cause):
    write(path := tmp_path / "mine.npz")
    with pytest.raises(InputError, match=f"mine.npz: .*{cause}"):
        Guide.read(path)


def test_a_guide_survives_its_file(tmp_path):
    guide = Guide({name: array + 1 for name, array in shipped_guide().arrays.items()})
    (path := tmp_path / "guide.npz").write_bytes(guide.to_bytes())
    assert all(np.array_equal(a, guide.arrays[name]) for name, a in Guide.read(path).arrays.items())


def test_a_search_goes_on_from_a_known_scheme_of_a_direct_sum():
    one, engines = polynomial_product(4, 4), Engines(guide=shipped_guide())
    d = one.dimension
    halves = [[1 << i + shift for i in range(d)] for shift in (0, d)]
    (short,) = search([one], CostModel.FACTORY, Budget(effort=3000), engines)
    start = one.mapped(halves[0], 2 * d) + polynomial_product(4, 4).mapped(halves[1][::-1], 2 * d)
    known = short.decomposition.mapped(halves[0], 2 * d) + one.mapped(halves[1][::-1], 2 * d)
    (kept,) = search([start], CostModel.FACTORY, Budget(effort=0), engines, known=[known])
    (found,) = search([start], CostModel.FACTORY, Budget(effort=3000), engines, known=[known])
    assert (len(kept.decomposition.ccz), len(found.decomposition.ccz)) == (9 + 16, 9 + 9)
    assert same_plain_tensor(found.decomposition, start)
