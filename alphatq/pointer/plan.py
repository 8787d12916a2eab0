"""What the pointer agent's actors and its learner must agree on."""

from dataclasses import dataclass

from alphatq.agent.settings import AgentSettings
from alphatq.pointer.settings import PointerSettings
from alphatq.tensors import CostModel


@dataclass(frozen=True)
class PointerPlan:
    """Plain, hashable data. Nothing in it limits the size of the tensors that can be played."""

    model: CostModel
    settings: AgentSettings
    pointer: PointerSettings
    largest: int
    """The variables of the largest target, which no demonstration exceeds."""
    is_alternating: bool
    """Whether Toffolis alone can make every target."""

    @property
    def favors_toffolis(self) -> bool:
        """Whether a position that Toffolis alone can make is played with nothing else."""
        return (
            self.model is not CostModel.NONE and self.settings.game.complete_toffolis is not False
        )

    @property
    def unit(self) -> int:
        """The cost of a Toffoli, in which values are learnt."""
        return self.model.cost(ccz=1)
