"""The settings of the guide's training. It also uses `learner` and `replay.games`."""

from typing import Annotated, Literal

from pydantic import Field

from alphatq.environment.settings import Count, Positive, Section, Share


class GuideSettings(Section):
    """An evolution strategy on the guide's outputs: see `alphatq/guide/actor.py`."""

    start: Literal["shipped", "random"] = "shipped"
    """The first weights: those of the package, to fine-tune them, or random ones."""
    width: Annotated[Count, Field(le=1024)] = 32
    """The width of the network's layers, if it starts from random weights."""
    pairs: Count = 2
    """The pairs of episodes, with opposite noise, that are compared on one start."""
    noise: Positive = 0.5
    """The standard deviation of the noise on each output."""
    stride: Positive = 2.0
    """How far a target lies along an episode's noise, for each unit of its advantage."""
    continue_share: Share = 0.35
    """The share of starts that are the best scheme of the last group."""
    targets_share: Share = 0.7
    """The share of new tensors that are the experiment's targets, if it has any. The others are
    generated."""
    validate_every: Count = 40
    """An actor plays the validation tensors once in this many groups."""
