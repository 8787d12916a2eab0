"""The settings of the tree search, the actor and the learner. The defaults are `small`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alphatq.environment.settings import (
    Count,
    DemonstrationSettings,
    GameSettings,
    Natural,
    Positive,
    Real,
    Section,
    Share,
)
from alphatq.network.settings import NetworkSettings


class MctsSettings(Section):
    """Sampled Monte Carlo tree search."""

    simulations: Count = 16
    """Simulations for each move."""
    samples: Count = 12
    """K, the number of factors drawn from the policy at each node."""
    selection: Literal["puct", "gumbel"] = "gumbel"
    """The paper's rule and visit counts, or Gumbel root selection, which needs few simulations."""
    exploration: Positive = 1.25
    """The constant part of the exploration factor c(s), for `puct`."""
    temperature_visits: Annotated[int, Field(ge=2, strict=True)] = 100
    """For `puct`: past this many visits, the improved policy is sharper than the visit counts."""
    risk: Annotated[Real, Field(gt=0, le=1)] = 0.25
    """A position's value is the mean of this share of its quantiles, the best ones."""


class ActorSettings(Section):
    """Self-play."""

    batch: Count = 32
    """The number of games that one actor plays at once."""
    swap_actions: bool = True
    """Whether a finished game is also stored with two of its actions swapped."""


class LearnerSettings(Section):
    """Training. What the two shares leave of a batch is synthetic demonstrations."""

    batch: Count = 64
    """Positions in one step, over all devices."""
    microbatch: Count | None = None
    """The most positions that a device works on at once. It adds up their gradients, so the step
    is the same. By default, as many as take about 10 GiB."""
    games_share: Share = 0.25
    """The share of a batch that comes from played games."""
    best_share: Share = 0.125
    """The share of a batch that comes from the best decompositions so far."""
    curriculum: bool = False
    """Whether changes of basis and permutations come in only as the agent finishes its games."""
    learning_rate: Positive = 3e-3
    """The peak learning rate of AdamW."""
    warmup_steps: Natural = 100
    """Steps over which the learning rate rises from zero."""
    decay_steps: Count = 60_000
    """Steps over which the learning rate falls to a tenth, where it stays."""
    weight_decay: Annotated[Real, Field(ge=0)] = 1e-2
    """The weight decay of AdamW."""
    clip_norm: Positive = 4.0
    """Gradients are scaled down to this norm."""
    value_weight: Annotated[Real, Field(ge=0)] = 0.5
    """The weight of the value loss, against 1 for the policy loss."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.games_share + self.best_share > 1:
            raise ValueError("games_share and best_share add up to more than 1")
        return self


class ReplaySettings(Section):
    """The capacities of the replay tables. The oldest items leave first."""

    games: Count = 4096
    """Played games."""
    best: Count = 512
    """Demonstrations of the best decompositions."""


class AgentSettings(Section):
    """All that shapes an actor and a learner."""

    precision: Literal["auto", "float32", "bfloat16"] = "auto"
    """The network's arithmetic. `auto` is bfloat16 on a GPU or TPU and float32 on a CPU."""
    game: GameSettings = GameSettings()
    demonstrations: DemonstrationSettings = DemonstrationSettings()
    network: NetworkSettings = NetworkSettings()
    mcts: MctsSettings = MctsSettings()
    actor: ActorSettings = ActorSettings()
    learner: LearnerSettings = LearnerSettings()
    replay: ReplaySettings = ReplaySettings()
