"""Chooses which of an agent's games the coordinator is told of, after a turn in a fleet."""

import random

from alphatq.agent.actor import Outcome

_STORED_FOR_EACH_REPORTED = 5
"""The coordinator spends some 50 µs on a game, which is far more than the replay does."""


def best_and_a_sample(outcomes: list[Outcome], most_stored: int) -> list[Outcome]:
    """The best game of each tensor, and a random sample of the others for the curves."""
    sample_size = most_stored // _STORED_FOR_EACH_REPORTED
    if len(outcomes) <= sample_size:
        return outcomes
    places = range(len(outcomes))
    worst_first = sorted(places, key=lambda k: (outcomes[k].finished, outcomes[k].reward))
    best = {outcomes[k].tensor: k for k in worst_first}
    chosen = {*best.values(), *random.sample(places, sample_size)}
    return [outcomes[k] for k in sorted(chosen)]
