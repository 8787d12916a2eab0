"""From a run's archive to verified circuits."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from alphatq._files import check_writable, make_folder, write_atomically
from alphatq.circuits import Circuit, count
from alphatq.circuits.tensor_files import write_factors
from alphatq.compilation import synthesise
from alphatq.errors import InputError
from alphatq.experiments import stored
from alphatq.experiments.archive import Engine
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import target_status
from alphatq.experiments.targets import Target
from alphatq.tensors import Decomposition
from alphatq.verification import Certified, certify


def best_decompositions(run: Run, target: int) -> list[tuple[Decomposition, Engine]]:
    """For each block of a target, its best decomposition and who found it."""
    best = [(Decomposition(block.dimension), Engine.INPUT) for block in run.targets[target].blocks]
    for puzzle, entry in zip(run.puzzles, run.archive.entries, strict=True):
        if puzzle.target == target:
            best[puzzle.block] = entry.best, entry.record.engine
    return best


def best_circuit(run: Run, target: int) -> Certified | None:
    """A target's best circuit, verified against the input. A bare tensor has none."""
    original, program = run.targets[target].input.content, run.targets[target].program
    if program is None or not isinstance(original, Circuit):
        return None
    decompositions = [decomposition for decomposition, _ in best_decompositions(run, target)]
    return certify(original, synthesise(program, decompositions), exact_phase=program.unitary)


def _destination(folder: Path, target: Target) -> Path:
    return folder / (target.name + (".qasm" if target.program else ".factors.npy"))


def _export_target(run: Run, number: int, folder: Path) -> dict[str, Any]:
    target, model = run.targets[number], run.experiment.gadgets
    path, best = _destination(folder, target), best_decompositions(run, number)
    summary = asdict(target_status(run, number)) | {"file": str(path)}
    if (certified := best_circuit(run, number)) and isinstance(target.input.content, Circuit):
        write_atomically(path, certified.text)
        summary["before"] = asdict(count(target.input.content, model))
        summary["after"] = asdict(count(certified.circuit, model))
        summary["verified"] = certified.method
    else:
        write_factors(best[0][0], path)
        summary["verified"] = "proved"  # the archive compares tensors exactly as it loads
    blocks = [each.to_json() | {"cost": each.cost(model), "found_by": by} for each, by in best]
    details = {"gadgets": model, "blocks": blocks}
    stored.write(folder / f"{target.name}.decompositions.json", details)
    return summary


def export(run: Run, folder: Path) -> dict[str, Any]:
    """Writes each target's best result and its decompositions, and describes what it wrote."""
    make_folder(folder)
    inputs = {target.input.path for target in run.targets}
    for target in run.targets:
        path = _destination(folder, target)
        if str(path.resolve()) in inputs:
            raise InputError("this is the run's own input: export to another folder", path)
        check_writable(path)
    targets = {each.name: _export_target(run, i, folder) for i, each in enumerate(run.targets)}
    return {"targets": targets}
