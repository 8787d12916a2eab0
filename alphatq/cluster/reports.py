"""Chooses the games of a turn that the coordinator is told of."""

import random
from typing import Any

from alphatq.agent.actor import Outcome

_STORED_FOR_EACH_REPORTED = 5
"""The coordinator spends some 50 µs on a game, which is far more than the replay does."""


def worth_reporting(outcomes: list[Any], most_stored: int) -> list[Any]:
    """The best game of each tensor, and a random sample of the others for the curves.

    The guide and the policy report whole groups of episodes, and those are all kept.
    """
    sample_size = most_stored // _STORED_FOR_EACH_REPORTED
    if len(outcomes) <= sample_size or not isinstance(outcomes[0], Outcome):
        return outcomes
    places = range(len(outcomes))
    worst_first = sorted(places, key=lambda k: (outcomes[k].finished, outcomes[k].reward))
    best = {outcomes[k].tensor: k for k in worst_first}
    chosen = {*best.values(), *random.sample(places, sample_size)}
    return [outcomes[k] for k in sorted(chosen)]
