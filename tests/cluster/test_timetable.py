"""A large fleet's turns end evenly, and a small one's keep their own length."""

import heapq
from collections import Counter

from alphatq.cluster.timetable import TURNS_PER_SECOND, Timetable


def turns_of(workers, length_of, seconds):
    """The start and the least length of each turn, for workers that are all hired at once."""
    timetable, ends, turns = Timetable(), [0.0] * workers, []
    while (now := heapq.heappop(ends)) < seconds:
        turns.append((now, least := timetable.least_seconds(now)))
        timetable.book(now, workers)
        heapq.heappush(ends, now + length_of(least))
    return turns


def test_workers_that_are_hired_at_once_come_back_evenly():
    turns = turns_of(5000, lambda least: max(least, 1), 300)
    each_second = Counter(int(start) for start, _ in turns if start >= 3)
    assert len(each_second) == 297 and max(each_second.values()) <= 2 * TURNS_PER_SECOND + 1
    assert max(each_second[second] for second in range(10, 300)) <= TURNS_PER_SECOND + 2


def test_a_small_fleet_keeps_the_length_of_its_turns():
    assert max(least for _, least in turns_of(16, lambda least: max(least, 1), 60)) < 1


def test_turns_that_end_early_do_not_lengthen_the_others_without_end():
    assert max(least for _, least in turns_of(100, lambda least: 0.1, 60)) < 2.01
