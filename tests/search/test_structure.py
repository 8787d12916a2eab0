import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.search.fields.interpolation import interpolate, plans
from alphatq.search.fields.recognition import recognize
from alphatq.search.fields.rings import Ring, multiplication_tensor
from alphatq.search.summands import evident_summands, find_structure, join
from alphatq.search.waring.gluing import glue
from alphatq.tensors import Decomposition
from tests.support import random_decomposition, same_plain_tensor, scrambled, seeds

CCZ = Decomposition(3, ccz=((1, 2, 4),))


def direct_sum(parts):
    d, shifted = sum(part.dimension for part in parts), []
    for i, part in enumerate(parts):
        offset = sum(earlier.dimension for earlier in parts[:i])
        shifted.append(part.mapped([1 << offset + k for k in range(part.dimension)], d))
    return sum(shifted, Decomposition(d)), shifted


@settings(max_examples=20)
@given(seeds, st.booleans())
def test_summands_are_found_in_any_basis(seed, with_t):
    fields = [multiplication_tensor(Ring(k, 1)) for k in (2, 2, 3)]
    total = direct_sum([CCZ, CCZ, *fields, *[Decomposition(1, (1,))] * with_t])[0]
    hidden = Decomposition.from_dense(scrambled(total, seed).dense())
    parts = find_structure(hidden, seed).summands
    assert sorted(part.inner.dimension for part in parts) == [1] * with_t + [3, 3, 6, 6, 9]
    lifted = (part.lift(part.inner) for part in parts)
    assert same_plain_tensor(sum(lifted, Decomposition(hidden.dimension)), hidden)


@given(seeds)
def test_evident_summands_add_up(seed):
    tensor = random_decomposition(seed, 14, 3, 1, 2)
    lifted = (part.lift(part.inner) for part in evident_summands(tensor))
    assert same_plain_tensor(sum(lifted, Decomposition(14)), tensor)


@pytest.mark.parametrize("lone_t", [0, 1])
def test_joining_saves_a_t_gate_for_each_further_part(lone_t):
    total, parts = direct_sum([CCZ] * 5 + [Decomposition(1, (1,))] * lone_t)
    joined = join([part.expanded() for part in parts], total.dimension)
    assert same_plain_tensor(joined, total)
    assert len(joined.t) == 6 * 5 + 1


@settings(max_examples=25)
@given(seeds, st.sampled_from([2, 3, 4, 5, 6, 7, 8, 9, 12]))
def test_a_field_is_recognized_in_any_basis_and_every_plan_multiplies(seed, k):
    tensor, rng = scrambled(multiplication_tensor(Ring(k, 1)), seed), random.Random(seed)
    product = recognize(tensor, find_structure(tensor, seed).generator)
    assert product.degree == k
    for plan in plans(k, lambda ring: rng.uniform(1, 2) * ring.size):
        blocks = {ring: multiplication_tensor(ring) for ring in plan[1]}
        parts = interpolate(product, plan, blocks, rng)
        assert same_plain_tensor(sum(parts, Decomposition(3 * k)), tensor)
        assert same_plain_tensor(glue(parts, rng, 10**6), tensor)


def test_a_ring_that_is_no_field_is_not_taken_for_one():
    tensor = multiplication_tensor(Ring(1, 3))
    assert recognize(tensor, find_structure(tensor, 0).generator) is None


def test_gluing_closes_a_cycle_of_blocks():
    planes = [(1, 2), (4, 8), (1 ^ 4, 16)]  # the three first factors sum to zero
    parts = [Decomposition(8, ccz=((*plane, 32 << i),)) for i, plane in enumerate(planes)]
    glued = glue(parts, random.Random(0), 10**7)
    assert same_plain_tensor(glued, sum(parts, Decomposition(8)))
    assert len(glued.t) <= 3 * 8 - 3 * 2
