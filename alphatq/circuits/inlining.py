"""Which of a circuit's calls are worth keeping."""

from collections.abc import Sequence
from itertools import groupby

from alphatq.circuits.calls import (
    call_sites,
    inlined,
    inlined_size,
    placed,
    with_gates,
    with_routines_changed,
)
from alphatq.circuits.circuit import Gate, Routine
from alphatq.circuits.control import loop_of

SMALL = 20_000
"""So many gates are worked on unrolled."""


def _with_runs_rolled(gates: Sequence[Gate]) -> list[Gate]:
    """Equal calls in a row become a loop."""
    result: list[Gate] = []
    for gate, run in groupby(gates):
        times = len(list(run))
        if gate.name == "for":
            gate = gate.with_bodies([_with_runs_rolled(gate.bodies[0])])
        result += [loop_of([gate], times)] if gate.name == "call" and times > 1 else [gate] * times
    return result


def _with_equal_routines_merged(gates: Sequence[Gate]) -> list[Gate]:
    known: dict[tuple[int, tuple[Gate, ...]], Routine] = {}

    def merged(routine: Routine) -> Routine:
        own = _with_runs_rolled(routine.circuit.gates)
        return known.setdefault((routine.circuit.num_qubits, tuple(own)), with_gates(routine, own))

    return _with_runs_rolled(with_routines_changed(gates, merged))


def with_useful_calls(gates: Sequence[Gate]) -> list[Gate]:
    """A routine with only one call is written out. So are all within a short routine or loop."""
    sites = call_sites(gates := _with_equal_routines_merged(gates))
    kept: dict[Routine, Routine] = {}

    def body_of(gates: Sequence[Gate]) -> list[Gate]:
        return inlined(gates) if inlined_size(gates) <= SMALL else chosen(gates)

    def chosen(gates: Sequence[Gate]) -> list[Gate]:
        result: list[Gate] = []
        for gate in gates:
            if gate.name == "for":
                result.append(gate.with_bodies([body_of(gate.bodies[0])]))
            elif gate.name != "call":
                result.append(gate)
            elif sites[routine := gate.routine] == 1:
                result += placed(chosen(routine.circuit.gates), gate)
            else:
                if routine not in kept:
                    kept[routine] = with_gates(routine, body_of(routine.circuit.gates))
                result.append(gate._replace(payload=kept[routine]))
        return result

    return chosen(gates)
