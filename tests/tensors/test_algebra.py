import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.tensors import CostModel, Decomposition, essential, gf2, lower_bound, polynomials
from alphatq.tensors.bounds import quadratic_bound, slice_bound
from tests.support import plain_tensor, random_decomposition, same_plain_tensor, seeds

sizes = st.integers(0, 6)
mixtures = st.builds(random_decomposition, seeds, st.integers(1, 9), sizes, sizes, sizes)


@given(st.lists(st.integers(0, 2**70), max_size=12), st.integers(0, 2**12))
def test_a_span_writes_its_members_and_relations_in_the_added_vectors(vectors, selection):
    vectors = [*vectors, *vectors[:2], 0]
    span, member = gf2.Span(vectors), gf2.combine(vectors, selection % (1 << len(vectors)))
    assert gf2.combine(vectors, span.coordinates(member)) == member
    assert len(span) + len(span.relations) == len(vectors)
    assert not any(gf2.combine(vectors, relation) for relation in span.relations)
    assert gf2.transpose(gf2.transpose(vectors, 71), len(vectors)) == vectors


@given(mixtures)
def test_the_dense_tensor_is_the_sum_of_cubes(tensor):
    dense = plain_tensor(tensor)
    assert np.array_equal(tensor.dense(), dense)
    assert tensor.is_alternating == (not np.einsum("iij->ij", dense).any())
    assert same_plain_tensor(Decomposition.from_dense(dense), tensor)
    assert Decomposition.from_json(tensor.to_json()) == tensor
    assert not tensor.same_tensor(tensor + Decomposition(tensor.dimension, (1,)))


@given(mixtures)
def test_the_essential_tensor_has_no_radical_and_lifts_back(tensor):
    embedding = essential(tensor)
    assert len(gf2.Span(embedding.inner.slices())) == embedding.inner.dimension
    assert same_plain_tensor(embedding.lift(embedding.inner), tensor)


@given(mixtures, st.sampled_from(CostModel))
def test_no_decomposition_is_below_a_bound(tensor, model):
    cost = min(tensor.cost(model), len(tensor.points))
    assert max(lower_bound(tensor, model), slice_bound(tensor)) <= cost


def test_the_bounds_of_one_ccz():
    ccz = Decomposition(5, ccz=((1, 6, 24),))
    assert [lower_bound(ccz, model) for model in CostModel] == [7, 2, 4]


@pytest.mark.parametrize("entries", [[(0, 0, 1)], [(0, 0, 1), (0, 1, 0), (1, 0, 0)]])
def test_only_signature_tensors_are_accepted(entries):
    dense = np.zeros((2, 2, 2), int)
    dense[tuple(zip(*entries, strict=True))] = 1
    with pytest.raises(ValueError, match="symmetric"):
        Decomposition.from_dense(dense)


def test_irreducible_polynomials_are_as_many_as_gauss_counted():
    assert [len(list(polynomials.irreducibles(k))) for k in range(2, 9)] == [1, 2, 3, 6, 9, 18, 30]


@given(seeds, st.integers(0, 6), st.integers(0, 2), st.integers(0, 2))
def test_the_quadratic_bound_is_below_the_cost_of_any_decomposition(seed, t, cs, ccz):
    tensor = random_decomposition(seed, 12, t, cs, ccz)
    for model in CostModel:
        assert quadratic_bound(essential(tensor).inner, model) <= tensor.cost(model)


def test_the_quadratic_bound_is_met_by_a_controlled_cs():
    assert quadratic_bound(Decomposition(3, (4, 5, 6, 7)), CostModel.JONES) == 4
