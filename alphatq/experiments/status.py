"""How a run stands: each target's best cost, and who found it."""

from dataclasses import asdict, dataclass
from typing import Any

from alphatq.experiments.archive import Finder, Improvement
from alphatq.experiments.run_directory import Run
from alphatq.tensors.bounds import check_bound


@dataclass(frozen=True)
class TargetStatus:
    initial: int
    """The input's cost."""
    best: int
    """The cost of what `export` would write."""
    found_by: str
    """The engine behind `best`. Blocks that different engines found give a list, with commas."""
    agent_best: int | None
    """The cost from the agent's finished games alone, once it has one for every block."""
    lower_bound: int
    """No decompositions of the compiled tensors cost less."""


def _tensors_of(run: Run, target: int) -> list[int]:
    return [number for number, block in enumerate(run.blocks) if block.target == target]


def _total(run: Run, target: int, costs: dict[int, int]) -> int:
    """A target's cost, from those of its tensors. Blocks whose tensor is zero cost nothing."""
    blocks = [0] * len(run.targets[target].blocks)
    for tensor, cost in costs.items():
        blocks[run.blocks[tensor].position] = cost
    return run.targets[target].cost(blocks)


def cost_by(run: Run, target: int, engine: Finder) -> int | None:
    """A target's cost with one engine's own results for all of its blocks, if it has them."""
    costs = [run.archive.entries[tensor].cost_by(engine) for tensor in _tensors_of(run, target)]
    known = [cost for cost in costs if cost is not None]
    return _total(run, target, {}) + sum(known) if len(known) == len(costs) else None


def history(run: Run, target: int) -> list[Improvement]:
    """The target's cost as compiled, and then each time that it fell."""
    entries = {tensor: run.archive.entries[tensor] for tensor in _tensors_of(run, target)}
    costs = {tensor: entry.history[0].cost for tensor, entry in entries.items()}
    falls = [Improvement(0.0, _total(run, target, costs), Finder.INPUT)]
    events = [(tensor, event) for tensor, entry in entries.items() for event in entry.history]
    for tensor, event in sorted(events, key=lambda pair: pair[1].seconds):
        if event.cost < costs[tensor]:
            costs[tensor] = event.cost
            if (total := _total(run, target, costs)) < falls[-1].cost:
                falls.append(event._replace(cost=total))
    return falls


def target_status(run: Run, target: int) -> TargetStatus:
    entries = {tensor: run.archive.entries[tensor] for tensor in _tensors_of(run, target)}
    best = _total(run, target, {tensor: entry.record.cost for tensor, entry in entries.items()})
    given = _total(run, target, {tensor: each.history[0].cost for tensor, each in entries.items()})
    engines = {entry.record.engine for entry in entries.values()} - {Finder.INPUT}
    for tensor, entry in entries.items():
        check_bound(run.lower_bounds[tensor], entry.record.cost)
    return TargetStatus(
        initial=run.targets[target].initial_cost(run.experiment.gadgets),
        best=best,
        found_by=", ".join(sorted(engines)) if best < given else Finder.INPUT.value,
        agent_best=cost_by(run, target, Finder.AGENT) if entries else None,
        lower_bound=_total(run, target, {tensor: run.lower_bounds[tensor] for tensor in entries}),
    )


def status(run: Run) -> dict[str, Any]:
    """The object that `alphatq status --json` prints."""
    targets = {each.name: asdict(target_status(run, i)) for i, each in enumerate(run.targets)}
    own = {"gadgets": run.experiment.gadgets.value, "targets": targets}
    return asdict(run.progress) | own | {"warnings": run.shelf.damage}
