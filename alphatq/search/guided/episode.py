"""An episode: a walk of several bursts, before each of which the guide sets the energy."""

from typing import NamedTuple

import numpy as np

from alphatq.search import tuning
from alphatq.search.guided.guide import Guide, energy_of
from alphatq.search.guided.view import View, view_of
from alphatq.search.guided.walk import GuidedWalk

_WORK_PER_VIEW, _WORK_PER_PAIR = 300_000, 10


class Burst(NamedTuple):
    view: View
    outputs: np.ndarray
    """The guide's, before the noise."""
    least: int
    """The fewest terms by its end."""
    work: int


def play(
    walk: GuidedWalk, guide: Guide, noise: np.ndarray, goal: int, stop: np.ndarray
) -> list[Burst]:
    """`noise` is added to the guide's outputs throughout. It ends early at `goal` terms."""
    work = tuning.BURST_WORK_PER_PAIR * walk.least**2
    work = min(max(work, tuning.LEAST_BURST_WORK), tuning.MOST_BURST_WORK)
    looking = _WORK_PER_VIEW + _WORK_PER_PAIR * walk.terrain.joint.size
    bursts: list[Burst] = []
    while len(bursts) < tuning.BURSTS and walk.least > max(goal, 1) and not stop[0]:
        outputs = guide.outputs(view := view_of(walk))
        done = walk.burst(energy_of(outputs + noise), goal, work, stop)
        bursts.append(Burst(view, outputs, walk.least, done + looking))
    return bursts
