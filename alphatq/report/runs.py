"""A training run's targets as entries of a report."""

from alphatq.circuits import Circuit
from alphatq.experiments import status
from alphatq.experiments.choice import Exported, counts_before_and_after
from alphatq.experiments.run_directory import Run
from alphatq.pipeline import Moment, Summary, tensor_counts
from alphatq.report.entry import ReportEntry


def _entry(run: Run, number: int, best: Exported) -> ReportEntry:
    target, model = run.given[number], run.experiment.gadgets
    original, terms = target.input.content, [each.decomposition for each in best.found]
    if best.result and isinstance(original, Circuit):
        certified = best.result.output
        circuits, method = (original, certified.circuit), certified.method
        before, after = counts_before_and_after(run, number, best.result)
    else:
        circuits, method, (tensor,) = None, "proved", run.targets[target.first].blocks
        before, after = (tensor_counts(each, model) for each in (tensor, terms[0]))
    first, *falls = status.history(run, number)
    history = [Moment(*each) for each in (first, *(f for f in falls if f.cost >= best.cost))]
    bound = min(status.target_status(run, number).lower_bound, best.cost)
    summary = Summary(
        before, after, bound, method, history[-1].seconds, model.value, history=history
    )
    summary.engines = [finder.value for finder in best.finders if finder != "input"]
    if best.is_rewritten:
        summary.engines.append("rewriting")
    if circuits:
        summary.describe(*circuits)
    return ReportEntry(target.name, summary, terms, circuits)


def entries_of(run: Run, results: list[Exported]) -> list[ReportEntry]:
    """Times are the run's age."""
    return [_entry(run, number, best) for number, best in enumerate(results)]
