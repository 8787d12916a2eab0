"""What the user asks of an optimisation."""

import math
import threading
from dataclasses import dataclass, field, replace

from alphatq.circuits import Circuit
from alphatq.circuits.assumptions import check_epsilon
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.price import MOST_TWO_QUBIT_COST, T_PER_ROTATION, Price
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
    two_qubit_cost: float = 0.0
    ancillas: int | None = None
    """The most qubits beyond the input's."""

    def __post_init__(self) -> None:
        if self.seconds is not None and not (math.isfinite(self.seconds) and self.seconds >= 0):
            raise InputError(f"the time must be a number of seconds from 0 up, not {self.seconds}")
        for name, value, least in (
            ("effort", self.effort, 0),
            ("jobs", self.jobs, 1),
            ("seed", self.seed, 0),
            ("ancillas", self.ancillas, 0),
        ):
            if value is not None and value < least:
                raise InputError(f"{name} must be at least {least}, not {value}")
        if not 0 <= self.two_qubit_cost <= MOST_TWO_QUBIT_COST:
            wanted = f"a number of T gates from 0 to {MOST_TWO_QUBIT_COST:,}"
            raise InputError(f"the two-qubit cost must be {wanted}, not {self.two_qubit_cost}")
        self._check_ancillas()
        check_epsilon(self.epsilon)
        self.for_compiler()

    def _check_ancillas(self) -> None:
        if self.ancillas is not None and self.ancillas % 1 != 0:
            raise InputError(f"ancillas must be a whole number, not {self.ancillas}")
        if self.ancillas and self.unitary:
            raise InputError(f"a unitary result has no ancillas: it cannot have {self.ancillas}")
        if self.ancillas == 0 and self.model is CostModel.JONES:
            raise InputError("'jones' measures an ancilla, so ancillas must be at least 1")

    @property
    def has_no_ancillas(self) -> bool:
        return self.unitary or self.ancillas == 0

    def ancillas_for_rewriting(self, taken: int = 0) -> int | None:
        """Of those that are not yet `taken`. The Jones gadget keeps one."""
        if self.ancillas is None:
            return 0 if self.unitary else None
        return max(self.ancillas - taken - (self.model is CostModel.JONES), 0)

    @property
    def price(self) -> Price:
        return Price(self.model, self.rotation_price, self.two_qubit_cost)

    def for_circuit(self, circuit: Circuit) -> "Options":
        """With T gates alone, measuring gains nothing unless there is an ancilla."""
        unitary = self.unitary or (self.ancillas == 0 and self.model is CostModel.NONE)
        return replace(
            self, rotation_price=Price.within(self.model, circuit).rotation, unitary=unitary
        )

    def within_limits(self, circuit: Circuit, result: Circuit) -> "Options | None":
        """Options for another try, if the result has more qubits or bits than can be read back.

        A unitary result takes no bit. With no room for the Jones gadget, a Toffoli takes its seven
        T gates.
        """
        if result.num_bits > max(LIMITS["classical bits"], circuit.num_bits):
            model = self.model if self.model is CostModel.FACTORY else CostModel.NONE
            return replace(self, model=model, unitary=True, ancillas=0)
        room = LIMITS["qubits"] - circuit.num_qubits
        if result.num_qubits <= LIMITS["qubits"] or self.ancillas == room:
            return None
        has_no_gadget = self.model is CostModel.JONES and not room
        return replace(self, model=CostModel.NONE if has_no_gadget else self.model, ancillas=room)

    def for_compiler(self, taken: int = 0) -> CompileOptions:
        """For a circuit that has `taken` some of the ancillas already."""
        no_gadget = self.model is CostModel.JONES and self.ancillas == taken
        return CompileOptions(
            CostModel.NONE if no_gadget else self.model,
            self.unitary,
            self.max_qubits,
            self.seed,
            hadamards=self.ancillas_for_rewriting(taken),
            two_qubit_cost=self.two_qubit_cost,
            searched=0 not in (self.seconds, self.effort),
        )

    def budget(self) -> Budget:
        return Budget(
            self.seconds,
            self.effort,
            self.seed,
            self.jobs,
            self.interrupt,
            self.share,
            self.two_qubit_cost > 0,
        )

    def part(self, share: float) -> "Options":
        """The options for a share of the search. An effort is never cut to nothing."""
        seconds = self.seconds and self.seconds * share
        effort = self.effort and max(round(self.effort * share), min(self.effort, _LEAST_EFFORT))
        return replace(
            self, seconds=seconds, effort=effort, share=max(self.share * share, _LEAST_SHARE)
        )
