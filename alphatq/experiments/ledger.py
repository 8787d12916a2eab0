"""`ledger.json`: the CPU time that each engine has taken, and what the targets gained by it."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

NAME = "ledger.json"
OPTIMIZE, FINE_TUNING = "optimize", "fine-tuning"
"""The other engines go by their names as finders."""

_MOST_POINTS = 1000


@dataclass
class EngineRecord:
    seconds: float = 0.0
    """Of one core."""
    gain: int = 0
    """The fall in the targets' total cost."""


@dataclass
class Ledger:
    engines: dict[str, EngineRecord] = field(default_factory=dict)
    curve: list[tuple[float, int]] = field(default_factory=list)
    """The CPU seconds and the total cost, each time that the cost changed."""
    improved_at: dict[int, float] = field(default_factory=dict)
    """For a target's number, the CPU seconds when its cost last fell."""

    @property
    def seconds(self) -> float:
        return sum(record.seconds for record in self.engines.values())

    def record_of(self, engine: str) -> EngineRecord:
        return self.engines.setdefault(engine, EngineRecord())

    def begin_at(self, total: int) -> None:
        """For each start of the run, which may have brought more targets."""
        if not self.curve or self.curve[-1][1] != total:
            self.curve.append((round(self.seconds, 2), total))

    def credit(self, engine: str, target: int, gain: int, total: int) -> None:
        """For a change of one target's cost, which leaves this total."""
        self.record_of(engine).gain += gain
        self.curve.append((now := round(self.seconds, 2), total))
        if gain > 0:
            self.improved_at[target] = now
        if len(self.curve) > _MOST_POINTS:
            del self.curve[1:-1:2]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        engines = {
            name: EngineRecord(float(record["seconds"]), int(record["gain"]))
            for name, record in data["engines"].items()
        }
        curve = [(float(seconds), int(total)) for seconds, total in data["curve"]]
        return cls(engines, curve, {int(k): float(at) for k, at in data["improved_at"].items()})
