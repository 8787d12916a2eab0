"""The kernels' features, against a plain statement of each on dense tensors."""

import random
from itertools import combinations

import numpy as np
import pytest

from alphatq.pointer import drafts, residuals, survey
from alphatq.pointer.gates import from_columns, to_columns
from alphatq.tensors import Decomposition, essential, gf2
from tests.pointer.tensors import batch_of, random_gates


def dense(gates, size):
    return Decomposition.of(size, gates).dense()


def rank(matrix):
    return len(gf2.Span(gf2.from_matrix(matrix)))


def monomials(tensor):
    return {frozenset(entry) for entry in np.argwhere(tensor).tolist()}


def pairs(tensor):
    return {p for m in monomials(tensor) if len(m) == 3 for p in combinations(sorted(m), 2)}


def root(count):
    return np.sign(count) * abs(count) ** 0.5 / 2


@pytest.mark.parametrize("size", [3, 9, 64, 70])
def test_a_batch_holds_the_tensors_of_its_gates(size):
    gates = random_gates(random.Random(size), size, 5)
    assert from_columns(to_columns(gates, size)) == gates
    batch = batch_of([([(1,)], 2), (gates, size)])
    assert (residuals.fibres_of(batch, 1) == Decomposition.of(size, gates).fibres()).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_survey_counts_monomials_and_ranks(seed):
    rng = random.Random(seed)
    gates = random_gates(rng, size := rng.choice([5, 8, 67]), rng.randint(1, 6))
    tensor = dense(gates, size)
    found, graph = survey.surveyed(batch_of([([], 0), (gates, size)]))
    for i, counts in enumerate(found.counts):
        own = [each for each in monomials(tensor) if i in each]
        by_degree = [sum(len(each) == degree for each in own) for degree in (3, 2, 1)]
        others = set().union(*own) - {i}
        assert counts.tolist() == [*by_degree, rank(tensor[i]), len(others)]
        assert set(graph.sources[graph.targets == i]) == others
    whole, live = Decomposition.of(size, gates), graph.is_live.sum()
    assert found.is_alternating[1] == whole.is_alternating
    assert graph.features[0, 10] == pytest.approx(1 - essential(whole).inner.dimension / live)


@pytest.mark.parametrize("seed", range(40))
def test_an_entrys_features_are_what_playing_it_would_change(seed):
    rng = random.Random(seed)
    size = 66 if seed % 10 == 0 else rng.randint(4, 8)
    gates = random_gates(rng, size, rng.randint(2, 7), ranks=(3,) if seed % 2 else (1, 2, 3))
    tensor, (found, _) = dense(gates, size), survey.surveyed(batch_of([(gates, size)]))
    draft, checked = drafts.blank_drafts(np.zeros(1, np.int64), size), 0

    def left_by(columns):
        factors = [gf2.from_matrix(columns[None] >> f & 1)[0] for f in range(draft.ranks[0])]
        return tensor ^ dense([factors], size)

    for _ in range(7):
        choices = drafts.choices_of(found, draft, np.zeros(1, np.int64), 999)
        entries = [k for k, action in enumerate(choices.actions) if action != drafts.STOP]
        for k in rng.sample(entries, min(len(entries), 4)) if draft.ranks[0] else ():
            (i, f), columns = divmod(int(choices.actions[k]), 3), draft.columns[0].copy()
            columns[i] |= 1 << f
            old, new = left_by(draft.columns[0]), left_by(columns)
            removed, added = monomials(old) - monomials(new), monomials(new) - monomials(old)
            changes = [rank(b) - rank(a) for a, b in zip(old, new, strict=True)]
            own = changes.pop(i)
            expected = [
                *(root(sum(len(m) == 3 for m in each)) for each in (removed, added)),
                *(root(sum(len(m) < 3 for m in each)) for each in (removed, added)),
                root(len(pairs(new)) - len(pairs(old))),
                root(sum(-change for change in changes if change < 0)),
                root(sum(change for change in changes if change > 0)),
                own / 2,
            ]
            assert choices.features[k, [6, 7, 9, 10, 11, 12, 13, 14]] == pytest.approx(expected)
            checked += 1
        if entries:
            drafts.take_action.py_func(draft, 0, choices.actions[rng.choice(entries)])
    assert checked
