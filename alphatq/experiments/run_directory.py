"""The run directory.

run.json          the resolved experiment; written last, so a run exists once it does
targets/I.json    each input and its compiled blocks
archive/I-J.json  the best decompositions of block J of target I, and their history
progress.json     counters
guide.json        the guide of the newest checkpoint, if the run trains one
checkpoints/STEP  the learner's state, by Orbax
tensorboard/      events
lock              held by the one process that may write
"""

from __future__ import annotations

import fcntl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from alphatq._files import make_folder
from alphatq.errors import InputError
from alphatq.experiments import launch, stored
from alphatq.experiments.archive import Archive
from alphatq.experiments.schema import Experiment
from alphatq.experiments.targets import Input, Target, blocks_of, read_inputs
from alphatq.tensors import lower_bound

_FIXED = (
    *("gadgets", "unitary", "zero", "epsilon", "max_qubits", "agent_only", "preset", "network."),
    *("ancillas", "trains", "guide.start", "guide.width"),
    *("game.size", "game.history", "game.max_moves", "game.complete_toffolis"),
)
"""The settings, or their prefixes, that the compiled blocks, the weights or the credit rest on."""

_OWN_NAMES = {"lock", "targets", "archive", "tensorboard", "lost+found"}
"""What a folder may hold and still count as new: a start that was cut short, or an empty volume."""


@dataclass
class Counters:
    """Totals over every start of the run."""

    step: int = 0
    games: int = 0
    simulations: int = 0
    rejected: int = 0
    """Decompositions that were reported for a tensor that they do not make."""
    seconds: float = 0.0


class Run:
    """An experiment on disk. Anyone may `open` one; only `start` gives the right to write."""

    def __init__(self, path: Path, experiment: Experiment, targets: Sequence[Target]) -> None:
        self.path, self.experiment, self.targets = path, experiment, list(targets)
        self.blocks = blocks_of(targets)
        self.archive = Archive(path / "archive", self.blocks, experiment.gadgets)
        self.progress = Counters()
        if (path / "progress.json").exists():
            self.progress = stored.read(path / "progress.json", lambda data: Counters(**data))

    @classmethod
    def open(cls, path: Path) -> Run:
        """Reads a run as it is now, while it trains too."""
        experiment, count = _manifest(path)
        files = (path / "targets" / f"{number}.json" for number in range(count))
        return cls(path, experiment, [stored.read(file, Target.from_json) for file in files])

    @cached_property
    def lower_bounds(self) -> list[int]:
        """A cost that no decomposition can go below, for each block."""
        return [lower_bound(block.start, self.experiment.gadgets) for block in self.blocks]

    def save_progress(self) -> None:
        stored.write(self.path / "progress.json", asdict(self.progress))


def exists(path: Path) -> bool:
    return (path / "run.json").exists()


def _manifest(path: Path) -> tuple[Experiment, int]:
    if not exists(path):
        raise InputError("not a run directory: it has no run.json", path)
    return stored.read(
        path / "run.json",
        lambda data: (Experiment.model_validate(data["experiment"]), int(data["targets"])),
    )


def experiment_for(path: Path, inputs: Sequence[Path], overrides: launch.Settings) -> Experiment:
    """What `alphatq train INPUTS --run-dir PATH` asks for.

    A launch file says everything. Without one, an existing run keeps the settings that are not
    overridden, except for when to stop. With no inputs it keeps its targets too.
    """
    launch_files = [file for file in inputs if launch.is_launch_file(file)]
    if launch_files and len(inputs) > 1:
        raise InputError("give either one launch file or circuits", launch_files[0])
    if launch_files:
        return launch.resolve(overrides, launch_files[0])
    kept: dict[str, Any] = {}
    if exists(path):
        kept = _manifest(path)[0].model_dump(mode="json", exclude={"time", "steps", "targets"})
    given = {"targets": [str(file) for file in inputs]} if inputs else {}
    return launch.resolve(launch.merged(kept | given, overrides))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The kernel holds the lock, so it ends with the process, however that ends."""
    try:
        file = (path / "lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", path) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another process is training in this run directory", path) from None
        except OSError as error:
            raise InputError(f"cannot lock: {error.strerror}", path) from None
        yield


def _flat(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        key = prefix + name
        flat |= _flat(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return flat


def _check_resumable(run: Run, experiment: Experiment, inputs: Sequence[Input] | None) -> None:
    remedy = "use another --run-dir for another experiment"
    old, new = (_flat(each.model_dump(mode="json")) for each in (run.experiment, experiment))
    for name in old:
        if name.startswith(_FIXED) and old[name] != new[name]:
            raise InputError(f"the run has {name}={old[name]}, not {new[name]}: {remedy}", run.path)
    if inputs is not None:
        had = {target.name: target.input for target in run.targets}
        kept = {
            each.name
            for each in inputs
            if each.name in had and each.means_the_same(had[each.name], experiment.unitary)
        }
        if changed := {*had, *(each.name for each in inputs)} - kept:
            names = ", ".join(sorted(changed))
            raise InputError(f"the run has other targets ({names} differ): {remedy}", run.path)


def _check_playable(run: Run) -> None:
    """TensorGame needs tensors, and of its own size. The guide makes its own."""
    if not run.targets:
        raise InputError("no targets: name circuits, or a launch file that has 'targets'")
    limit = run.experiment.game.size or run.experiment.max_qubits
    for block in run.blocks:
        if (size := block.tensor.dimension) > limit:
            target = run.targets[block.target]
            remedy = "raise game.size" + (", or lower max_qubits" if target.program else "")
            cause = f"a tensor has {size} variables, and the game only {limit}: {remedy}"
            raise InputError(cause, target.input.path or target.name)
    if not run.blocks:
        raise InputError("nothing to train on: the targets need no T, CS or CCZ gate")


def _check_unused(path: Path) -> None:
    if path.is_dir() and not exists(path):
        names = {file.name for file in path.iterdir() if not file.name.startswith(".")}
        if names - _OWN_NAMES or (names - {"tensorboard", "lost+found"} and "lock" not in names):
            raise InputError("not a run directory, and not empty: name a new folder", path)


def _new_run(path: Path, experiment: Experiment, inputs: Sequence[Input]) -> Run:
    """It is refused, if at all, before anything is written."""
    run = Run(path, experiment, [Target.compile(each, experiment) for each in inputs])
    if experiment.trains == "agent":
        _check_playable(run)
    return run


@contextmanager
def start(path: Path, experiment: Experiment) -> Iterator[Run]:
    """Creates the run, or resumes it, as its only writer. With no targets, it keeps its own."""
    inputs = (
        None
        if exists(path) and not experiment.targets
        else read_inputs(experiment.targets, experiment.zero, experiment.epsilon)
    )
    _check_unused(path)
    new = None if exists(path) else _new_run(path, experiment, inputs or ())
    make_folder(path)
    with _locked(path):
        if new is None or exists(path):  # another process may have created it meanwhile
            run = Run.open(path)
            _check_resumable(run, experiment, inputs)
            run.experiment = experiment.model_copy(update={"targets": run.experiment.targets})
        else:
            run = new
            make_folder(path / "targets")
            for number, target in enumerate(run.targets):
                stored.write(path / "targets" / f"{number}.json", target.to_json())
        make_folder(path / "archive")
        for scratch in (*path.glob(".*.partial"), *path.glob("*/.*.partial")):
            scratch.unlink()
        settings = run.experiment.model_dump(mode="json")
        stored.write(path / "run.json", {"experiment": settings, "targets": len(run.targets)})
        yield run
