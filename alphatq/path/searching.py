"""The search step: cheaper decompositions of a program's blocks."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from alphatq.circuits import Circuit, Counts, count
from alphatq.circuits.price import Price
from alphatq.compilation import Program, compile_circuit, finish
from alphatq.compilation.blocks import Layering
from alphatq.path.entrants import Entrant
from alphatq.path.history import History
from alphatq.path.options import Options
from alphatq.search import Budget, Engines, Found, search
from alphatq.tensors import Decomposition
from alphatq.tensors.stopwatch import Stopwatch

_TRIAL_EFFORT = 300
"""The steps that a layered compilation gets to show its worth."""
_DEFAULT_TRIALS, _MOST_TRIALS = 8, 200
"""How many are tried with no budget, and at most."""
_PRICED_TRIALS = 6
"""So many of those with the lowest cost are built, if two-qubit gates have a price."""
_MOST_TRIED_GATES = 5000
"""A larger circuit is compiled in one way only."""


@dataclass(frozen=True)
class Searched:
    program: Program
    found: list[Found]
    """One for each of the program's blocks."""
    _built: dict[Price, tuple[Circuit, Counts]] = field(default_factory=dict, repr=False)

    @property
    def decompositions(self) -> list[Decomposition]:
        return [each.decomposition for each in self.found]

    @property
    def cost(self) -> int:
        return self.program.cost([each.cost(self.program.model) for each in self.decompositions])

    @property
    def lower_bound(self) -> int:
        return self.program.bound([each.lower_bound for each in self.found])

    def built(self, price: Price) -> tuple[Circuit, Counts]:
        if price not in self._built:
            choices = [(each.decomposition, *each.others) for each in self.found]
            circuit = finish(self.program, choices, price)
            self._built[price] = circuit, count(circuit, price.model)
        return self._built[price]

    def price(self, price: Price) -> float:
        """Only the circuit itself tells its two-qubit gates."""
        if price.two_qubit:
            return price.of_counts(self.built(price)[1])
        return price.of(self.cost, self.program.rotations)


def _layerings(seed: int) -> Iterator[Layering]:
    yield from (Layering(True), Layering(False, False), Layering(True, False))
    rng = random.Random(seed)
    while True:
        yield Layering(rng.random() < 0.5, rng.random() < 0.3, rng.getrandbits(32))


def _best_layering(
    entrant: Entrant, options: Options, engines: Engines, history: History
) -> tuple[Searched, Budget]:
    """Spends up to half the budget on short searches of other layered compilations.

    Returns the best, and what is left of the budget.
    """
    trials = _DEFAULT_TRIALS if options.seconds is None else _MOST_TRIALS
    if options.effort is not None:
        trials = max(1, min(_MOST_TRIALS, options.effort // (2 * _TRIAL_EFFORT)))
    whole, quick = options.budget(), replace(engines, agent=None)
    effort = _TRIAL_EFFORT if whole.effort is None else min(_TRIAL_EFFORT, whole.effort // 2)
    layerings, program, tried = _layerings(options.seed), entrant.program, []
    with Stopwatch() as watch:
        while True:
            left = None if whole.seconds is None else whole.seconds / 2 - watch.read()
            budget = replace(whole, seconds=left, effort=effort)
            tried.append(Searched(program, search(program.blocks, program.model, budget, quick)))
            history.note(tried[-1].cost, "layering")
            late = whole.seconds is not None and watch.read() >= whole.seconds / 2
            if late or len(tried) == trials or options.interrupt.is_set():
                break
            compiling = replace(entrant.compiling, layering=next(layerings))
            program = compile_circuit(entrant.rewriting.circuit, compiling)
    seconds = whole.seconds and max(0.0, whole.seconds - watch.read())
    rest = replace(whole, seconds=seconds, effort=whole.effort and whole.effort // 2)
    cheapest = sorted(tried, key=lambda trial: trial.cost)[:_PRICED_TRIALS]
    return min(cheapest, key=lambda trial: trial.price(options.price)), rest


def _continued(earlier: Found, later: Found) -> Found:
    engine = earlier.engine if later.engine == "input" else later.engine
    bound, others = max(earlier.lower_bound, later.lower_bound), later.others + earlier.others
    return Found(later.decomposition, engine, bound, others)


def search_program(
    entrant: Entrant, options: Options, engines: Engines, history: History
) -> Searched:
    """A layered search may prefer another compilation to the entrant's."""
    program, gates = entrant.program, len(entrant.rewriting.circuit.gates)
    if program.model is not options.model:  # an agent ranks its games by the cost that it knows
        engines = replace(engines, agent=None)
    start = Searched(program, [Found(block, "input", 0) for block in program.blocks])
    budget, choices = options.budget(), any(len(stage.blocks) > 1 for stage in program.stages)
    if choices and gates <= _MOST_TRIED_GATES:
        start, budget = _best_layering(entrant, options, engines, history)

    def observe(costs: list[int], engine: str) -> None:
        history.note(start.program.cost(costs), engine)

    final = search(start.decompositions, program.model, budget, engines, observe)
    return Searched(start.program, list(map(_continued, start.found, final)))
