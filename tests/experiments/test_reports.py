"""An actor of a large fleet reports few of its games, and never leaves out its best."""

from alphatq.agent.actor import Outcome
from alphatq.experiments.reports import best_and_a_sample
from alphatq.tensors import Decomposition


def game(tensor, reward, finished=True):
    return Outcome(tensor, finished, reward, Decomposition(3), 0)


def test_each_tensors_best_game_is_among_the_few_that_are_reported():
    games = [game(k % 2, -20 - k % 7) for k in range(5000)]
    best = [game(0, -6), game(1, -8), game(2, -50, finished=False)]
    games[1234:1234] = [*best, game(1, -1, finished=False), game(2, -60, finished=False)]
    assert best_and_a_sample(games, 1) == best
    reported = best_and_a_sample(games, 200)
    assert all(each in reported for each in best) and 40 <= len(reported) <= 43


def test_a_small_fleets_games_are_all_reported():
    games = [game(0, -k) for k in range(40)]
    assert best_and_a_sample(games, 200) == games
    assert best_and_a_sample([], 1) == []
