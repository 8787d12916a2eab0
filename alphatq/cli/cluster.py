"""What the commands need for `--ray` and `--release`, and the command that a release's pod runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphatq.cluster.extra import require_cluster_extra
from alphatq.errors import InputError

if TYPE_CHECKING:
    from alphatq.experiments.run_directory import Run

Ray = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Train on Ray: 'local', the head's HOST:PORT, or 'auto'."),
]
Reverb = Annotated[
    list[str] | None,
    typer.Option(metavar="HOST:PORT", help="With --ray: each Reverb server.  [default: start one]"),
]
LearnerHosts = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        help="With --ray: learn on N nodes that have the Ray resource 'learner'.  [default: here]",
    ),
]
Release = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A Helm release, in kubectl's context and namespace."),
]


def trainer(
    ray: str | None, reverb: Sequence[str], learner_hosts: int | None
) -> Callable[..., None]:
    """The function that trains a run, on this machine or on Ray. Bad options are refused now."""
    if ray is None:
        if reverb or learner_hosts:
            raise InputError("--reverb and --learner-hosts need --ray")
        return _train_here
    if ray == "local" and learner_hosts:
        raise InputError("--learner-hosts needs a cluster's address, not --ray local")
    require_cluster_extra()
    from alphatq.cluster import servers
    from alphatq.cluster.logbook import logbook

    joined = servers.ray_cluster(ray)
    for address in reverb:
        servers.check_address(address, "--reverb")
    if not reverb:
        servers.reverb_python()

    def train_on_ray(run: "Run", *arguments: Any) -> None:
        with logbook(run.path), joined:
            from alphatq.cluster import driver, fleet  # Ray reads its environment as it is imported

            try:
                driver.train(run, *arguments, reverb=reverb, learner_hosts=learner_hosts)
            except fleet.ClusterFailure as error:
                typer.echo(f"error: {error}", err=True)
                raise typer.Exit(1) from None

    return train_on_ray


def _train_here(*arguments: Any) -> None:
    from alphatq.experiments import loop

    loop.train(*arguments)


def tell_of_damage(run: "Run") -> None:
    for sentence in run.shelf.damage:
        typer.echo(f"warning: {sentence}", err=True)


@contextmanager
def _telling_of_damage(run: "Run") -> Iterator["Run"]:
    try:
        yield run
    finally:
        tell_of_damage(run)


@contextmanager
def opened(run_dir: Path | None, release: str | None) -> Iterator["Run"]:
    """The run in a folder, or a copy of a release's."""
    if run_dir is not None and release is None:
        from alphatq.experiments.run_directory import Run

        with _telling_of_damage(Run.open(run_dir.expanduser())) as run:
            yield run
    elif release is not None and run_dir is None:
        from alphatq.cluster.release import fetched

        with fetched(release) as copy, _telling_of_damage(copy) as run:
            yield run
    else:
        raise InputError("give either a run directory or --release NAME")


def check(
    launch: Annotated[Path, typer.Argument(metavar="LAUNCH.yaml")],
    run_dir: Annotated[Path, typer.Option(metavar="RUN")],
    devices: Annotated[int, typer.Option(min=1)] = 1,
) -> None:
    """Refuse what `train` would, and write nothing. `helm install` runs this first."""
    from alphatq.experiments import run_directory

    experiment = run_directory.experiment_for(run_dir, [launch], {})
    if experiment.trains == "agent" and experiment.learner.batch % devices:
        cause = f"learner.batch is {experiment.learner.batch}: not a multiple of {devices} devices"
        raise InputError(cause, launch)
    run_directory.check(run_dir, experiment)


def snapshot(run_dir: Annotated[Path, typer.Argument(metavar="RUN")]) -> None:
    """Print a run's results as one JSON object. `--release` runs this in the release's pod."""
    from alphatq.cluster import release

    typer.echo(release.snapshot(run_dir))
