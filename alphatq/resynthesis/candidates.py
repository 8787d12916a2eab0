"""The circuits that a stretch's logic can be written as, and what each would cost."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import CCZ_GATES, GATES, MULTI_CONTROLLED_LOGIC
from alphatq.circuits.price import Price
from alphatq.cost_model import CostModel
from alphatq.resynthesis import tuning
from alphatq.resynthesis.logic import ONE, Logic
from alphatq.resynthesis.pebbling import NoRoomError, schedule
from alphatq.resynthesis.plans import CircuitPlan, plan_in_place, plan_out_of_place
from alphatq.resynthesis.synthesis import Workspace, Written, written


@dataclass(frozen=True)
class Resources:
    """What the new gates may use, and what they are charged for."""

    price: Price
    qubits: int
    """The input's."""
    ancillas: int
    """The most beyond those."""
    erases: bool
    """Whether ancillas are erased by measurement, and not by Toffolis."""
    may_measure: bool
    """Whether they may be so if nothing else fits."""
    keeps_branch_phases: bool = False

    def least_cost(self, toffolis: int) -> int:
        return toffolis * min(_costs(self)[:2])


class Estimate(NamedTuple):
    """The lower is the better, field by field."""

    price: float
    cost: int
    qubits: int
    two_qubit: int


def _costs(resources: Resources) -> tuple[int, int, int]:
    """Those of a Toffoli, a `compute` and an `uncompute`, after the search on tensors."""
    if resources.price.model is CostModel.FACTORY:
        return 2, 2, 0 if resources.erases else 2
    return (4, 4, 0) if resources.erases else (6, 4, 2)


def estimate(gates: Sequence[Gate], resources: Resources) -> Estimate:
    names, (toffoli, compute, uncompute) = Counter(gate.name for gate in gates), _costs(resources)
    toffolis = sum(names[name] for name in CCZ_GATES)
    if any(names[name] for name in MULTI_CONTROLLED_LOGIC):
        wide = (gate for gate in gates if gate.name in MULTI_CONTROLLED_LOGIC)
        toffolis += sum(4 * (len(gate.qubits) - 3) for gate in wide)
    cost = toffoli * toffolis + compute * names["compute"] + uncompute * names["uncompute"]
    two_qubit = sum(n for name, n in names.items() if GATES[name].counted_as == "two_qubit")
    two_qubit += names["uncompute"]
    two_qubit += (toffolis + names["compute"]) * resources.price.two_qubit_in_a_toffoli
    qubits = max(resources.qubits, 1 + max((q for gate in gates for q in gate.qubits), default=0))
    price = resources.price.on_qubits(resources.price.of(cost, 0, two_qubit), qubits)
    return Estimate(price, cost, qubits, two_qubit)


def _plans(
    logic: Logic, reference: Logic, spare: int, is_late: Callable[[], bool]
) -> Iterator[CircuitPlan]:
    """A clean qubit can also keep a product that it would otherwise take a copy of."""
    if plan := plan_out_of_place(logic):
        yield plan
    fills_zeros = any(logic.values[q] for q in logic.zeros)
    is_small = len(logic.factors) + len(logic.values) <= tuning.MOST_NODES_IN_PLACE
    is_small &= all(other != ONE for _, other in logic.factors.values())
    if (plan is None or fills_zeros) and is_small:
        yield from filter(None, [plan_in_place(logic, reference, spare, is_late)])


class Site(NamedTuple):
    """Where a stretch stands in its circuit."""

    zeros: frozenset[int]
    """The qubits that are 0 there, with all ancillas that have been taken."""
    first_unused: int
    first_bit: int


def _circuits_of(
    plan: CircuitPlan, logic: Logic, site: Site, resources: Resources
) -> Iterator[Written]:
    """The one with the fewest products that fits. For the volume, also some on fewer ancillas."""
    taken = {*plan.sums, *plan.homes.values()}
    unused = range(site.first_unused, resources.qubits + resources.ancillas)
    clean = [*islice(chain(sorted(site.zeros - taken), unused), len(plan.held) + 1)]
    workspace = Workspace(
        clean, logic.zeros, site.first_bit, resources.erases, resources.keeps_branch_phases
    )
    room = len(clean)
    with suppress(NoRoomError):
        while True:
            try:
                events, peak = schedule(plan, room, resources.erases)
            except NoRoomError:
                if resources.erases or not resources.may_measure:
                    raise
                events, peak = schedule(plan, room, may_measure=True)
            yield written(plan, events, workspace)
            if not resources.price.volume or not peak or len(plan.held) > tuning.LARGEST_WHOLE:
                return
            room = int(peak * tuning.ROOM_STEP)


def circuits_for(
    logic: Logic,
    reference: Logic,
    site: Site,
    resources: Resources,
    spare: int,
    is_late: Callable[[], bool],
) -> Iterator[Written]:
    """The `reference` is the stretch's own logic. It may compute `spare` further products."""
    logic = logic.normalized()
    for plan in _plans(logic, reference, spare, is_late):
        yield from _circuits_of(plan, logic, site, resources)
