"""Every kind of move keeps the tensor."""

import itertools
import random

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.search import mixed
from alphatq.search.toffoli.basis import sparsest_basis
from alphatq.search.toffoli.factors import merge_shared_factors
from alphatq.search.toffoli.flips import flip_walk
from alphatq.search.tuning import WalkSettings
from alphatq.search.waring import exact, point_set, sieve, squares
from alphatq.search.waring.lanes import LANES
from alphatq.search.waring.patches import split_patch
from alphatq.search.waring.walk import walk
from alphatq.tensors import CostModel, Decomposition, gf2
from tests.support import random_decomposition, same_plain_tensor, scrambled, seeds, sparse_scheme

GO = np.zeros(1, np.int64)
dimensions = st.sampled_from([4, 7, 12, 40, 41, 64, 65, 130])


@settings(max_examples=60)
@given(seeds, dimensions, st.integers(0, 3), st.integers(0, 30), st.integers(10**3, 10**7))
def test_the_walk_keeps_the_tensor(seed, d, t, drift, work):
    start = sparse_scheme(seed, d, d // 2 + 2) + random_decomposition(seed, d, t)
    found, _ = walk(start, 0, work, seed, GO, WalkSettings(drift=drift, slack=seed % 5))
    assert same_plain_tensor(found, start)
    assert len(found.t) <= len(start.points)


@numba.njit
def _nullities(s, firsts, seconds, out):
    squares.eliminate(s)
    squares.hash_wedges(s)
    sieve.nullities(s, firsts, seconds, out)


@pytest.mark.parametrize("d", [9, 45, 70])
def test_the_sieve_gives_the_nullity(d):
    points = [0, *scrambled(sparse_scheme(d, d, d), d).points]
    pairs = random.Random(d).sample(list(itertools.combinations(range(20), 2)), LANES)
    out = np.zeros(LANES, np.int64)
    _nullities(point_set.new_point_set(points[1:], d, 0), *np.array(pairs).T.copy(), out)

    def outer(u, v):
        return sum(v << d * i for i in gf2.bits(u))

    span = [outer(a, a) for a in points]
    for (i, j), nullity in zip(pairs, out, strict=True):
        z = points[i] ^ points[j]
        wedges = [outer(z, 1 << b) ^ outer(1 << b, z) for b in range(d)]
        assert nullity == d - len(gf2.Span(span + wedges)) + len(gf2.Span(span))


@settings(max_examples=60)
@given(seeds, dimensions, st.sampled_from([5, 500]))
def test_toffoli_moves_keep_the_tensor(seed, d, patience):
    start = sparse_scheme(seed, d, d + 3)
    for found in (merge_shared_factors(start), flip_walk(start, 0, 10**6, seed, GO, patience)[0]):
        assert same_plain_tensor(found, start)
        assert len(found.ccz) <= len(start.ccz)
    assert same_plain_tensor(sparsest_basis(start.expanded(), 10**6, seed, GO, 2.0)[0], start)


def test_terms_with_a_common_factor_take_half_the_rank():
    star = Decomposition.of(7, [(1, 2 << i, 2 << j) for i in range(6) for j in range(i)])
    assert len(merge_shared_factors(scrambled(star, 0)).ccz) == 3


@given(seeds, st.integers(3, 8), st.sampled_from([CostModel.FACTORY, CostModel.JONES]))
def test_trades_between_kinds_keep_the_tensor(seed, d, model):
    start, rng = random_decomposition(seed, d, 6, 2, 2), random.Random(seed)
    gathered = mixed.gather(start.expanded(), model, rng)
    assert same_plain_tensor(gathered, start)
    assert gathered.cost(model) <= len(start.points)
    assert same_plain_tensor(mixed.shake(start, rng), start)
    assert (start + mixed.quadratic_part(start, rng)).is_alternating


def test_a_patch_and_the_rest_are_the_whole():
    start = sparse_scheme(0, 300, 400)
    patch, rest = split_patch(start, random.Random(0))
    assert sorted(patch.t + rest.t) == sorted(start.points)
    assert 50 < len(patch.t) <= 400


@settings(max_examples=20)
@given(seeds, st.integers(1, 6))
def test_no_walk_beats_the_exact_rank(seed, d):
    start = random_decomposition(seed, d, 30)
    shortest = exact.shortest(start)
    assert same_plain_tensor(shortest, start)
    assert len(shortest.t) <= len(walk(start, 0, 10**7, seed, GO, WalkSettings())[0].t)
