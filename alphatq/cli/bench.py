"""`alphatq bench`."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from alphatq.cli import flags
from alphatq.errors import InputError
from alphatq.options import Options


@flags.taking_options("bench")
def bench(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Circuits, or folders.")],
    options: Options,
    guide: flags.GuideFile = None,
    policy: flags.PolicyFile = None,
    ray: flags.SearchRay = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Keep the circuits here.")
    ] = None,
    peer_time: Annotated[
        float, typer.Option(metavar="S", min=0, help="Each peer's limit on a circuit; 0 runs none.")
    ] = 60,
    report: flags.Report = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Compare with published results and installed peers. An interrupted run resumes."""
    from alphatq._files import provisional_folder
    from alphatq.bench import peers, published, table
    from alphatq.bench.journal import Journal
    from alphatq.cli import files, streams, terminal
    from alphatq.engines import load_engines, with_workers
    from alphatq.pipeline import input_counts
    from alphatq.tensors import CostModel

    if as_csv and as_json:
        raise InputError("choose one of --csv and --json")
    circuits = {path: streams.read(path) for path in streams.expand(paths, tensors=False)}
    targets = files.destinations_in(output, list(circuits)) if output else {}
    for path, circuit in circuits.items():
        files.format_holding(circuit, None, path)
    engines = load_engines(options.gadgets, guide=guide, policy=policy)
    weights = [network and network.to_json() for network in (engines.guide, engines.policy)]
    rivals = peers.installed() if peer_time else []
    settings = [options, peer_time, rivals, weights, ray]
    journal = Journal([*settings, *(str(path.resolve()) for path in (*paths, output) if path)])
    entries = []
    with provisional_folder(output), terminal.explaining_compilation(), ExitStack() as stack:
        files.check_destinations(targets, report, list(circuits))
        engines = stack.enter_context(with_workers(engines, ray))
        for path, circuit in circuits.items():
            target = targets.get(path)
            is_kept = target is None or target.result.exists()
            entry = journal.recall(path.stem, circuit) if is_kept else None
            if entry is None:
                entry = files.optimize_file(path, target, options, engines)
                input_t = input_counts(circuit, CostModel.NONE, options.has_no_ancillas).cost
                entry.others = published.figures(path.stem, input_t, options)
                entry.others |= {
                    name: peers.t_count(name, circuit, peer_time, options.epsilon)
                    for name in rivals
                }
                journal.record(entry, circuit)
                terminal.say(f"{entry.name}: {entry.summary.after.cost}")
            else:
                terminal.say(f"{entry.name}: {entry.summary.after.cost} (from the interrupted run)")
            for warning in entry.summary.warnings:
                terminal.say(f"{entry.name}: {warning}")
            entries.append(entry)
    if report:
        from alphatq.report.page import write_report

        write_report(report, "Benchmark", entries)
    if as_json:
        results = {e.name: e.summary.to_json() | {"others": e.others} for e in entries}
        typer.echo(json.dumps({"circuits": results, "total": table.totals(table.rows(entries))}))
    else:
        typer.echo((table.as_csv if as_csv else table.as_markdown)(table.rows(entries)), nl=False)
    journal.close()
