"""A training run's targets as entries of a report."""

from alphatq.circuits import Circuit, count
from alphatq.experiments import status
from alphatq.experiments.export import best_circuit, best_decompositions
from alphatq.experiments.run_directory import Run
from alphatq.optimization import tensor_counts
from alphatq.path.logic import input_counts
from alphatq.report.entry import ReportEntry
from alphatq.summary import Moment, Summary


def _entry(run: Run, number: int) -> ReportEntry:
    target, model = run.targets[number], run.experiment.gadgets
    original, certified = target.input.content, best_circuit(run, number)
    best = best_decompositions(run, number)
    if certified and isinstance(original, Circuit):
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
    summary.engines += ["rewriting"] * bool(target.program and target.program.is_rewritten)
    if circuits:
        summary.describe(*circuits)
    return ReportEntry(target.name, summary, [terms for terms, _ in best], circuits)


def entries_of(run: Run) -> list[ReportEntry]:
    """Times are the run's age."""
    return [_entry(run, number) for number in range(len(run.targets))]
