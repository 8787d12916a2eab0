"""What the pointer agent's actors and its learner must agree on."""

import sys
from dataclasses import dataclass

from alphatq.agent.settings import AgentSettings
from alphatq.pointer import tuning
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
    def toffolis_from(self) -> int:
        """A position of so many variables is played with Toffolis alone, if they can make it.

        With no gadgets, that is how a large game ends at all. Resumed games then save T gates.
        """
        if self.settings.game.complete_toffolis is False:
            return sys.maxsize
        return tuning.LARGEST_IN_T_GATES + 1 if self.model is CostModel.NONE else 0

    @property
    def unit(self) -> int:
        """The cost of a Toffoli, in which values are learnt."""
        return self.model.cost(ccz=1)
