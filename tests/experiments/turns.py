"""Takes a coordinator's turns of search in this process."""

import threading

from alphatq.agent.replay import FINE_TUNING_CAPACITIES, MemoryReplay

REPLAY = MemoryReplay(FINE_TUNING_CAPACITIES)


def finish(turn):
    """Each counts for as long, so that the order of the turns does not depend on the machine."""
    turn.finish(result := turn.task.run(1, threading.Event(), REPLAY), 0.05)
    return result


def take(coordinator):
    """Tells whether there was one."""
    if turn := coordinator.next_turn():
        finish(turn)
    return turn is not None


def take_pressing(coordinator):
    while coordinator.is_pressed:
        assert take(coordinator)
