"""The logic walk keeps a graph's function: in each move, by windows, and from each start."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.search.driver import Budget
from alphatq.search.graphs import Graph, WalkGoal, moves, search_graphs, table_starts, tuning
from alphatq.search.graphs.bounds import toffoli_bound
from alphatq.search.graphs.starts import algebraic_normal_form, davio_diagram
from alphatq.search.graphs.vectors import vector_rows
from alphatq.search.graphs.walkers import fits_whole, walk_by_windows, walk_on_samples, walk_whole
from alphatq.search.graphs.wide_graph import widened
from alphatq.search.graphs.window_cuts import cut_window
from alphatq.search.graphs.window_growth import grow_window
from alphatq.tensors import gf2
from alphatq.tensors.random_words import random_stream
from alphatq.tensors.sat import TooHardError
from tests.support import seeds

GO = np.zeros(1, np.int64)
WORK = 2 * 10**6


def outputs_at(graph, x):
    """The outputs and the sign for one input, bit by bit."""
    nodes = 1 | x << 1
    for node, (a, b) in enumerate(graph.gates, graph.first_gate):
        nodes |= ((nodes & a).bit_count() & (nodes & b).bit_count() & 1) << node
    return [(nodes & mask).bit_count() & 1 for mask in (*graph.outputs, graph.sign)]


def rows_of(inputs):
    """All of them if they are few. Otherwise some with few ones, many ones, and about half."""
    if inputs <= 9:
        return range(2**inputs)
    rng = random.Random(0)
    pairs = [(rng.getrandbits(inputs), rng.getrandbits(inputs)) for _ in range(100)]
    return [row for a, b in pairs for row in (a, a & b, a | b)]


def agree(first, second):
    return all(outputs_at(first, x) == outputs_at(second, x) for x in rows_of(first.inputs))


def random_graph(seed, inputs, gates, outputs=3, reach=12):
    """Each mask has a few of the latest nodes, so that there are windows to find."""
    rng = random.Random(seed)

    def mask(nodes):
        near = range(max(nodes - reach, 1), nodes)
        chosen = {rng.choice(near) for _ in range(rng.randint(1, 3))}
        chosen |= {rng.randint(1, inputs)} if rng.random() < 0.3 else set()
        return sum(1 << node for node in chosen) | rng.getrandbits(1)

    end = 1 + inputs + gates
    products = tuple((mask(nodes), mask(nodes)) for nodes in range(1 + inputs, end))
    ends = tuple(mask(end) for _ in range(outputs))
    return Graph(inputs, products, ends, mask(end) * (seed % 2)).pruned()


def conjunction(inputs):
    gates = [(2, 4), *((1 << inputs + i - 1, 2 << i) for i in range(2, inputs))]
    return Graph(inputs, tuple(gates), (1 << inputs + len(gates),))


def step_settings(seed):
    return tuning.drawn_settings(random.Random(seed), 0.0)


@settings(max_examples=40)
@given(seeds, st.sampled_from([3, 6, 9, 10, 13]), st.sampled_from([5, 30, 70, 200]))
def test_the_walk_keeps_the_function(seed, inputs, gates):
    graph = random_graph(seed, inputs, gates)
    walked = walk_whole(graph, step_settings(seed), WORK, 0, seed, GO)
    assert agree(graph, walked.best) and agree(graph, walked.last)
    assert walked.best.toffolis <= min(graph.toffolis, walked.last.toffolis)
    assert walked.best.pruned() == walked.best


@pytest.mark.parametrize("move", range(moves.FLIP + 1))
def test_each_move_changes_the_graph_and_keeps_its_function(move):
    graph = random_graph(1, 8, 60, outputs=6)
    shares = tuple(float(each == move) for each in range(moves.FLIP + 1))
    hot = step_settings(0)._replace(shares=shares, temperature=1.0)
    walked = walk_whole(graph, hot, WORK, 0, 0, GO)
    assert walked.last != graph
    assert agree(graph, walked.last)


def test_a_graph_that_fills_the_walks_arrays_is_walked():
    """No gate is spare, so a hot walk grows it to the last node."""
    pairs = [(a, b) for a in range(2, 2**10, 2) for b in range(2, a, 34)]
    gates = tuple(random.Random(0).sample(pairs, 490))
    graph = Graph(9, gates, tuple(1 << node for node in range(10, 500)))
    assert fits_whole(graph) and not fits_whole(replace(graph, gates=(*gates, gates[0])))
    walked = walk_whole(graph, step_settings(0)._replace(temperature=5.0), 10 * WORK, 0, 0, GO)
    assert walked.last.truth_tables() == graph.truth_tables()


def test_unspecified_outputs_are_chosen_and_the_others_kept():
    graph, rng = random_graph(2, 7, 60, outputs=4), random.Random(0)
    free = tuple(rng.getrandbits(128) | rng.getrandbits(128) for _ in graph.outputs)
    walked = walk_whole(replace(graph, unspecified=free), step_settings(0), 10 * WORK, 0, 0, GO)
    changes = [a ^ b for a, b in zip(graph.truth_tables(), walked.best.truth_tables(), strict=True)]
    assert any(changes)
    assert not any(change & ~allowed for change, allowed in zip(changes, (*free, 0), strict=True))


@settings(max_examples=15)
@given(seeds, st.sampled_from([17, 40, 200]), st.sampled_from([40, 300, 700]))
def test_windows_keep_the_function(seed, inputs, gates):
    graph = random_graph(seed, inputs, gates, outputs=gates // 8, reach=4 + seed % 8)
    walked = walk_by_windows(graph, step_settings(seed), 5 * WORK, seed, GO)
    assert agree(graph, walked.best)
    assert walked.best.toffolis <= graph.toffolis
    for change in walked.trail.changes:
        old, new = (Graph(len(change.leaves()), *side) for side in change.sides())
        assert old.truth_tables() == new.truth_tables()


def test_an_and_of_60_inputs_survives_though_no_sample_sees_it():
    found = search_graphs([conjunction(60)], Budget(effort=300, jobs=1), WalkGoal())[0][0].graph
    ones = 2**60 - 1
    assert found.toffolis == 59
    assert outputs_at(found, ones) == [1, 0]
    assert all(outputs_at(found, ones ^ 1 << i) == [0, 0] for i in range(60))


def test_a_window_counts_its_leaves_by_rank():
    """An S-box of 8 inputs stands behind a dense linear layer of 64."""
    box, rng = random_graph(0, 8, 30, outputs=8, reach=40), random.Random(0)
    images = [1, *(rng.getrandbits(64) << 1 for _ in range(8))]
    images += [1 << 65 + i for i in range(len(box.gates))]
    graph = replace(box, inputs=64).with_masks([gf2.combine(images, mask) for mask in box.masks])
    wide = widened(graph, np.random.default_rng(0))
    vectors = vector_rows(3 * len(wide.is_gate))
    window = grow_window(wide, 65, tuning.WINDOW_SHAPE, random_stream(0), vectors)
    assert len(window) == len(box.gates)
    assert len(cut_window(wide, window).leaves) == 8


def exact_solver(first, second):
    pairs = zip(first.truth_tables(), second.truth_tables(), strict=True)
    return next(((a ^ b).bit_length() - 1 for a, b in pairs if a != b), None)


def test_a_walk_on_samples_learns_the_input_that_they_miss():
    """The output is 1 on one input of 2²⁰, which is neither mostly 0 nor mostly 1."""
    plain = conjunction(20)
    gates = tuple((a, b ^ number % 2) for number, (a, b) in enumerate(plain.gates))
    graph, refuted = replace(plain, gates=gates), []

    def solver(first, second):
        refuted.append(exact_solver(first, second))
        return refuted[-1]

    walked = walk_on_samples(graph, None, solver, step_settings(0), 2 * 10**8, 0, GO)
    assert walked.best.truth_tables() == graph.truth_tables()
    assert graph.truth_tables()[0].bit_length() - 1 in refuted
    assert walked.samples.pool_size > tuning.FIRST_POOL


@settings(max_examples=8)
@given(seeds)
def test_each_stride_on_samples_keeps_the_function(seed):
    graph = random_graph(seed, 18, 80, outputs=10, reach=5)
    walked = walk_on_samples(graph, None, exact_solver, step_settings(seed), 10**8, seed, GO)
    steps = [[Graph(18, *side) for side in change.sides()] for change in walked.trail.changes]
    assert all(old.truth_tables() == new.truth_tables() for old, new in steps)
    assert walked.best.truth_tables() == graph.truth_tables()
    assert walked.best.toffolis < graph.toffolis


def test_a_stride_that_the_solver_cannot_settle_is_taken_back():
    def solver(first, second):
        raise TooHardError

    graph = random_graph(0, 18, 80, outputs=10, reach=5)
    assert walk_on_samples(graph, None, solver, step_settings(0), 10**8, 0, GO).best == graph


@given(seeds, st.integers(0, 6))
def test_the_normal_form_sums_to_the_table(seed, inputs):
    table = random.Random(seed).getrandbits(2**inputs)
    monomials = list(gf2.bits(algebraic_normal_form(table, inputs)))
    assert all(table >> x & 1 == sum(m & x == m for m in monomials) % 2 for x in range(2**inputs))


@settings(max_examples=25)
@given(seeds, st.integers(2, 7))
def test_every_start_has_the_function_and_none_is_below_the_bound(seed, inputs):
    graph = random_graph(seed, inputs, 25)
    order = random.Random(seed).sample(range(inputs), inputs)
    walked = walk_whole(graph, step_settings(seed), WORK, 0, seed, GO).best
    for start in (*table_starts(graph, order), davio_diagram(graph, order), walked):
        assert agree(graph, start)
        assert start.toffolis >= toffoli_bound(graph)


def test_the_bound_is_met_by_a_conjunction():
    assert toffoli_bound(conjunction(9)) == 8


@pytest.mark.parametrize("inputs", [8, 30])
def test_an_effort_repeats_on_any_number_of_threads(inputs):
    graphs = [random_graph(seed, inputs, 90, outputs=12, reach=4) for seed in (3, 4, 3)]

    def best(seed, jobs):
        found = search_graphs(graphs, Budget(effort=1500, seed=seed, jobs=jobs), WalkGoal())
        return [finalists[0].graph for finalists in found]

    once = best(0, 1)
    assert once == best(0, 3) != best(1, 1)
    assert once[0] is once[2]
    assert all(a.toffolis < b.toffolis and agree(a, b) for a, b in zip(once, graphs, strict=True))
