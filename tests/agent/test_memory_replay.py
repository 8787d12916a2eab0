import numpy as np

from alphatq.agent.replay import BEST, GAMES, MemoryReplay


def numbered(*numbers):
    return {"number": np.array(numbers), "twice": 2 * np.array(numbers)[:, None]}


def test_a_full_table_drops_its_oldest_items():
    replay = MemoryReplay({GAMES: 3, BEST: 3})
    replay.add(GAMES, numbered(1, 2))
    assert set(replay.sample(GAMES, 50)["number"]) == {1, 2}
    replay.add(GAMES, numbered(3, 4))
    assert set(replay.sample(GAMES, 50)["number"]) == {2, 3, 4}
    replay.add(GAMES, numbered(5, 6, 7, 8, 9))
    drawn = replay.sample(GAMES, 50)
    assert set(drawn["number"]) == {7, 8, 9}
    assert np.array_equal(drawn["twice"][:, 0], 2 * drawn["number"])
    assert (replay.size(GAMES), replay.size(BEST), replay.sample(BEST, 1)) == (3, 0, None)
