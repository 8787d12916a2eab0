"""Which of a target's variants an export writes."""

from typing import NamedTuple

from alphatq.circuits import Circuit
from alphatq.errors import InputError, VerificationError, naming
from alphatq.experiments.archive import Finder
from alphatq.experiments.networks import first_engines
from alphatq.experiments.run_directory import Run
from alphatq.experiments.variants import ArchivedVariant
from alphatq.options import Options
from alphatq.pipeline import (
    Hooks,
    Optimized,
    Solution,
    finish_program,
    price_of,
    solution_of,
    solutions,
)
from alphatq.search import Engines, Found


class Exported(NamedTuple):
    found: list[Found]
    """One for each block."""
    cost: int
    """Before any rotation is approximated."""
    finders: list[Finder]
    result: Optimized | None = None
    """Verified against the input. A bare tensor has none."""
    is_rewritten: bool = False


class _Contender(NamedTuple):
    solution: Solution
    finders: list[Finder]


def _fresh(circuit: Circuit, options: Options, engines: Engines) -> list[_Contender]:
    """What `optimize` gives with no budget."""
    contenders = []
    for solution in solutions(circuit, options, engines, Hooks()):
        finders = [Finder.WALK] if solution.program.is_walked else []
        if any(each.engine != Finder.INPUT for each in solution.found):
            finders.append(Finder.SEARCH)
        contenders.append(_Contender(solution, finders or [Finder.INPUT]))
    return contenders


def _contenders(run: Run, target: int, circuit: Circuit, options: Options) -> list[_Contender]:
    """Only those that can win are built. For another goal than the run's, `optimize` competes."""
    price, is_own_goal = price_of(circuit, options), options == run.experiment.options()
    variants: list[ArchivedVariant] = list(run.variants[target])
    if is_own_goal and not price.needs_the_circuit:
        least = min(each.prices(price)[0] for each in variants)
        variants = [each for each in variants if each.prices(price)[0] == least or not each.number]
    contenders = [
        _Contender(solution_of(circuit, program, each.found(), options), each.finders)
        for each in sorted(variants, key=lambda variant: variant.improved_at)
        if (program := each.target.program)
    ]
    if is_own_goal:
        return contenders
    if options.ancillas is not None:
        most = circuit.num_qubits + options.ancillas
        contenders = [each for each in contenders if each.solution.counts.qubits <= most]
    if run.experiment.agent_only and contenders:
        return contenders
    try:
        with naming(run.targets[target].name):
            return contenders + _fresh(circuit, options, first_engines(run.experiment))
    except InputError:
        if not contenders:
            raise
        return contenders


def exported(run: Run, target: int, options: Options | None = None) -> Exported:
    """The cheapest for these options, or else for the run's own."""
    circuit, own = run.targets[target].input.content, run.variants[target].own
    if not isinstance(circuit, Circuit):
        return Exported(own.found(), own.cost, own.finders)
    options = options or run.experiment.options()
    price, contenders = price_of(circuit, options), _contenders(run, target, circuit, options)
    while True:
        best = price.cheapest(contenders, lambda each: each.solution.counts)
        program, found, counts = best.solution
        try:
            result = finish_program(circuit, program, found, options)
            return Exported(list(found), counts.cost, best.finders, result, program.is_rewritten)
        except VerificationError as error:
            if not (contenders := [each for each in contenders if each is not best]):
                raise
            name = run.targets[target].name
            run.shelf.damage.append(f"A cheaper circuit for '{name}' was withheld, as {error}.")
