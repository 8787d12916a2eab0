"""From a run's archive to verified circuits."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from alphatq._files import check_distinct, check_writable, provisional_folder, write_atomically
from alphatq.circuits import Circuit, count
from alphatq.circuits.formats import dialect_of, fitting_format
from alphatq.circuits.price import Price
from alphatq.circuits.tensor_files import write_factors
from alphatq.circuits.uncounted import uncounted
from alphatq.compilation import finish
from alphatq.errors import InputError
from alphatq.experiments import latest_guide, stored
from alphatq.experiments.archive import Finder
from alphatq.experiments.run_directory import Run
from alphatq.experiments.shelf import SPARES
from alphatq.experiments.status import target_status
from alphatq.experiments.targets import Target
from alphatq.path.logic import input_counts
from alphatq.path.rotations import lowered
from alphatq.tensors import Decomposition
from alphatq.verification import Certified, certify, proved_rewriting

_GUIDE = "guide.npz"
_CONTENTS = ("result", "decompositions")


def best_decompositions(run: Run, target: int) -> list[tuple[Decomposition, Finder]]:
    """For each block of a target, its best decomposition and who found it."""
    best = [(Decomposition(block.dimension), Finder.INPUT) for block in run.targets[target].blocks]
    for block, entry in zip(run.blocks, run.archive.entries, strict=True):
        if block.target == target:
            best[block.position] = entry.best, entry.record.engine
    return best


def best_circuit(run: Run, target: int) -> Certified | None:
    """A target's best circuit, verified against the input. A bare tensor has none."""
    original, program = run.targets[target].input.content, run.targets[target].program
    if program is None or not isinstance(original, Circuit):
        return None
    choices = [[decomposition] for decomposition, _ in best_decompositions(run, target)]
    reference = proved_rewriting(original, program.derivation)
    price = Price(program.model, two_qubit=run.experiment.two_qubit_cost)
    result = lowered(finish(program, choices, price), reference, program.unitary)
    result = replace(result, stated_ancillas=run.experiment.ancillas)
    return certify(reference, result, fitting_format(result), exact_phase=program.unitary)


def _destinations(folder: Path, target: Target) -> tuple[Path, Path]:
    """Where its result and its decompositions go."""
    result = target.name + (".qasm" if target.program else ".factors.npy")
    return folder / result, folder / f"{target.name}.decompositions.json"


def outputs(run: Run, folder: Path) -> list[tuple[Path, str]]:
    """The files that an export writes, each with what it holds."""
    return [(folder / _GUIDE, "the guide")] * (run.experiment.trains == "guide") + [
        (path, f"the {what} of '{target.name}'")
        for target in run.targets
        for path, what in zip(_destinations(folder, target), _CONTENTS, strict=True)
    ]


def inputs(run: Run) -> list[Path]:
    """The files that an export must leave alone: the targets' sources, and the run's own."""
    sources = [Path(target.input.path) for target in run.targets if target.input.path]
    patterns: tuple[str, ...] = (
        "run.json",
        "progress.json",
        latest_guide.NAME,
        "targets/*",
        "archive/*",
    )
    patterns += tuple(f"{SPARES}/{pattern}" for pattern in patterns)
    return sources + [file for pattern in patterns for file in run.path.glob(pattern)]


def _describe(run: Run, number: int, certified: Certified | None, path: Path) -> dict[str, Any]:
    original, model = run.targets[number].input.content, run.experiment.gadgets
    summary = asdict(target_status(run, number)) | {"file": str(path)}
    if certified is None or not isinstance(original, Circuit):
        return summary | {"verified": "proved"}  # the archive compares tensors exactly as it loads
    return summary | {
        "before": asdict(input_counts(original, model, run.experiment.unitary)),
        "after": asdict(after := count(certified.circuit, model)),
        "logical_counts": after.logical(),
        "verified": certified.method,
        "uncounted": asdict(uncounted(certified.circuit)),
        "zeros": sorted(original.assumed.zeros),
        "epsilon": original.assumed.epsilon,
        "distance": original.assumed.epsilon and certified.circuit.distance,
        "rewritten": bool((program := run.targets[number].program) and program.is_rewritten),
        "format": dialect_of(certified.text, None),
    }


def _write(run: Run, number: int, certified: Certified | None, folder: Path) -> None:
    model, best = run.experiment.gadgets, best_decompositions(run, number)
    result, details = _destinations(folder, run.targets[number])
    if certified:
        write_atomically(result, certified.text)
    else:
        write_factors(best[0][0], result)
    blocks = [each.to_json() | {"cost": each.cost(model), "found_by": by} for each, by in best]
    stored.write(details, {"gadgets": model, "blocks": blocks})


def export(run: Run, folder: Path) -> dict[str, Any]:
    """Writes each target's best result and its decompositions, and describes what it wrote.

    Nothing is written until every result has been verified.
    """
    with provisional_folder(folder):
        files, sources = outputs(run, folder), {target.input.path for target in run.targets}
        for path, _ in files:
            check_writable(path)
            if str(path.resolve()) in sources:
                raise InputError("this is the run's own input: export to another folder", path)
        check_distinct(files, inputs(run))
        trained = (
            latest_guide.read_latest_guide(run.shelf) if run.experiment.trains == "guide" else None
        )
        results = [best_circuit(run, number) for number in range(len(run.targets))]
        targets = {
            target.name: _describe(run, number, results[number], _destinations(folder, target)[0])
            for number, target in enumerate(run.targets)
        }
        for number, certified in enumerate(results):
            _write(run, number, certified, folder)
        if trained is None:
            return {"targets": targets, "warnings": run.shelf.damage}
        write_atomically(folder / _GUIDE, trained[0].to_bytes())
    guide = {"file": str(folder / _GUIDE), "step": trained[1]}
    return {"targets": targets, "guide": guide, "warnings": run.shelf.damage}
