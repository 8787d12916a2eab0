"""What every pass is given beside its circuits."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts
from alphatq.circuits.price import Price
from alphatq.compilation import CompileOptions, Program
from alphatq.cost_model import CostModel
from alphatq.options import Options
from alphatq.pipeline.history import History, Progress
from alphatq.pipeline.outputs import certify_in_any_format
from alphatq.search import Budget, Engines
from alphatq.search.graphs import WalkMemory

_LEAST_EFFORT, _LEAST_SHARE = 100, 0.001
"""The least that a part of a circuit gets of a given effort, and of a search with no budget."""
_LONG, _T_IN_A_TOFFOLI = 20_000, 7
"""The Toffolis of a circuit that is too long to be worked on whole."""


class Pass(NamedTuple):
    """A step of the pipeline. It takes alternatives for the circuit, and gives alternatives."""

    name: str
    run: Callable[[list[Any], "Context"], list[Any]]


class Hooks(NamedTuple):
    """What the caller of an optimisation takes part in."""

    check: Callable[[Circuit, Circuit], Any] = certify_in_any_format
    """Makes an output of its second circuit, and raises unless that equals its first. The output
    has the `method` of that check."""
    admit: Callable[[Program], None] = lambda _: None
    """May refuse a program before the search. Refusing the input's own is an error."""
    progress: Progress | None = None
    interrupt: threading.Event | None = None
    """Once it is set, the best circuit so far is finished."""
    walk_memory: WalkMemory | None = None


def is_long_logic(counts: Counts, model: CostModel) -> bool:
    """Working part by part needs Toffolis for the cost."""
    toffolis = counts.ccz + counts.t // _T_IN_A_TOFFOLI
    return model is not CostModel.NONE and toffolis > _LONG and counts.rotations < _LONG


@dataclass(frozen=True)
class Context:
    circuit: Circuit
    """The input, with its assumptions."""
    options: Options
    price: Price
    passes: tuple[Pass, ...]
    engines: Engines
    hooks: Hooks
    history: History
    before: Counts
    """The input's."""
    is_part: bool = False
    """Whether the circuit is a part of the user's."""
    share: float = 1.0
    """The part of the whole search that the options are for."""
    results: dict[str, list[Any]] = field(default_factory=dict)
    """What each pass gave, by its name."""
    warnings: list[str] = field(default_factory=list)

    @property
    def model(self) -> CostModel:
        return self.options.gadgets

    @property
    def is_long(self) -> bool:
        """Whether the circuit is worked on part by part."""
        if self.is_part or self.circuit.netlist:
            return False
        may_measure = not self.options.unitary or self.circuit.assumed.keeps_branch_phases
        return may_measure and is_long_logic(self.before, self.model)

    @property
    def is_interrupted(self) -> bool:
        return self.hooks.interrupt is not None and self.hooks.interrupt.is_set()

    def ancillas_for_rewriting(self, taken: int = 0) -> int | None:
        """How many of the ancillas that are not yet `taken` a pass may use. None for any number."""
        if self.options.ancillas is None:
            return 0 if self.options.unitary else None
        for_the_jones_gadget = 1 if self.model is CostModel.JONES else 0
        for_fallbacks = 1 if self.options.fallback and self.before.rotations else 0
        return max(self.options.ancillas - taken - for_the_jones_gadget - for_fallbacks, 0)

    def for_compiler(self, taken: int = 0) -> CompileOptions:
        """The compiler's options, for a circuit that has `taken` some of the ancillas already."""
        options = self.options
        has_no_gadget = self.model is CostModel.JONES and options.ancillas == taken
        return CompileOptions(
            CostModel.NONE if has_no_gadget else self.model,
            unitary=options.unitary,
            max_qubits=options.max_qubits,
            seed=options.seed,
            hadamards=self.ancillas_for_rewriting(taken),
            two_qubit_cost=options.two_qubit_cost,
            searched=0 not in (options.time, options.effort),
        )

    def part(self, share: float) -> "Context":
        """The context for a share of the search. An effort is never cut to nothing."""
        time, effort = self.options.time, self.options.effort
        effort = effort and max(round(effort * share), min(effort, _LEAST_EFFORT))
        options = replace(self.options, time=time and time * share, effort=effort)
        return replace(self, options=options, share=max(self.share * share, _LEAST_SHARE))


def search_budget(options: Options, hooks: Hooks, share: float = 1.0) -> Budget:
    return Budget(
        seconds=options.time,
        effort=options.effort,
        seed=options.seed,
        jobs=options.jobs,
        interrupt=hooks.interrupt or threading.Event(),
        share=share,
        trades=options.two_qubit_cost > 0,
    )
