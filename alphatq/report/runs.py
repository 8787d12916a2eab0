"""A training run's targets as entries of a report."""

from alphatq.circuits import Circuit
from alphatq.circuits.counts import count
from alphatq.experiments import status
from alphatq.experiments.export import best_decompositions, best_result
from alphatq.experiments.run_directory import Run
from alphatq.pipeline import Moment, Summary, input_counts, tensor_counts
from alphatq.report.entry import ReportEntry


def _entry(run: Run, number: int) -> ReportEntry:
    target, model = run.targets[number], run.experiment.gadgets
    original, result = target.input.content, best_result(run, number)
    best = best_decompositions(run, number)
    if result and isinstance(original, Circuit):
        certified = result.output
        circuits, method = (original, certified.circuit), certified.method
        before = input_counts(original, model, run.experiment.unitary)
        after = count(certified.circuit, model)
    else:
        circuits, method = None, "proved"
        before, after = (tensor_counts(terms, model) for terms in (target.blocks[0], best[0][0]))
    history = [Moment(fall.seconds, fall.cost, fall.engine) for fall in status.history(run, number)]
    bound = status.target_status(run, number).lower_bound
    summary = Summary(
        before, after, bound, method, history[-1].seconds, model.value, history=history
    )
    summary.engines = sorted({engine.value for _, engine in best} - {"input"})
    if target.program and target.program.is_rewritten:
        summary.engines.append("rewriting")
    if circuits:
        summary.describe(*circuits)
    return ReportEntry(target.name, summary, [terms for terms, _ in best], circuits)


def entries_of(run: Run) -> list[ReportEntry]:
    """Times are the run's age."""
    return [_entry(run, number) for number in range(len(run.targets))]
