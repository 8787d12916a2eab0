"""The whole path from a circuit to a cheaper, verified one."""

import math
import random
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from alphatq.circuits import Circuit, Counts, count
from alphatq.compilation import CompileOptions, Program, compile_circuit, synthesise
from alphatq.compilation.blocks import Layering
from alphatq.compilation.bodies import own_gates, rewrite_bodies
from alphatq.compilation.compiler import model_in_bodies
from alphatq.errors import InputError
from alphatq.search import Agent, Budget, Found, search
from alphatq.summary import Moment, Summary
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.bounds import check_bound
from alphatq.tensors.words import Stopwatch

_TRIAL_EFFORT = 300
"""The steps that a unitary compilation gets to show its worth."""
_DEFAULT_TRIALS, _MOST_TRIALS = 8, 200
_MOST_TRIED_GATES = 5000
"""A larger circuit is compiled in one way only."""
_LEAST_EFFORT, _LEAST_SHARE = 100, 0.001
"""The least that a part of a circuit gets of a given effort, and of a search with no budget."""

Progress = Callable[[int, str], None]
"""Takes the cost so far, and what has just lowered it."""


@dataclass(frozen=True)
class Options:
    model: CostModel = CostModel.NONE
    unitary: bool = False
    seconds: float | None = None
    effort: int | None = None
    seed: int = 0
    max_qubits: int | None = None
    jobs: int | None = None
    agent: Path | None = None
    interrupt: threading.Event = field(default_factory=threading.Event)
    share: float = 1.0
    """The part of the whole search that these options are for."""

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
        self.for_compiler()

    def for_compiler(self) -> CompileOptions:
        return CompileOptions(self.model, self.unitary, self.max_qubits, self.seed)

    def budget(self) -> Budget:
        return Budget(self.seconds, self.effort, self.seed, self.jobs, self.interrupt, self.share)

    def part(self, share: float) -> "Options":
        """The options for a share of the search. An effort is never cut to nothing."""
        seconds = self.seconds and self.seconds * share
        effort = self.effort and max(round(self.effort * share), min(self.effort, _LEAST_EFFORT))
        return replace(self, seconds=seconds, effort=effort, share=max(share, _LEAST_SHARE))

    def load_agent(self) -> Agent | None:
        if self.agent is None:
            return None
        from alphatq.experiments.trained import load_agent  # loads JAX

        return load_agent(self.agent, self.model)


class _History:
    """Notes each fall in the cost."""

    def __init__(self, cost: int, progress: Progress | None) -> None:
        self.start, self._progress = time.monotonic(), progress
        self.moments = [Moment(0.0, cost, "input")]

    def note(self, cost: int, engine: str) -> None:
        if cost < self.moments[-1].cost:
            self.moments.append(Moment(round(time.monotonic() - self.start, 4), cost, engine))
            if self._progress:
                self._progress(cost, engine)


def _costs(found: list[Found], model: CostModel) -> list[int]:
    return [each.decomposition.cost(model) for each in found]


def _layerings(seed: int) -> Iterator[Layering]:
    yield from (Layering(True), Layering(False, False), Layering(True, False))
    rng = random.Random(seed)
    while True:
        yield Layering(rng.random() < 0.5, rng.random() < 0.3, rng.getrandbits(32))


