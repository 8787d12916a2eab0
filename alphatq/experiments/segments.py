"""A circuit with long loops or calls is worked on as one target for each distinct segment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits import Circuit
from alphatq.circuits.calls import has_calls
from alphatq.circuits.lowering import written_out
from alphatq.errors import naming
from alphatq.experiments.networks import first_engines
from alphatq.experiments.schema import Experiment
from alphatq.experiments.targets import Input, SegmentedInput, Target
from alphatq.pipeline import Segmentation, SolvedCircuit, quick_assembly

_MOST_SEGMENTS = 32
"""The dearest become targets. An export optimises the others by itself."""


class GivenTarget(NamedTuple):
    """What the user calls a target."""

    input: Input
    runs: dict[int, int]
    """The numbers of the targets that stand for it, each with how often it runs."""
    segmented: SegmentedInput | None = None

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def first(self) -> int:
        return next(iter(self.runs))

    def total(self, costs: Sequence[int]) -> int:
        """Its cost, given one for each of its targets."""
        own = sum(cost * runs for cost, runs in zip(costs, self.runs.values(), strict=True))
        return own + (self.segmented.other_cost if self.segmented else 0)


def given_among(targets: Sequence[Target]) -> list[GivenTarget]:
    given: list[GivenTarget] = []
    for number, target in enumerate(targets):
        if target.segment_of:
            given.append(GivenTarget(target.segment_of.input, {}, target.segment_of))
        elif target.runs is None:
            given.append(GivenTarget(target.input, {}))
        given[-1].runs[number] = target.runs or 1
    return given


def _segments(given: Input, assembly: SolvedCircuit, experiment: Experiment) -> list[Target]:
    solver, proof = assembly.solver, assembly.proof
    prices = {
        contract: work.runs * max(assembly.context.price.of_counts(work.exact_counts), 1)
        for contract, work in solver.work.items()
    }
    dearest = sorted(prices, key=lambda each: -prices[each])[:_MOST_SEGMENTS]
    targets = []
    for number, contract in enumerate(dearest, 1):
        part = Input(f"{given.name}, segment {number}", solver.circuit_of(contract), given.path)
        runs, share = solver.work[contract].runs, prices[contract] / sum(prices.values())
        targets.append(replace(Target.compile(part, experiment), runs=runs, share=share))
    taken = sum(solver.work[each].runs * solver.work[each].exact_counts.cost for each in dearest)
    segmentation = Segmentation(proof.keeps_all, proof.keeps_calls, proof.turnings)
    whole = SegmentedInput(
        given, segmentation, assembly.context.before.cost, solver.exact_cost - taken
    )
    return [replace(targets[0], segment_of=whole), *targets[1:]]


def compile_targets(given: Input, experiment: Experiment) -> list[Target]:
    """Whether a circuit is taken apart is decided as `optimize` would, with no search."""
    if not isinstance(circuit := given.content, Circuit):
        return [Target.compile(given, experiment)]
    with naming(given.path or given.name):
        assembly = quick_assembly(circuit, experiment.options(), first_engines(experiment))
        if assembly and assembly.solver.work:
            return _segments(given, assembly, experiment)
        if assembly or has_calls(circuit):
            given = replace(given, content=written_out(circuit))
    return [Target.compile(given, experiment)]
