"""The settings that only the pointer agent has."""

from typing import Annotated

from pydantic import Field

from alphatq.environment.settings import Count, Natural, Section, Share


class PointerSettings(Section):
    """The pointer network and its games. A run cannot be resumed with another network shape."""

    width: Count = 32
    """Channels of each variable in the torso."""
    layers: Natural = 1
    """Rounds in which variables that share a monomial exchange their channels."""
    head_width: Count = 32
    """Hidden units that score each choice."""
    quantiles: Count = 8
    """Quantiles of the return that the value head predicts."""
    resumed_share: Share = 0.95
    """About the share of play in games that take back a few gates of a finished one."""
    most_taken_back: Annotated[int, Field(ge=6, le=300, strict=True)] = 39
    """The most factors in the gates that such a game takes back."""
    demonstration_steps: Natural = 200
    """The learner's first steps, which are on synthetic demonstrations alone."""
