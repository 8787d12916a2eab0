"""The run directory.

run.json          the resolved experiment; written last, so a run exists once it does
targets/I.json    each input, or each segment of one with loops or calls, and its compiled blocks
variants/I-K.json a later compilation of target I, as it was found
archive/I-J.json  the best decompositions of block J of target I, and their history
                  (I.K-J.json for a later variant)
population/I.json the walkers on target I's graphs and tensors, and each engine's account
progress.json     counters
ledger.json       each engine's CPU time and gain
guide.json        the guide that an export writes, if the run has trained one
policy.json       the same for the policy
spares/           a second copy of each of those files
logs/             what was printed, if the run is on Ray
checkpoints/STEP  the learner's state, by Orbax
tensorboard/      events
lock              held by the one process that may write
"""

from __future__ import annotations

import fcntl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from alphatq._files import make_folder
from alphatq.circuits import Circuit
from alphatq.circuits.price import Price
from alphatq.errors import InputError
from alphatq.experiments import launch, ledger
from alphatq.experiments.archive import Archive
from alphatq.experiments.schema import Experiment
from alphatq.experiments.segments import compile_targets, given_among
from alphatq.experiments.shelf import SPARES, Shelf
from alphatq.experiments.targets import Input, Target, blocks_of, read_inputs
from alphatq.experiments.variants import ArchivedVariant, Variants
from alphatq.pipeline import loops_to_read

_FIXED = (
    *("gadgets", "unitary", "zero", "epsilon", "max_qubits", "agent_only", "preset", "network."),
    *("ancillas", "discard_outcomes", "fallback", "keep_calls", "trains"),
    *("guide.start", "guide.width"),
    *("pointer.width", "pointer.layers", "pointer.head_width", "pointer.quantiles"),
    *("game.size", "game.history", "game.max_moves", "game.complete_toffolis"),
)
"""The settings, or their prefixes, that the compiled blocks, the weights or the credit rest on."""

_ANOTHER_RUN = "use another --run-dir for another experiment"

_OWN_NAMES = {"lock", "targets", "archive", "tensorboard", "save-now", "lost+found", SPARES}
"""What a folder may hold and still count as new: a start that was cut short, or an empty volume."""


@dataclass
class Counters:
    """Totals over every start of the run."""

    step: int = 0
    games: int = 0
    simulations: int = 0
    rejected: int = 0
    """Decompositions, graphs and circuits that were reported, and failed their check."""
    seconds: float = 0.0


def _counters(data: dict[str, Any]) -> Counters:
    if not all(isinstance(value, int | float) for value in data.values()):
        raise ValueError("a counter is no number")
    return Counters(**data)


class Run:
    """An experiment on disk. Anyone may `open` one; only `start` gives the right to write."""

    def __init__(self, shelf: Shelf, experiment: Experiment, targets: Sequence[Target]) -> None:
        self.shelf, self.path = shelf, shelf.folder
        self.experiment, self.targets = experiment, list(targets)
        self.given, self.blocks = given_among(targets), blocks_of(targets)
        self.archive = Archive(shelf, self.blocks, experiment.gadgets)
        self.variants = [self._variants_of(number) for number in range(len(targets))]
        ages = [entry.history[-1].seconds for entry in self.archive.entries]
        age = max([0.0, *ages, *(each.improved_at for kept in self.variants for each in kept)])
        self.progress = shelf.read_or(
            "progress.json", _counters, Counters(seconds=age), "its counters start again from 0"
        )
        loss = "the engines' CPU time is counted anew"
        self.ledger = shelf.read_or(ledger.NAME, ledger.Ledger.from_json, ledger.Ledger(), loss)

    @classmethod
    def open(cls, path: Path) -> Run:
        """Reads a run as it is now, while it trains too."""
        experiment, count = _manifest(shelf := Shelf(path))
        names = (f"targets/{number}.json" for number in range(count))
        return cls(shelf, experiment, [shelf.read(name, Target.from_json) for name in names])

    def _variants_of(self, target: int) -> Variants:
        tensors = [number for number, block in enumerate(self.blocks) if block.target == target]
        own = ArchivedVariant(0, self.targets[target], self.archive, tensors)
        (variants := Variants(self.shelf, target, own)).load()
        return variants

    @property
    def has_a_learner(self) -> bool:
        """Large netlists give the agent no tensor, and then the search has the run to itself."""
        return self.experiment.trains != "agent" or bool(self.blocks)

    @property
    def largest_dimension(self) -> int:
        """Of the agent's tensors, of which there must be one."""
        return max(block.tensor.dimension for block in self.blocks)

    @property
    def is_alternating(self) -> bool:
        """Whether Toffolis alone can make each of the agent's tensors."""
        return all(block.tensor.is_alternating for block in self.blocks)

    @cached_property
    def initial_costs(self) -> list[int]:
        """One for each of the `given`."""
        return [
            each.segmented.initial_cost
            if each.segmented
            else self.targets[each.first].initial_cost(self.experiment.gadgets)
            for each in self.given
        ]

    @cached_property
    def _plain_prices(self) -> list[Price]:
        model, inputs = self.experiment.gadgets, (each.input.content for each in self.targets)
        fallback = self.experiment.fallback
        return [
            Price.within(model, each, fallback) if isinstance(each, Circuit) else Price(model)
            for each in inputs
        ]

    def price_of(self, target: int) -> Price:
        price, experiment = self._plain_prices[target], self.experiment
        if self.targets[target].program is None:
            return price
        return replace(price, two_qubit=experiment.two_qubit_cost, volume=experiment.volume)

    def save_progress(self) -> None:
        """Writes the run's progress, and whatever could not be written before."""
        self.shelf.retry()
        self.shelf.keep("progress.json", asdict(self.progress))
        self.save_ledger()

    def save_ledger(self) -> None:
        self.shelf.keep(ledger.NAME, self.ledger.to_json())


