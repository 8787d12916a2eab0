"""`alphatq optimize`."""

import json
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphatq.cli import flags, terminal
from alphatq.errors import InputError, VerificationError
from alphatq.options import Options

if TYPE_CHECKING:
    from alphatq.cli.files import Destination
    from alphatq.report.entry import ReportEntry
    from alphatq.search import Engines


@flags.taking_options("optimize")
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
    options: Options,
    agent: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Add a trained network as one more engine.")
    ] = None,
    guide: flags.GuideFile = None,
    policy: flags.PolicyFile = None,
    ray: flags.SearchRay = None,
    format: flags.OutputFormat = None,
    proof: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the proof; for many inputs, to a folder."),
    ] = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
) -> None:
    """Write a cheaper circuit, verified against the input."""
    with terminal.interruptible(interrupt := threading.Event()):
        from alphatq._files import provisional_folder
        from alphatq.cli import files, streams
        from alphatq.engines import load_engines, with_workers

        many, piped = len(inputs) > 1 or inputs[0].is_dir(), streams.is_standard_output(output)
        if piped and (many or as_json):
            raise InputError(
                "standard output holds one circuit, and then no JSON: name a file with -o"
            )
        chosen = streams.required_format(Path() if many else output, format)
        sources = streams.expand(inputs, tensors=True)
        with (
            provisional_folder(output if many else None),
            provisional_folder(proof if many else None),
        ):
            if many:
                targets = files.destinations_in(output, sources, chosen, proof)
                files.check_destinations(targets, report, sources)
            else:
                targets = {sources[0]: files.Destination(output, chosen, proof)}
                files.check_single_destination(sources[0], targets[sources[0]], report)
            with with_workers(load_engines(options.gadgets, agent, guide, policy), ray) as engines:
                entries, failures, status = _optimize_all(
                    targets, options, engines, interrupt, many, as_json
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
    targets: dict[Path, "Destination"],
    options: Options,
    engines: "Engines",
    interrupt: threading.Event,
    many: bool,
    quiet: bool,
) -> tuple[list["ReportEntry"], dict[str, str], int]:
    """The results, the errors by file stem, and the exit status. Of many, a bad file is passed."""
    from alphatq.cli import files, streams

    entries, failures, status, last = [], {}, 0, list(targets)[-1]
    with terminal.explaining_compilation():
        for source, destination in targets.items():
            target = destination.result
            piped = streams.is_standard_output(target)
            try:
                entries.append(
                    entry := files.optimize_file(source, destination, options, engines, interrupt)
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
                text = f"{source} -> {target}\n{entry.summary.text()}"
                typer.echo(f"{text}\n" if many else text, err=piped)
            if interrupt.is_set() and source != last:
                terminal.say(f"Interrupted: the files after {source} were not optimised.")
                status = max(status, 1)
                break
    return entries, failures, status
