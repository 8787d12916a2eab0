"""How a run stands: each target's best cost, who found it, and what that took."""

from dataclasses import asdict, dataclass
from typing import Any

from alphatq.experiments.archive import Finder, Improvement
from alphatq.experiments.run_directory import Run


@dataclass(frozen=True)
class TargetStatus:
    initial: int
    """The input's cost."""
    best: int
    """The cost of what `export` would write."""
    found_by: str
    """The engine behind `best`. Several give a list, with commas."""
    agent_best: int | None
    """The cost from the agent's finished games alone, once it has one for every block."""
    lower_bound: int
    """No decompositions of the compiled tensors cost less. It is 0 if a circuit is too large for
    tensors."""


def cost_by(run: Run, target: int, engine: Finder) -> int | None:
    """A target's least cost with one engine's own results, if it has them for a whole variant."""
    costs = (variant.cost_by(engine) for variant in run.variants[target])
    return min((cost for cost in costs if cost is not None), default=None)


def history(run: Run, target: int) -> list[Improvement]:
    """The target's cost as compiled, and then each time that a variant that is kept lowered it."""
    events = [event for variant in run.variants[target] for event in variant.history()]
    falls: list[Improvement] = []
    for event in sorted(events, key=lambda each: each.seconds):
        if not falls or event.cost < falls[-1].cost:
            falls.append(event)
    return falls


def best_cost(run: Run, target: int) -> int:
    leader = run.variants[target].leader(price := run.price_of(target))
    if leader.arrival and price.needs_the_circuit:
        return leader.arrival.solution.counts.cost
    return leader.cost


def _hours(seconds: float) -> float:
    return round(seconds / 3600, 6)


def target_status(run: Run, target: int) -> TargetStatus:
    variants = run.variants[target]
    leader = variants.leader(run.price_of(target))
    is_uncompiled = leader.is_walked and not leader.target.blocks
    return TargetStatus(
        initial=run.initial_costs[target],
        best=best_cost(run, target),
        found_by=", ".join(leader.finders),
        agent_best=variants.own.cost_by(Finder.AGENT) if variants.own.tensors else None,
        lower_bound=0 if is_uncompiled else min(variant.lower_bound for variant in variants),
    )


def last_improvement(run: Run, target: int) -> dict[str, Any]:
    """The run's age when the best circuit last changed, and its CPU time at the last gain."""
    leader, gained_at = (
        run.variants[target].leader(run.price_of(target)),
        run.ledger.improved_at.get(target),
    )
    return {"seconds": leader.improved_at, "cpu_hours": gained_at and _hours(gained_at)}


def spending(run: Run) -> dict[str, Any]:
    """The CPU time in all and by engine, and the total cost along it."""
    total = run.ledger.seconds
    engines = {
        name: {
            "cpu_hours": _hours(each.seconds),
            "share": each.seconds / (total or 1),
            "gain": each.gain,
        }
        for name, each in sorted(run.ledger.engines.items(), key=lambda pair: -pair[1].seconds)
    }
    curve = [{"cpu_hours": _hours(seconds), "cost": cost} for seconds, cost in run.ledger.curve]
    return {"cpu_hours": _hours(total), "engines": engines, "curve": curve}


def status(run: Run) -> dict[str, Any]:
    """The object that `alphatq status --json` prints."""
    targets = {each.name: asdict(target_status(run, i)) for i, each in enumerate(run.targets)}
    improved = {each.name: last_improvement(run, i) for i, each in enumerate(run.targets)}
    own = {"gadgets": run.experiment.gadgets.value, "targets": targets, "improved": improved}
    return asdict(run.progress) | own | spending(run) | {"warnings": run.shelf.damage}