def exists(path: Path) -> bool:
    return Shelf(path).has("run.json")


def _manifest(shelf: Shelf) -> tuple[Experiment, int]:
    if not shelf.has("run.json"):
        raise InputError("not a run directory: it has no run.json", shelf.folder)
    return shelf.read(
        "run.json",
        lambda data: (Experiment.model_validate(data["experiment"]), int(data["targets"])),
    )


def experiment_for(path: Path, inputs: Sequence[Path], overrides: launch.Settings) -> Experiment:
    """What `alphatq train INPUTS --run-dir PATH` asks for.

    A launch file says everything, but a run that has the `small` preset keeps it if the file names
    none. Without a file, an existing run keeps the settings that are not overridden. With no inputs
    it keeps its targets too, and when to stop unless that is given.
    """
    launch_files = [file for file in inputs if launch.is_launch_file(file)]
    if launch_files and len(inputs) > 1:
        raise InputError("give either one launch file or circuits", launch_files[0])
    stored = _manifest(Shelf(path))[0] if exists(path) else None
    if launch_files:
        is_small = stored is not None and stored.preset == "small"
        return launch.resolve(overrides, launch_files[0], "small" if is_small else "pointer")
    kept: dict[str, Any] = {}
    if stored:
        ends = {"time", "steps"} if inputs or {"time", "steps"} & overrides.keys() else set()
        kept = stored.model_dump(mode="json", exclude={"targets", *ends})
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
    old, new = (_flat(each.model_dump(mode="json")) for each in (run.experiment, experiment))
    new["max_qubits"] = new["max_qubits"] or old["max_qubits"]  # it used to have a default
    for name in old:
        if name.startswith(_FIXED) and old[name] != new[name]:
            cause = f"the run has {name}={old[name]}, not {new[name]}"
            raise InputError(f"{cause}: {_ANOTHER_RUN}", run.path)
    if inputs is not None:
        had = {each.name: each.input for each in run.given}
        kept = {
            each.name
            for each in inputs
            if each.name in had and each.means_the_same(had[each.name], experiment.unitary)
        }
        if changed := had.keys() - kept:
            cause = f"the run has other targets ({', '.join(sorted(changed))} differ)"
            raise InputError(f"{cause}, and can only be given more: {_ANOTHER_RUN}", run.path)


def _board_of(run: Run) -> tuple[int, bool]:
    """What the weights of the paper's network rest on, beside the settings."""
    return run.experiment.game.size or run.largest_dimension, run.is_alternating


def _compiled(inputs: Sequence[Input], experiment: Experiment) -> list[Target]:
    return [target for each in inputs for target in compile_targets(each, experiment)]


