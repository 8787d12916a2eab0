"""The settings of the logic walk's policy. Its training also uses `learner` and `replay.games`."""

from typing import Literal

from alphatq.environment.settings import Count, Section, Share


class PolicySettings(Section):
    """The network that chooses the logic walk's steps: see `alphatq/policy/actor.py`."""

    start: Literal["shipped", "random", "off"] = "shipped"
    """The first weights. With `off` the run's walks have no policy, and `random` is for a run that
    trains nothing else."""
    continue_share: Share = 0.75
    """For such a run: the share of walks that go on from the last one, and not from a new graph."""
    validate_every: Count = 500
    """An actor of such a run walks on the validation graphs once in this many walks."""
