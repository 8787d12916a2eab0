import random

import pytest

from alphatq.pointer import tuning
from alphatq.pointer.lines import Lines
from alphatq.pointer.openings import GameOpening, resumed_opening
from alphatq.tensors import CostModel, Decomposition
from tests.pointer.tensors import random_gates

UNITS = [1 << i for i in range(12)]


def with_a_game(gates, model=CostModel.FACTORY):
    lines = Lines(model, 12)
    assert lines.begin(gates)
    rng = random.Random(0)
    return lines, next(line for line in iter(lambda: lines.drawn(rng), None) if line.gates)


def taking_back(line, *gates):
    return GameOpening(list(gates), UNITS, line.gates, frozenset(gates))


@pytest.mark.parametrize("model", CostModel)
@pytest.mark.parametrize("seed", range(8))
def test_a_line_keeps_its_tensor_whatever_is_played_and_in_whatever_order_it_ends(model, seed):
    rng = random.Random(seed)
    whole = Decomposition.of(12, gates := random_gates(rng, 12, 14))
    (lines, line), under_way, seen = with_a_game(gates, model), [], set()
    first = lines.best_cost
    for _ in range(100):
        under_way.append(resumed_opening(line.gates, 12, rng))
        if len(under_way) > 3:
            opening = under_way.pop(rng.randrange(4))
            part = Decomposition.of(len(opening.basis), opening.gates)
            lines.resume(line, opening, Decomposition.from_dense(part.dense()).terms)
            assert Decomposition.of(12, line.gates).same_tensor(whole)
            seen.add(frozenset(line.gates))
    assert lines.best.same_tensor(whole) and lines.best.cost(model) == lines.best_cost <= first
    assert len(seen) > 1 or model is CostModel.NONE


def test_related_gates_are_taken_back_together():
    related, others = [(1, 2, 4), (1, 2, 8)], [(16, 32, 64), (128, 256, 512)]
    taken = [resumed_opening(related + others, 6, random.Random(k)).taken_back for k in range(40)]
    assert taken.count(set(related)) > 3 * taken.count(set(others))


def test_a_late_game_counts_only_if_it_is_cheaper():
    lines, line = with_a_game([(1, 2, 4), (1, 8, 16), (1, 2, 32)])
    tie, gain = taking_back(line, (1, 2, 4), (1, 8, 16)), taking_back(line, (1, 2, 4), (1, 2, 32))
    assert not lines.resume(line, tie, [(1, 2 ^ 8, 4), (1, 8, 4 ^ 16)])
    moved = list(line.gates)
    assert (1, 2, 4) not in moved
    assert not lines.resume(line, tie, [(1, 2, 4 ^ 16), (1, 2 ^ 8, 16)])
    assert line.gates == moved
    assert lines.resume(line, gain, [(1, 2, 4 ^ 32)])
    assert set(lines.best.ccz) == {(1, 8, 16), (1, 2, 36)}


def test_a_line_rises_only_once_it_has_stood_and_the_best_is_kept():
    lines, line = with_a_game([(1, 2, 12)])
    for _ in range(tuning.GAMES_BEFORE_A_RISE + 1):
        assert line.cost == 2
        assert not lines.resume(line, taking_back(line, (1, 2, 12)), [(1, 2, 4), (1, 2, 8)])
    assert (line.cost, lines.best.ccz) == (4, ((1, 2, 12),))