def _best_layering(
    circuit: Circuit, program: Program, options: Options, history: _History
) -> tuple[Program, list[Found], Budget]:
    """Spends up to half the budget on short searches of other unitary compilations."""
    trials = _DEFAULT_TRIALS if options.seconds is None else _MOST_TRIALS
    if options.effort is not None:
        trials = max(1, min(_MOST_TRIALS, options.effort // (2 * _TRIAL_EFFORT)))
    whole = options.budget()
    effort = _TRIAL_EFFORT if whole.effort is None else min(_TRIAL_EFFORT, whole.effort // 2)
    layerings, tried = _layerings(options.seed), []
    with Stopwatch() as watch:
        while True:
            left = None if whole.seconds is None else whole.seconds / 2 - watch.read()
            found = search(
                program.blocks, options.model, replace(whole, seconds=left, effort=effort)
            )
            tried.append((program.cost(_costs(found, options.model)), program, found))
            history.note(tried[-1][0], "layering")
            late = whole.seconds is not None and watch.read() >= whole.seconds / 2
            if late or len(tried) == trials or options.interrupt.is_set():
                break
            compiling = replace(options.for_compiler(), layering=next(layerings))
            program = compile_circuit(circuit, compiling)
    _, program, found = min(tried, key=lambda trial: trial[0])
    seconds = whole.seconds and max(0.0, whole.seconds - watch.read())
    return (
        program,
        found,
        replace(whole, seconds=seconds, effort=whole.effort and whole.effort // 2),
    )


def _search(
    circuit: Circuit, program: Program, options: Options, agent: Agent | None, history: _History
) -> tuple[Program, list[Found]]:
    budget, found = options.budget(), [Found(block, "input", 0) for block in program.blocks]
    choices = any(len(stage.blocks) > 1 for stage in program.stages)
    if options.unitary and choices and len(circuit.gates) <= _MOST_TRIED_GATES:
        program, found, budget = _best_layering(circuit, program, options, history)

    def observe(costs: list[int], engine: str) -> None:
        history.note(program.cost(costs), engine)

    final = search([each.decomposition for each in found], options.model, budget, agent, observe)
    return program, [
        Found(
            new.decomposition,
            old.engine if new.engine == "input" else new.engine,
            max(old.lower_bound, new.lower_bound),
        )
        for old, new in zip(found, final, strict=True)
    ]


class _Improved(NamedTuple):
    circuit: Circuit
    counts: Counts
    found: list[Found]
    bound: int


class _Bodies(NamedTuple):
    """A circuit in which all that classical control encloses has been optimised."""

    circuit: Circuit
    found: list[Found]
    gap: int
    """How far the bodies' cost is above their lower bounds."""
    share_left: float
    """The part of the search that they leave to the rest of the circuit."""


def _improved(
    circuit: Circuit, program: Program, options: Options, agent: Agent | None, history: _History
) -> _Improved:
    program, found = _search(circuit, program, options, agent, history)
    result = synthesise(program, [each.decomposition for each in found])
    counts, bound = count(result, options.model), program.cost([f.lower_bound for f in found])
    check_bound(bound, counts.cost)
    return _Improved(result, counts, found, bound)


def _own_cost(circuit: Circuit, model: CostModel) -> int:
    return count(Circuit(circuit.qregs, gates=own_gates(circuit.gates)), model).cost


def _improved_bodies(circuit: Circuit, cost: int, options: Options, agent: Agent | None) -> _Bodies:
    """Each body is searched by itself, with no ancillas, in proportion to its part of the cost."""
    model = model_in_bodies(options.model)
    agent = agent if model is options.model else None  # it was trained for the other cost
    known: dict[object, _Improved] = {}
    gap, left = 0, 1.0

    def improve(body: Circuit, times: int) -> Circuit:
        nonlocal gap, left
        plain = all(gate.payload is None for gate in body.gates)  # Qiskit's operations do not hash
        key = tuple(body.gates) if plain else len(known)
        if key not in known:
            share = times * _own_cost(body, model) / cost
            own = replace(options.part(share), model=model, unitary=True)
            program = compile_circuit(body, own.for_compiler())
            known[key] = _improved(body, program, own, agent, _History(cost, None))
            left -= share
        gap += times * (known[key].counts.cost - known[key].bound)
        return known[key].circuit

    result = rewrite_bodies(circuit, improve)
    found = [each for body in known.values() for each in body.found]
    return _Bodies(result, found, gap, max(left, 0.0))


def _engines(found: list[Found]) -> list[str]:
    return sorted({name for each in found for name in each.engine.split("+")} - {"input"})


def optimise_circuit(
    circuit: Circuit,
    options: Options,
    check: Callable[[Circuit], str],
    admit: Callable[[Program], None] | None = None,
    progress: Progress | None = None,
) -> tuple[Circuit, list[Found], Summary]:
    """`check` verifies the result and names its method. `admit` may refuse before the search."""
    agent, before = options.load_agent(), count(circuit, options.model)
    history = _History(before.cost, progress)
    inner = _improved_bodies(circuit, before.cost, options, agent)
    program = compile_circuit(inner.circuit, options.for_compiler())
    if admit:
        admit(program)
    history.note(program.cost([before.cost] * len(program.blocks)), "folding")
    rest = options.part(inner.share_left)
    result, after, found, bound = _improved(inner.circuit, program, rest, agent, history)
    found, bound = found + inner.found, bound - inner.gap
    engines = _engines(found)
    history.note(after.cost, "+".join(engines) or "synthesis")
    method = check(result)
    seconds = time.monotonic() - history.start
    summary = Summary(before, after, bound, method, seconds, options.model.value)
    summary.engines, summary.history = engines, history.moments
    summary.blocks, summary.cuts = len(found), program.cuts
    summary.describe(circuit, result)
    return result, found, summary


def tensor_counts(tensor: Decomposition, model: CostModel) -> Counts:
    """A decomposition's terms, counted as the gates that the cost model would use."""
    tensor = tensor.expanded() if model is CostModel.NONE else tensor
    terms = len(tensor.t), len(tensor.cs), len(tensor.ccz)
    return Counts(*terms, tensor.cost(model), tensor.dimension, 0, 0, 0, 0, 0)


def optimise_tensor(
    tensor: Decomposition, options: Options, progress: Progress | None = None
) -> tuple[Found, Summary]:
    """The counts are of terms. The result is compared with the tensor entry by entry."""
    agent, model = options.load_agent(), options.model
    before = tensor_counts(tensor, model)
    history = _History(before.cost, progress)
    (found,) = search([tensor], model, options.budget(), agent, lambda c, e: history.note(c[0], e))
    after = tensor_counts(found.decomposition, model)
    history.note(after.cost, found.engine)
    seconds = time.monotonic() - history.start
    summary = Summary(before, after, found.lower_bound, "proved", seconds, model.value)
    summary.engines, summary.history, summary.blocks = _engines([found]), history.moments, 1
    return found, summary
