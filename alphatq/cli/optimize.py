"""`alphatq optimize`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from alphatq.cli import flags
from alphatq.errors import InputError, VerificationError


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
    unitary: flags.Unitary = False,
    seconds: flags.Time = None,
    effort: flags.Effort = None,
    seed: flags.Seed = 0,
    max_qubits: flags.MaxQubits = None,
    jobs: flags.Jobs = None,
    agent: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Add a trained network as one more engine.")
    ] = None,
    format: flags.OutputFormat = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
) -> None:
    """Write a cheaper circuit, verified against the input."""
    from alphatq._files import make_folder
    from alphatq.circuits import Format
    from alphatq.cli import pipeline, streams, terminal
    from alphatq.optimization import Options
    from alphatq.tensors import CostModel

    options = Options(CostModel(gadgets), unitary, seconds, effort, seed, max_qubits, jobs, agent)
    many, piped = len(inputs) > 1 or inputs[0].is_dir(), output == streams.STANDARD
    if piped and (many or as_json):
        raise InputError("standard output holds one circuit, and then no JSON: name a file with -o")
    chosen = Format(format or Format.QASM2) if many else streams.format_for(output, format)
    sources = streams.expand(inputs, tensors=True)
    targets = [pipeline.target_in(output, path, chosen) for path in sources] if many else [output]
    if many:
        make_folder(output)
    streams.check_report(report, [*sources, *targets])
    entries, failures, status = [], {}, 0
    with terminal.interruptible(options.interrupt), terminal.explaining_compilation():
        for source, target in zip(sources, targets, strict=True):
            try:
                entries.append(entry := pipeline.optimise_file(source, target, chosen, options))
            except (InputError, VerificationError) as error:
                if not many:
                    raise
                terminal.say(
                    f"error: {error}"
                    if isinstance(error, InputError)
                    else f"error: {source}: {error}"
                )
                failures[source.stem] = str(error)
                status = max(status, 2 if isinstance(error, InputError) else 1)
                continue
            if not as_json:
                typer.echo(f"{source} -> {target}\n{entry.summary.text()}" + "\n" * many, err=piped)
            if options.interrupt.is_set() and source != sources[-1]:
                terminal.say(f"Interrupted: the files after {source} were not optimised.")
                status = max(status, 1)
                break
    if report:
        from alphatq.report.page import write_report

        write_report(report, "Optimised circuits", entries)
    if as_json:
        results = {entry.name: entry.summary.to_json() for entry in entries}
        whole = {"circuits": results, "errors": failures}
        typer.echo(json.dumps(whole if many else entries[0].summary.to_json()))
    raise typer.Exit(status)
