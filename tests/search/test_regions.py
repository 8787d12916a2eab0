"""A large graph's regions are walked apart, and merged."""

import random
from functools import partial

from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.search.graphs import LastingWalk, Pilot, tuning
from alphatq.search.graphs.regions import Cutting, walk_in
from alphatq.search.graphs.walkers import walk_by_windows
from tests.search.test_graphs import GO, WORK, agree, random_graph, step_settings
from tests.support import seeds


@settings(max_examples=25)
@given(seeds, st.integers(1, 5))
def test_any_of_the_regions_may_change_and_the_function_stays(seed, count):
    graph, rng = random_graph(seed, 24, 200, 10), random.Random(seed)
    cutting = Cutting(graph, count, rng)
    assert sum(len(region.graph.gates) for region in cutting.regions) == len(graph.gates)
    walks = [
        walk_in(region, partial(walk_by_windows, region.graph, step_settings(seed), WORK, seed), GO)
        for region in cutting.regions
    ]
    merged = cutting.merged([walked if rng.random() < 0.7 else None for walked in walks])
    assert agree(graph, merged.last)
    assert len(set(merged.trail.nodes)) == len(merged.last.gates)


def test_the_gains_of_regions_that_are_away_together_add_up(monkeypatch):
    graph, rng = random_graph(0, 24, 400, 20), random.Random(0)
    monkeypatch.setattr(tuning, "REGION_GATES", len(graph.gates) // 3)
    walk = LastingWalk(graph, 0.0, keeps_trails=True)
    away = [walk.lend(10 * WORK, None, Pilot(), rng) for _ in range(3)]
    assert len(walk.problem.walkers) == 1
    gains = []
    for loan, task in reversed(away):
        assert walk.score == graph.toffolis
        walk.hand_back(loan, walked := task(GO))
        gains.append(loan.round.cutting.regions[loan.region].graph.toffolis - walked.last.toffolis)
    assert sorted(gains)[1] > 0 and walk.score <= graph.toffolis - sum(gains)
    assert not walk.problem.walkers[0].is_busy
