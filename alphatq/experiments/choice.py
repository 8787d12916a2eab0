"""Which of a target's variants an export writes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from alphatq.circuits import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.errors import InputError, VerificationError, naming
from alphatq.experiments.archive import Finder
from alphatq.experiments.networks import first_engines
from alphatq.experiments.run_directory import Run
from alphatq.experiments.segments import GivenTarget
from alphatq.experiments.status import credited
from alphatq.experiments.variants import ArchivedVariant
from alphatq.options import Options
from alphatq.pipeline import (
    Hooks,
    LoopsWanted,
    Optimized,
    Solution,
    assembly_of,
    certify_in_any_format,
    finish_program,
    finished_assembly,
    input_counts,
    price_of,
    solution_of,
    solutions,
)
from alphatq.search import Engines, Found
from alphatq.verification import SegmentContract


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


def _finders_of(found: Sequence[Found], is_walked: bool) -> list[Finder]:
    finders = [Finder.WALK] if is_walked else []
    if any(each.engine != Finder.INPUT for each in found):
        finders.append(Finder.SEARCH)
    return finders or [Finder.INPUT]


def _fresh(circuit: Circuit, options: Options, engines: Engines) -> list[_Contender]:
    """What `optimize` gives with no budget."""
    return [
        _Contender(each, _finders_of(each.found, each.program.is_walked))
        for each in solutions(circuit, options, engines, Hooks())
    ]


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


def _ranked(run: Run, target: int, options: Options) -> tuple[SegmentContract, list[_Contender]]:
    circuit = run.targets[target].input.circuit
    price, contenders = price_of(circuit, options), _contenders(run, target, circuit, options)
    contract = SegmentContract(circuit.num_qubits, tuple(circuit.gates), circuit.assumed.zeros)
    return contract, sorted(contenders, key=lambda each: price.rank(each.solution.counts))


def _assembled(run: Run, given: GivenTarget, options: Options) -> Exported:
    """A segment that is no target, or none of whose circuits fits, is optimised now."""
    assert given.segmented
    ranked = dict(_ranked(run, target, options) for target in given.runs)
    offers = {contract: [each.solution for each in own] for contract, own in ranked.items()}
    hooks = Hooks(partial(certify_in_any_format, exact_phase=options.unitary))
    options = replace(options, effort=0) if run.experiment.agent_only else options
    engines, segmentation = first_engines(run.experiment), given.segmented.segmentation
    with naming(given.name):
        assembly = assembly_of(given.input.circuit, segmentation, options, engines, hooks, offers)
        result = finished_assembly(assembly, LoopsWanted.IF_LONG)
    finders: list[Finder] = []
    for contract, work in assembly.solver.work.items():
        taken = (each.finders for each in ranked.get(contract, ()) if each.solution is work.known)
        is_walked = work.solved.derivation.was_walked
        finders += next(taken, _finders_of(work.candidate.found, is_walked))
    cost, is_rewritten = assembly.solver.exact_cost, "rewriting" in result.summary.engines
    return Exported(list(result.found), cost, credited(finders), result, is_rewritten)


def counts_before_and_after(run: Run, number: int, result: Optimized) -> tuple[Counts, Counts]:
    given, model = run.given[number], run.experiment.gadgets
    if given.segmented:
        return result.summary.before, result.summary.after
    before = input_counts(given.input.circuit, model, run.experiment.unitary)
    return before, count(result.output.circuit, model)


def exported(run: Run, number: int, options: Options | None = None) -> Exported:
    """For one of the run's `given`: the cheapest for these options, or else for the run's own."""
    given, options = run.given[number], options or run.experiment.options()
    if given.segmented:
        return _assembled(run, given, options)
    circuit, own = given.input.content, run.variants[target := given.first].own
    if not isinstance(circuit, Circuit):
        return Exported(own.found(), own.cost, own.finders)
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
