"""The commands."""

from typing import Annotated

import typer

from alphatq.cli import bench, circuits, cluster, optimize, training

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"alphatq {version('alphatq')}")
        raise typer.Exit


@app.callback()
def _alphatq(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Verified quantum circuits with fewer T and Toffoli gates."""


app.command("optimize")(optimize.optimize)
app.command("verify")(circuits.verify)
app.command("compile")(circuits.compile_)
app.command("generate")(circuits.generate)
app.command("bench")(bench.bench)
app.command("train")(training.train)
app.command("status")(training.status)
app.command("export")(training.export)
app.command("snapshot", hidden=True)(cluster.snapshot)
app.command("check", hidden=True)(cluster.check)
