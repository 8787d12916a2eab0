"""`alphatq optimize`."""

import json
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphatq.cli import flags, terminal
from alphatq.errors import InputError, VerificationError

if TYPE_CHECKING:
    from alphatq.circuits import Format
    from alphatq.path.options import Options
    from alphatq.report.entry import ReportEntry
    from alphatq.search import Engines


def optimize(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="IN...", help="Circuits, .npy tensors, folders of them, or -."),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A file or -; for many inputs, a folder."
        ),
    ],
    gadgets: flags.Gadgets = "none",
    unitary: flags.NoAncillas = False,
    zero: flags.Zero = None,
    epsilon: flags.Epsilon = None,
    two_qubit_cost: flags.TwoQubitCost = 0.0,
    ancillas: flags.MostAncillas = None,
    seconds: flags.Time = None,
    effort: flags.Effort = None,
    seed: flags.Seed = 0,
    max_qubits: flags.MaxQubits = None,
    jobs: flags.Jobs = None,
    agent: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Add a trained network as one more engine.")
    ] = None,
    guide: flags.GuideFile = None,
    ray: flags.SearchRay = None,
    format: flags.OutputFormat = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
) -> None:
    """Write a cheaper circuit, verified against the input."""
    with terminal.interruptible(interrupt := threading.Event()):
        from alphatq._files import provisional_folder
        from alphatq.cli import pipeline, streams
        from alphatq.engines import load_engines, with_workers
        from alphatq.path.options import Options
        from alphatq.tensors import CostModel

        options = Options(
            CostModel(gadgets),
            unitary,
            seconds,
            effort,
            seed,
            max_qubits,
            jobs,
            interrupt,
            zero=zero,
            epsilon=epsilon,
            two_qubit_cost=two_qubit_cost,
            ancillas=ancillas,
        )
        many, piped = len(inputs) > 1 or inputs[0].is_dir(), streams.is_standard_output(output)
        if piped and (many or as_json):
            raise InputError(
                "standard output holds one circuit, and then no JSON: name a file with -o"
            )
        chosen = streams.required_format(Path() if many else output, format)
        sources = streams.expand(inputs, tensors=True)
        targets = pipeline.targets_in(output, sources, chosen) if many else {sources[0]: output}
        with provisional_folder(output if many else None):
            if many:
                pipeline.check_targets(targets, report, sources)
            else:  # a single result may replace its input
                streams.check_outputs([], report, sources)
                pipeline.check_targets({} if piped else targets, report, [])
            with with_workers(load_engines(options.model, agent, guide), ray) as engines:
                entries, failures, status = _optimize_all(
                    targets, chosen, options, engines, many, as_json
                )
        if report and entries:
            from alphatq.report.page import write_report

            write_report(report, "Optimised circuits", entries)
        if as_json:
            results = {entry.name: entry.summary.to_json() for entry in entries}
            whole = {"circuits": results, "errors": failures}
            typer.echo(json.dumps(whole if many else entries[0].summary.to_json()))
    raise typer.Exit(status)


def _optimize_all(
    targets: dict[Path, Path],
    format: "Format | None",
    options: "Options",
    engines: "Engines",
    many: bool,
    quiet: bool,
) -> tuple[list["ReportEntry"], dict[str, str], int]:
    """The results, the errors by file stem, and the exit status. Of many, a bad file is passed."""
    from alphatq.cli import pipeline, streams

    entries, failures, status, last = [], {}, 0, list(targets)[-1]
    with terminal.explaining_compilation():
        for source, target in targets.items():
            piped = streams.is_standard_output(target)
            try:
                entries.append(
                    entry := pipeline.optimize_file(source, target, format, options, engines)
                )
            except (InputError, VerificationError) as error:
                if not many:
                    raise
                refused = isinstance(error, InputError)
                terminal.say(f"error: {error}" if refused else f"error: {source}: {error}")
                failures[source.stem] = str(error)
                status = max(status, 2 if refused else 1)
                continue
            if not quiet:
                typer.echo(f"{source} -> {target}\n{entry.summary.text()}" + "\n" * many, err=piped)
            if options.interrupt.is_set() and source != last:
                terminal.say(f"Interrupted: the files after {source} were not optimised.")
                status = max(status, 1)
                break
    return entries, failures, status
