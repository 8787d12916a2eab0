"""What some work has taken and what it has gained, by which the run's time is shared out."""

from dataclasses import dataclass, field

_FADING = 2
"""A gain fades by this power of how much the work has grown since."""
_FRESH = 0.25
"""A gain is fresh until the work before it is less than this part of all the work."""


@dataclass
class Account:
    seconds: float = 0.0
    """Of one core."""
    gain: float = 0.0
    """The recent falls of a price, each as a share of that price."""
    gained_at: float = 0.0
    promised: float = field(default=0.0, init=False)
    """The seconds of the turns that are under way."""

    def rate(self, hope: float, turn: float) -> float:
        """The gain to expect of a second. Work that has gained nothing shares by its `hope`."""
        return (self.gain + hope) / (self.seconds + self.promised + turn)

    @property
    def is_gaining(self) -> bool:
        return self.gained_at > _FRESH * self.seconds

    def enter(self, seconds: float, gain: float) -> None:
        before, self.seconds = self.seconds, self.seconds + max(seconds, 1e-3)
        self.gain = self.gain * (before / self.seconds) ** _FADING + gain
        if gain > 0:
            self.gained_at = self.seconds

    def to_json(self) -> list[float]:
        return [self.seconds, self.gain, self.gained_at]
