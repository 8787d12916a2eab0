"""How a run stands: each target's best cost, who found it, and what that took.

A `number` is a place among the run's `given`, and a `target` one among its `targets`.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from alphatq.experiments.archive import Finder, Improvement
from alphatq.experiments.run_directory import Run
from alphatq.experiments.segments import GivenTarget
from alphatq.experiments.variants import ArchivedVariant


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


def _cost_by(run: Run, target: int, engine: Finder) -> int | None:
    costs = (variant.cost_by(engine) for variant in run.variants[target])
    return min((cost for cost in costs if cost is not None), default=None)


def _total(given: GivenTarget, costs: Iterable[int | None]) -> int | None:
    known = [cost for cost in costs if cost is not None]
    return given.total(known) if len(known) == len(given.runs) else None


def cost_by(run: Run, number: int, engine: Finder) -> int | None:
    """A target's least cost with one engine's own results, if it has them for a whole variant."""
    given = run.given[number]
    return _total(given, (_cost_by(run, target, engine) for target in given.runs))


def history(run: Run, number: int) -> list[Improvement]:
    """The target's cost as compiled, and then each time that a variant that is kept lowered it."""
    given = run.given[number]
    costs = {target: run.variants[target].own.compiled_cost for target in given.runs}
    events = [(k, event) for k in costs for each in run.variants[k] for event in each.history()]
    falls: list[Improvement] = []
    for target, event in sorted(events, key=lambda pair: pair[1].seconds):
        if not falls or event.cost < costs[target]:
            costs[target] = event.cost
            falls.append(event._replace(cost=given.total(list(costs.values()))))
    return falls


def best_cost(run: Run, target: int) -> int:
    leader = run.variants[target].leader(price := run.price_of(target))
    if leader.arrival and price.needs_the_circuit:
        return leader.arrival.solution.counts.cost
    return leader.cost


def _hours(seconds: float) -> float:
    return round(seconds / 3600, 6)


def _leader(run: Run, target: int) -> ArchivedVariant:
    return run.variants[target].leader(run.price_of(target))


def _lower_bound(run: Run, target: int) -> int:
    leader = _leader(run, target)
    is_uncompiled = leader.is_walked and not leader.target.blocks
    return 0 if is_uncompiled else min(variant.lower_bound for variant in run.variants[target])


def credited(finders: Iterable[Finder]) -> list[Finder]:
    """For the segments of one circuit. The input is named only if no engine has improved any."""
    return sorted(set(finders) - {Finder.INPUT}) or [Finder.INPUT]


def target_status(run: Run, number: int) -> TargetStatus:
    given = run.given[number]
    owns = [run.variants[target].own for target in given.runs]
    by_agent = (own.cost_by(Finder.AGENT) if own.tensors else own.cost for own in owns)
    return TargetStatus(
        initial=run.initial_costs[number],
        best=given.total([best_cost(run, target) for target in given.runs]),
        found_by=", ".join(credited(f for k in given.runs for f in _leader(run, k).finders)),
        agent_best=_total(given, by_agent) if any(own.tensors for own in owns) else None,
        lower_bound=sum(runs * _lower_bound(run, target) for target, runs in given.runs.items()),
    )


def last_improvement(run: Run, number: int) -> dict[str, Any]:
    """The run's age when the best circuit last changed, and its CPU time at the last gain."""
    targets, gained_at = run.given[number].runs, run.ledger.improved_at
    last_gain = max((gained_at[target] for target in targets if target in gained_at), default=None)
    return {
        "seconds": max(_leader(run, target).improved_at for target in targets),
        "cpu_hours": last_gain and _hours(last_gain),
    }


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
    targets = {each.name: asdict(target_status(run, i)) for i, each in enumerate(run.given)}
    improved = {each.name: last_improvement(run, i) for i, each in enumerate(run.given)}
    own = {"gadgets": run.experiment.gadgets.value, "targets": targets, "improved": improved}
    return asdict(run.progress) | own | spending(run) | {"warnings": run.shelf.damage}
