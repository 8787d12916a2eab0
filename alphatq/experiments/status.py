"""How a run stands: each target's best cost, and who found it."""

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
    """No decompositions of the compiled tensors cost less."""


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


def target_status(run: Run, target: int) -> TargetStatus:
    variants, price = run.variants[target], run.price_of(target)
    leader = variants.leader(price)
    is_priced = leader.arrival and price.needs_the_circuit
    return TargetStatus(
        initial=run.initial_costs[target],
        best=leader.arrival.solution.counts.cost if leader.arrival and is_priced else leader.cost,
        found_by=", ".join(leader.finders),
        agent_best=variants.own.cost_by(Finder.AGENT) if variants.own.tensors else None,
        lower_bound=min(variant.lower_bound for variant in variants),
    )


def status(run: Run) -> dict[str, Any]:
    """The object that `alphatq status --json` prints."""
    targets = {each.name: asdict(target_status(run, i)) for i, each in enumerate(run.targets)}
    own = {"gadgets": run.experiment.gadgets.value, "targets": targets}
    return asdict(run.progress) | own | {"warnings": run.shelf.damage}
