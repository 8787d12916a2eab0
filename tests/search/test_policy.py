"""The logic walk under a policy: it keeps the function, obeys the weights and records tries."""

import numpy as np
import pytest
from hypothesis import given, settings

from alphatq.errors import InputError
from alphatq.search import Budget
from alphatq.search.graphs import Pilot, WalkGoal, moves, search_graphs, tuning
from alphatq.search.graphs.tries import credited
from alphatq.search.graphs.walkers import walk_by_windows, walk_whole
from alphatq.search.guided.guide import shipped_guide
from alphatq.search.policy import Policy, shipped_policy
from tests.search.test_graphs import GO, WORK, agree, random_graph, step_settings
from tests.support import seeds

FIRST_MOVE, IS_NARROW = 19, 27


def policy_that_scores(feature, weight):
    arrays = {name: np.zeros_like(array) for name, array in shipped_policy().arrays.items()}
    arrays["hidden/kernel"][feature, 7], arrays["output/kernel"][7] = 1, weight
    return Policy(arrays)


def tries_under(policy):
    pilot = Pilot(policy, records=True)
    return walk_whole(random_graph(0, 9, 150, 12), step_settings(0), 10**8, 0, 0, GO, pilot).tries


@settings(max_examples=25)
@given(seeds)
def test_a_steered_walk_keeps_the_function_whole_and_by_windows(seed):
    pilot = Pilot(shipped_policy(), records=bool(seed % 2))
    small, wide = random_graph(seed, 7, 40), random_graph(seed, 30, 120)
    walked = walk_whole(small, step_settings(seed), WORK, 0, seed, GO, pilot)
    assert agree(small, walked.best) and agree(small, walked.last)
    assert agree(wide, walk_by_windows(wide, step_settings(seed), WORK, seed, GO, pilot=pilot).best)


def test_recording_changes_no_step():
    graph, walks = random_graph(0, 9, 150, 12), []
    for records in (False, True):
        pilot = Pilot(shipped_policy(), records)
        walks.append(walk_whole(graph, step_settings(0), 10**8, 0, 0, GO, pilot))
    assert walks[0].last == walks[1].last != graph
    assert walks[0].tries is None and len(walks[1].tries.work) == tuning.SAMPLED_TRIES


@pytest.mark.parametrize("feature", [FIRST_MOVE + moves.NEW_PRODUCT, IS_NARROW])
def test_the_kernel_takes_the_tries_that_score_most(feature):
    shunned, drawn, sought = (
        tries_under(policy_that_scores(feature, weight)).features[:, feature].mean()
        for weight in (-20, 0, 20)
    )
    assert shunned < 0.01 and 0.1 < drawn < 0.3 and sought > 0.6


def test_a_sample_of_tries_has_the_weight_of_all():
    tries = tries_under(shipped_policy())
    assert np.allclose(tries.rewards + tries.work, 2)
    assert tries.rewards.mean() == pytest.approx(1, abs=0.1)
    assert 0.2 < (tries.rewards > 0).mean() < 0.9 and np.abs(tries.features).max() < 5


def test_a_saving_is_credited_to_the_tries_that_led_to_it():
    credits = credited(falls=np.array([0, 0, -1, 1, 2]), parents=np.array([-1, 0, -1, 1, 0]))
    discount = tuning.DISCOUNT
    assert credits == pytest.approx([discount + discount**2, discount, 0, 1, 1])


def test_a_steered_search_with_an_effort_repeats_on_any_number_of_cores():
    graphs = [random_graph(0, 8, 80, 8)]
    one, two, unsteered = (
        search_graphs(graphs, Budget(effort=800, jobs=jobs), WalkGoal(policy=policy))[0][0].graph
        for jobs, policy in ((1, shipped_policy()), (2, shipped_policy()), (1, None))
    )
    assert one == two != unsteered


def test_a_policy_is_read_as_it_was_written_and_a_guide_is_none(tmp_path):
    (path := tmp_path / "weights.npz").write_bytes(shipped_policy().to_bytes())
    assert np.array_equal(Policy.read(path).weights, shipped_policy().weights)
    path.write_bytes(shipped_guide().to_bytes())
    with pytest.raises(InputError, match=r"weights\.npz: not a policy"):
        Policy.read(path)
