"""From a run's archive to verified circuits."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from alphatq._files import check_distinct, check_writable, provisional_folder, write_atomically
from alphatq.circuits import Circuit
from alphatq.circuits.uncounted import uncounted
from alphatq.errors import InputError
from alphatq.experiments import ledger, networks, stored
from alphatq.experiments.choice import Exported, counts_before_and_after, exported
from alphatq.experiments.run_directory import Run
from alphatq.experiments.segments import GivenTarget
from alphatq.experiments.shelf import SPARES
from alphatq.experiments.status import target_status
from alphatq.formats import PROOF_SUFFIX, dialect_of, proof_text, write_factors
from alphatq.options import Options
from alphatq.search.networks import SearchNetwork


def _destinations(folder: Path, target: GivenTarget) -> dict[str, Path]:
    """The paths of the target's files, by what they hold."""
    suffixes = {"result": ".factors.npy", "decompositions": ".decompositions.json"}
    if isinstance(target.input.content, Circuit):
        suffixes |= {"result": ".qasm", "proof": PROOF_SUFFIX}
    return {what: folder / (target.name + suffix) for what, suffix in suffixes.items()}


def _trained_kinds(run: Run) -> list[type[SearchNetwork]]:
    return [
        kind
        for kind in networks.KINDS
        if run.experiment.trains == kind.NAME or run.shelf.has(networks.file_of(kind))
    ]


def outputs(run: Run, folder: Path) -> list[tuple[Path, str]]:
    """The files that an export writes, each with what it holds."""
    files = [(folder / f"{kind.NAME}.npz", f"the {kind.NAME}") for kind in _trained_kinds(run)]
    for target in run.given:
        for what, path in _destinations(folder, target).items():
            files.append((path, f"the {what} of '{target.name}'"))
    return files


def inputs(run: Run) -> list[Path]:
    """The files that an export must leave alone: the targets' sources, and the run's own."""
    sources = [Path(target.input.path) for target in run.given if target.input.path]
    patterns: tuple[str, ...] = (
        "run.json",
        "progress.json",
        ledger.NAME,
        *map(networks.file_of, networks.KINDS),
        "targets/*",
        "variants/*",
        "archive/*",
        "population/*",
    )
    patterns += tuple(f"{SPARES}/{pattern}" for pattern in patterns)
    return sources + [file for pattern in patterns for file in run.path.glob(pattern)]


def _describe(run: Run, number: int, best: Exported, folder: Path) -> dict[str, Any]:
    files = _destinations(folder, run.given[number])
    original = run.given[number].input.content
    summary = asdict(target_status(run, number)) | {"file": str(files["result"])}
    summary |= {"best": best.cost, "found_by": ", ".join(best.finders)}
    summary["lower_bound"] = min(summary["lower_bound"], best.cost)
    if best.result is None or not isinstance(original, Circuit):
        return summary | {"verified": "proved"}  # the archive compares tensors exactly as it loads
    certified = best.result.output
    before, after = counts_before_and_after(run, number, best.result)
    return summary | {
        "proof": str(files["proof"]),
        "before": asdict(before),
        "after": asdict(after),
        "logical_counts": after.logical(expected=best.result.summary.fallbacks > 0),
        "verified": certified.method,
        "uncounted": asdict(uncounted(certified.circuit)),
        "zeros": sorted(original.assumed.zeros),
        "epsilon": original.assumed.epsilon,
        "distance": best.result.summary.distance,
        "rewritten": best.is_rewritten,
        "format": dialect_of(certified.text, None),
    }


def _write(run: Run, number: int, best: Exported, folder: Path) -> None:
    model, files = run.experiment.gadgets, _destinations(folder, run.given[number])
    if best.result:
        write_atomically(files["result"], best.result.output.text)
        write_atomically(files["proof"], proof_text(best.result.proof))
    else:
        write_factors(best.found[0].decomposition, files["result"])
    blocks = [
        each.decomposition.to_json()
        | {"cost": each.decomposition.cost(model), "found_by": each.engine}
        for each in best.found
    ]
    stored.write(files["decompositions"], {"gadgets": model, "blocks": blocks})


def choose(run: Run, options: Options | None = None) -> list[Exported]:
    """Each target's best result, verified."""
    return [exported(run, number, options) for number in range(len(run.given))]


def check_destinations(run: Run, folder: Path) -> None:
    files, sources = outputs(run, folder), {target.input.path for target in run.given}
    for path, _ in files:
        check_writable(path)
        if str(path.resolve()) in sources:
            raise InputError("this is the run's own input: export to another folder", path)
    check_distinct(files, inputs(run))


def export(run: Run, folder: Path, results: list[Exported] | None = None) -> dict[str, Any]:
    """Writes each target's result, proof and decompositions, and describes them.

    The results are those of `choose`, by default for the run's own goal. Nothing is written until
    every one has been verified.
    """
    with provisional_folder(folder):
        check_destinations(run, folder)
        trained = [networks.read_trained(run.shelf, run.experiment, k) for k in _trained_kinds(run)]
        results = choose(run) if results is None else results
        targets = {
            target.name: _describe(run, number, results[number], folder)
            for number, target in enumerate(run.given)
        }
        for number, result in enumerate(results):
            _write(run, number, result, folder)
        written: dict[str, Any] = {"targets": targets}
        for network, step in filter(None, trained):
            write_atomically(file := folder / f"{network.NAME}.npz", network.to_bytes())
            written[network.NAME] = {"file": str(file), "step": step}
    return written | {"warnings": run.shelf.damage}