def _resumed_run(path: Path, experiment: Experiment, inputs: Sequence[Input] | None) -> Run:
    """The stored run under these settings. New targets come after its own. Nothing is written."""
    run = Run.open(path)
    _check_resumable(run, experiment, inputs)
    names = {each.name for each in run.given}
    added = [each for each in inputs or () if each.name not in names]
    sources = experiment.targets if added else run.experiment.targets
    kept = {"targets": sources, "max_qubits": run.experiment.max_qubits}
    run.experiment = experiment = experiment.model_copy(update=kept)
    if not added:
        return run
    targets = [*run.targets, *_compiled(added, experiment)]
    grown = Run(run.shelf, experiment, targets)
    if experiment.trains == "agent":
        _check_playable(grown)
        if run.blocks and not experiment.has_the_pointer and _board_of(grown) != _board_of(run):
            cause = "the run's network is for smaller tensors than the new ones, or for Toffolis"
            raise InputError(f"{cause} alone: {_ANOTHER_RUN}", run.path)
    return grown


def _has_logic_to_walk(own: ArchivedVariant) -> bool:
    given = own.target.input.content
    return bool(own.cost and (own.is_walked or (isinstance(given, Circuit) and given.netlist)))


def _check_playable(run: Run) -> None:
    """TensorGame needs tensors, and of its own size. The guide and the policy make their own."""
    if not run.targets:
        raise InputError("no targets: name circuits, or a launch file that has 'targets'")
    experiment = run.experiment
    limit = experiment.game.size or (
        None if experiment.has_the_pointer else experiment.agent_qubits
    )
    for block in run.blocks:
        if limit and (size := block.tensor.dimension) > limit:
            target = run.targets[block.target]
            remedy = "raise game.size" + (", or lower max_qubits" if target.program else "")
            cause = f"a tensor has {size} variables, and the game only {limit}: {remedy}"
            raise InputError(cause, target.input.path or target.name)
    if run.blocks:
        return
    if not any(_has_logic_to_walk(variants.own) for variants in run.variants):
        raise InputError("nothing to train on: the targets need no T, CS or CCZ gate")
    if run.experiment.agent_only:
        raise InputError("the targets are too large to give the agent a tensor: drop agent_only")


def _check_unused(path: Path) -> None:
    if path.is_dir() and not exists(path):
        names = {file.name for file in path.iterdir() if not file.name.startswith(".")}
        if names - _OWN_NAMES or (names - {"tensorboard", "lost+found"} and "lock" not in names):
            raise InputError("not a run directory, and not empty: name a new folder", path)


def _new_run(path: Path, experiment: Experiment, inputs: Sequence[Input]) -> Run:
    """Starts a run. It is refused, if at all, before anything is written."""
    run = Run(Shelf(path), experiment, _compiled(inputs, experiment))
    if experiment.trains == "agent":
        _check_playable(run)
    return run


def _inputs(path: Path, experiment: Experiment) -> list[Input] | None:
    if exists(path) and not experiment.targets:
        return None
    loops = loops_to_read(experiment.options(), None)
    return read_inputs(
        experiment.targets, experiment.zero, experiment.epsilon, experiment.discard_outcomes, loops
    )


def check(path: Path, experiment: Experiment) -> None:
    """Raises what `start` would for these settings, and writes nothing."""
    if exists(path):
        _resumed_run(path, experiment, _inputs(path, experiment))
    else:
        _new_run(path, experiment, _inputs(path, experiment) or ())


@contextmanager
def start(path: Path, experiment: Experiment) -> Iterator[Run]:
    """Creates the run, or resumes it, as its only writer. It keeps the targets that it has."""
    inputs = _inputs(path, experiment)
    _check_unused(path)
    new = None if exists(path) else _new_run(path, experiment, inputs or ())
    make_folder(path)
    with _locked(path):
        if new is None or exists(path):  # another process may have created it meanwhile
            run, stored = _resumed_run(path, experiment, inputs), _manifest(Shelf(path))[1]
        else:
            run, stored = new, 0
        for number in range(stored, len(run.targets)):
            run.shelf.write(f"targets/{number}.json", run.targets[number].to_json())
        make_folder(path / "archive")
        for scratch in path.rglob(".*.partial"):
            scratch.unlink()
        run.shelf.mend()
        settings = run.experiment.model_dump(mode="json")
        write = run.shelf.write if run is new or len(run.targets) > stored else run.shelf.keep
        write("run.json", {"experiment": settings, "targets": len(run.targets)})
        yield run
