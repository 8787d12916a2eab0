"""Walkers that outlast a search."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphatq.search import Budget, Engines, Population, search
from alphatq.search.graphs import Graph, LastingWalk, Pilot
from alphatq.search.graphs.encoding import graph_from_json, graph_to_json
from alphatq.tensors import CostModel, Decomposition


def random_graph(rng, inputs, gates):
    def mask(nodes):
        return sum(
            1 << node
            for node in rng.sample(range(max(nodes - 24 + (nodes > 40) * 19, 0), nodes), 2)
        )

    products = tuple((mask(1 + inputs + k), mask(1 + inputs + k)) for k in range(gates))
    outputs = tuple(1 << inputs + k for k in range(gates - 5, gates + 1))
    return Graph(inputs, products, outputs, mask(1 + inputs + gates)).pruned()


def stored(data):
    return json.loads(json.dumps(data))


def lend(walk, rng):
    walker, task = walk.lend(10**7, None, Pilot(), rng)
    return walker, task(np.zeros(1, np.int64))


@given(st.randoms(), st.integers(2, 70), st.integers(6, 40))
def test_a_graph_is_read_as_it_was_written(rng, inputs, gates):
    graph = random_graph(rng, inputs, gates)
    assert graph_from_json(stored(graph_to_json(graph))) == graph


def test_a_graph_with_a_cycle_is_refused():
    with pytest.raises(ValueError, match="later node"):
        graph_from_json(graph_to_json(Graph(2, ((2, 8),), (8,))))


@pytest.mark.parametrize(("inputs", "keeps_trails"), [(6, False), (20, False), (20, True)])
def test_walkers_that_come_back_in_any_order_are_stored_with_their_best(inputs, keeps_trails):
    rng = random.Random(inputs)
    walk = LastingWalk(start := random_graph(rng, inputs, 80), 0.0, keeps_trails)
    for _ in range(12):
        away = [lend(walk, rng) for _ in range(4)]
        assert len({walker for walker, _ in away}) == 4
        for walker, walked in rng.sample(away, 4):
            walk.hand_back(walker, walked if rng.random() < 0.8 else None)
    assert not any(walker.is_busy for walker in walk.problem.walkers)
    assert walk.score < start.toffolis and bool(walk.windows) == keeps_trails
    again = LastingWalk.from_json(data := stored(walk.to_json()))
    assert (again.score, again.to_json()) == (walk.score, data)
    again.hand_back(*lend(again, rng))


def test_a_wrong_graph_is_neither_taken_back_nor_loaded():
    rng = random.Random(0)
    walk = LastingWalk(random_graph(rng, 6, 40), 0.0, False)
    walk.hand_back(*lend(walk, rng))
    score, data, (walker, walked) = walk.score, stored(walk.to_json()), lend(walk, rng)
    wrong = replace(walked.last, sign=walked.last.sign ^ 2)
    with pytest.raises(ValueError, match="other outputs"):
        walk.hand_back(walker, walked._replace(last=wrong))
    assert walk.score == score and not walker.is_busy
    data["walkers"][0]["best"] = graph_to_json(wrong)
    with pytest.raises(ValueError, match="other outputs"):
        LastingWalk.from_json(data)


def test_a_search_starts_with_what_the_last_one_left_and_trusts_none_of_it():
    rng, populations = random.Random(0), {}
    tensor = Decomposition.of(9, ([rng.getrandbits(9)] for _ in range(60)))

    def cost(effort, populations):
        engines = Engines(populations=populations)
        (found,) = search([tensor], CostModel.NONE, Budget(effort=effort, jobs=1), engines)
        return len(found.decomposition.t)

    best = cost(3000, populations)
    again = dict(Population.from_json(stored(p.to_json(t))) for t, p in populations.items())
    assert again == populations and cost(1, again) == best < cost(1, {})
    empty = {
        t: p._replace(best=Decomposition(t.dimension), pools=((),) * 3) for t, p in again.items()
    }
    assert cost(1, empty) > best
