"""What the user asks of an optimisation."""

import math
import threading
from dataclasses import dataclass, field, replace

from alphatq.circuits import Circuit
from alphatq.circuits.assumptions import check_epsilon
from alphatq.circuits.price import T_PER_ROTATION, Price
from alphatq.compilation import CompileOptions
from alphatq.errors import InputError
from alphatq.search import Budget
from alphatq.tensors import CostModel

_LEAST_EFFORT, _LEAST_SHARE = 100, 0.001
"""The least that a part of a circuit gets of a given effort, and of a search with no budget."""


@dataclass(frozen=True)
class Options:
    model: CostModel = CostModel.NONE
    unitary: bool = False
    seconds: float | None = None
    effort: int | None = None
    seed: int = 0
    max_qubits: int | None = None
    jobs: int | None = None
    interrupt: threading.Event = field(default_factory=threading.Event)
    share: float = 1.0
    """The part of the whole search that these options are for."""
    zero: str | None = None
    """The qubits that start in |0>, by name. Whoever reads a circuit looks them up in it."""
    epsilon: float | None = None
    """The error that is allowed. Whoever reads a circuit sets it there."""
    rotation_price: int = T_PER_ROTATION

    def __post_init__(self) -> None:
        if self.seconds is not None and not (math.isfinite(self.seconds) and self.seconds >= 0):
            raise InputError(f"the time must be a number of seconds from 0 up, not {self.seconds}")
        for name, value, least in (
            ("effort", self.effort, 0),
            ("jobs", self.jobs, 1),
            ("seed", self.seed, 0),
        ):
            if value is not None and value < least:
                raise InputError(f"{name} must be at least {least}, not {value}")
        check_epsilon(self.epsilon)
        self.for_compiler()

    @property
    def price(self) -> Price:
        return Price(self.model, self.rotation_price)

    def for_circuit(self, circuit: Circuit) -> "Options":
        return replace(self, rotation_price=Price.within(self.model, circuit).rotation)

    def for_compiler(self) -> CompileOptions:
        return CompileOptions(self.model, self.unitary, self.max_qubits, self.seed)

    def budget(self) -> Budget:
        return Budget(self.seconds, self.effort, self.seed, self.jobs, self.interrupt, self.share)

    def part(self, share: float) -> "Options":
        """The options for a share of the search. An effort is never cut to nothing."""
        seconds = self.seconds and self.seconds * share
        effort = self.effort and max(round(self.effort * share), min(self.effort, _LEAST_EFFORT))
        return replace(
            self, seconds=seconds, effort=effort, share=max(self.share * share, _LEAST_SHARE)
        )
