"""`alphatq train`, `status` and `export`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from alphatq.cli import cluster, flags
from alphatq.cost_model import CostModel

_RunArgument = Annotated[Path | None, typer.Argument(metavar="[RUN]", help="A run directory.")]


def _show(standing: dict[str, Any], as_json: bool) -> None:
    from rich.console import Console

    from alphatq.experiments.display import table

    if as_json:
        typer.echo(json.dumps(standing))
    else:
        Console().print(table(standing))


def train(
    run_dir: Annotated[
        Path, typer.Option(metavar="RUN", help="Where the run is kept. An existing run is resumed.")
    ],
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[LAUNCH.yaml | CIRCUIT...]",
            help="A launch file, or circuits, .npy tensors and folders of them.",
        ),
    ] = None,
    gadgets: Annotated[
        CostModel | None, typer.Option(help="The cost to minimise. A new run takes 'none'.")
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="S", help="Train for this many seconds, then save.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    agent_only: Annotated[
        bool, typer.Option("--agent-only", help="Give the agent no help from the search.")
    ] = False,
    discard_outcomes: Annotated[
        bool,
        typer.Option(
            "--discard-outcomes", help="An outcome that only serves a correction need not be kept."
        ),
    ] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as mcts.simulations=32."),
    ] = None,
    ray: cluster.Ray = None,
    reverb: cluster.Reverb = None,
    learner_hosts: cluster.LearnerHosts = None,
    as_json: flags.Json = False,
) -> None:
    """Run an experiment on some circuits, or resume one."""
    from alphatq.experiments.interruption import deferred_signals

    with deferred_signals() as interrupted:
        from alphatq.experiments import display, launch, run_directory
        from alphatq.experiments.status import status as status_of

        given = {"gadgets": gadgets, "time": time, "seed": seed, "agent_only": agent_only or None}
        given |= {"discard_outcomes": discard_outcomes or None}
        overrides = launch.parse_assignments(assignments or [])
        overrides |= {name: value for name, value in given.items() if value is not None}
        run_dir = run_dir.expanduser()
        experiment = run_directory.experiment_for(run_dir, inputs or [], overrides)
        train_run = cluster.trainer(ray, reverb or [], learner_hosts)
        with run_directory.start(run_dir, experiment) as run:
            from alphatq.experiments.checkpoints import Diverged

            cluster.tell_of_damage(run)
            for target in run.given:
                for note in target.input.notes:
                    typer.echo(f"{target.name}: {note}", err=True)
            try:
                with display.progress(run) as on_report:
                    train_run(run, interrupted, on_report)
            except Diverged as error:
                typer.echo(f"error: {error}", err=True)
                raise typer.Exit(1) from None
            _show(status_of(run), as_json)
            run.shelf.require_written()


def status(
    run_dir: _RunArgument = None, release: cluster.Release = None, as_json: flags.Json = False
) -> None:
    """Show each target's best cost, who found it, and the run's progress."""
    from alphatq.experiments.status import status as status_of

    with cluster.opened(run_dir, release) as run:
        _show(status_of(run), as_json)


def export(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    run_dir: _RunArgument = None,
    release: cluster.Release = None,
    two_qubit_cost: Annotated[
        float | None,
        typer.Option(metavar="X", help="The price of a two-qubit Clifford.  [default: the run's]"),
    ] = None,
    ancillas: Annotated[
        int | None, typer.Option(metavar="N", help="Use at most N qubits beyond the input's.")
    ] = None,
    volume: Annotated[
        bool, typer.Option("--volume", help="Minimise the expected price times the qubits.")
    ] = False,
    report: flags.Report = None,
    as_json: flags.Json = False,
) -> None:
    """Write each target's best circuit, verified, with its proof and its decompositions."""
    from alphatq._files import provisional_folder
    from alphatq.circuits.uncounted import Uncounted
    from alphatq.cli.streams import check_outputs
    from alphatq.experiments import export as exporting
    from alphatq.pipeline import WRITTEN_IN_VERSION_3

    with cluster.opened(run_dir, release) as run, provisional_folder(output):
        check_outputs(exporting.outputs(run, output), report, exporting.inputs(run))
        exporting.check_destinations(run, output)
        given = {"two_qubit_cost": two_qubit_cost, "ancillas": ancillas, "volume": volume or None}
        goal: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        results = exporting.choose(run, replace(run.experiment.options(), **goal))
        written = exporting.export(run, output, results)
        if report:
            from alphatq.report.page import write_report
            from alphatq.report.runs import entries_of

            write_report(report, "Exported circuits", entries_of(run, results))
    if as_json:
        typer.echo(json.dumps(written))
        return
    for name in sorted(written.keys() & {"guide", "policy"}):
        step = written[name]["step"]
        what = (
            f"the {name} after {step:,} steps" if step else f"the shipped {name}, which did better"
        )
        typer.echo(f"{written[name]['file']}: {what}")
    line = "{file}: cost {initial} -> {best}, found by {found_by}, verified ({verified})"
    for target in written["targets"].values():
        typer.echo(line.format(**target))
        if uncounted := Uncounted(**target.get("uncounted", {})):
            typer.echo(f"  Not counted: {uncounted}.")
        if target.get("format") == "qasm3":
            typer.echo(f"  {WRITTEN_IN_VERSION_3}")
