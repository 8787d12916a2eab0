"""Calls of routines. A routine's gates are held once, however often it runs."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from alphatq.circuits.circuit import Circuit, Gate, Register, Routine
from alphatq.circuits.control import bits_used, enclosed, walk, with_bits, with_repetitions
from alphatq.circuits.expressions import Expression
from alphatq.circuits.faults import check_size
from alphatq.circuits.gate_table import MULTI_CONTROLLED, UNITARIES

LEAST_CALLED = 16
"""A reader writes a shorter body out."""
LONGEST_WRITTEN_OUT = 200_000
"""A result of so many gates has its calls written out, wherever that helps its reader."""
_DEEPEST = 64
"""Levels of calls. The work on them is recursive."""
_CALLABLE = UNITARIES | {"barrier", "reset", "gphase", "measure", "for", "call"}


def calls_among(gates: Iterable[Gate]) -> Iterator[tuple[Routine, int]]:
    """Each call, those in loops too, with how often it runs. No routine is entered."""
    suspects = [gate for gate in gates if gate.payload is not None]
    return ((gate.routine, n) for gate, n in with_repetitions(suspects) if gate.name == "call")


def has_calls(circuit: Circuit) -> bool:
    return any(calls_among(circuit.gates))


def routines_in(gates: Sequence[Gate]) -> dict[Routine, int]:
    """All that the gates reach, each before those that it calls, and how often it runs."""
    reached: dict[Routine, None] = {}
    pending = [routine for routine, _ in calls_among(gates)]
    while pending:
        if (routine := pending.pop()) not in reached:
            reached[routine] = None
            pending += (callee for callee, _ in calls_among(routine.circuit.gates))
    runs = dict.fromkeys(sorted(reached, key=lambda each: -each.depth), 0)
    for callee, times in calls_among(gates):
        runs[callee] += times
    for routine in runs:
        for callee, times in calls_among(routine.circuit.gates):
            runs[callee] += runs[routine] * times
    return runs


def every_gate(gates: Sequence[Gate]) -> Iterator[tuple[Gate, int]]:
    """Each gate, those in bodies and routines too, with how many times it is counted."""
    yield from with_repetitions(gates)
    for routine, runs in routines_in(gates).items():
        yield from with_repetitions(routine.circuit.gates, runs)


def gates_run(gates: Sequence[Gate]) -> int:
    """With every turn of a loop, and every call."""
    own = ((gate, times) for gate, times in with_repetitions(gates) if gate.name != "for")
    return sum(times * (gate.routine.size if gate.name == "call" else 1) for gate, times in own)


def inlined_size(gates: Sequence[Gate]) -> int:
    """With the calls written out, and the body of each loop once."""
    return sum(gate.routine.inlined_size if gate.name == "call" else 1 for gate in walk(gates))


def is_callable(gates: Sequence[Gate], may_measure: bool = False) -> bool:
    """Whether they can be a routine's, which has no use for the circuit's variables."""
    return all(
        gate.name in _CALLABLE
        and (may_measure or not (gate.bits or gate.condition))
        and not any(isinstance(angle, Expression) for angle in gate.params)
        and (gate.name != "call" or gate.routine.depth < _DEEPEST)
        for gate in walk(gates)
    )


def _routine(name: str, circuit: Circuit, is_subroutine: bool) -> Routine:
    gates = circuit.gates
    check_size("gates in all the turns of loops", size := gates_run(gates))
    callees = [routine for routine, _ in calls_among(gates)]
    counters = dict.fromkeys(gate.subject.detail for gate in walk(gates) if gate.name == "for")
    borrows = any(gate.name in MULTI_CONTROLLED for gate in walk(gates))
    is_unitary = all((g.name in UNITARIES or g.name == "call") and not g.condition for g in gates)
    return Routine(
        name,
        replace(circuit, variables=tuple(counters), bits_start_at_zero=False),
        is_subroutine,
        is_unitary and all(callee.is_unitary for callee in callees),
        size,
        inlined_size(gates),
        depth=1 + max((callee.depth for callee in callees), default=0),
        borrows=borrows or any(callee.borrows for callee in callees),
    )


def with_gates(routine: Routine, gates: list[Gate]) -> Routine:
    return _routine(routine.name, replace(routine.circuit, gates=gates), routine.is_subroutine)


def call_of(
    name: str, gates: Sequence[Gate], qubits: Sequence[int], is_subroutine: bool = False
) -> Gate:
    """A call that does what these gates on these qubits do. They must be `is_callable`."""
    bits = sorted(set[int]().union(*(bits_used(gate) for gate in gates if gate.is_fence)))
    numbers, bit_numbers = ({wire: k for k, wire in enumerate(each)} for each in (qubits, bits))
    own = [gate.on(numbers) for gate in gates]
    own = [with_bits(gate, bit_numbers) if bits and gate.is_fence else gate for gate in own]
    circuit = Circuit((Register("q", len(qubits)),), (Register("m", len(bits)),) * bool(bits), own)
    routine = _routine(name, circuit, is_subroutine)
    return Gate("call", tuple(qubits), bits=tuple(bits), payload=routine)


def placed(gates: Iterable[Gate], call: Gate) -> list[Gate]:
    """A routine's gates on the wires of one of its calls."""
    moved, bits = [gate.on(call.qubits) for gate in gates], dict(enumerate(call.bits))
    return [with_bits(gate, bits) if gate.is_fence else gate for gate in moved] if bits else moved


def with_calls_replaced(
    gates: Iterable[Gate], replacement: Callable[[Gate], Iterable[Gate]]
) -> list[Gate]:
    result: list[Gate] = []
    for gate in gates:
        if gate.name == "call":
            result += replacement(gate)
        elif gate.name == "for":
            body = with_calls_replaced(gate.bodies[0], replacement)
            result.append(enclosed("for", gate.subject, [body], gate.control.values))
        else:
            result.append(gate)
    return result


def with_routines_changed(
    gates: Sequence[Gate], change: Callable[[Routine], Routine]
) -> list[Gate]:
    """Each routine is changed once, after those that it calls."""
    changed: dict[Routine, Routine] = {}

    def redirected(call: Gate) -> list[Gate]:
        return [call._replace(payload=changed[call.routine])]

    for routine in reversed(routines_in(gates)):
        own = with_calls_replaced(routine.circuit.gates, redirected)
        changed[routine] = change(with_gates(routine, own))
    return with_calls_replaced(gates, redirected) if changed else list(gates)


def inlined(gates: Sequence[Gate]) -> list[Gate]:
    """With every call written out. Loops stay."""
    if not any(calls_among(gates)):
        return list(gates)
    check_size("expanded gates", inlined_size(gates))
    bodies: dict[Routine, list[Gate]] = {}

    def written(call: Gate) -> list[Gate]:
        if call.routine not in bodies:
            bodies[call.routine] = with_calls_replaced(call.routine.circuit.gates, written)
        return placed(bodies[call.routine], call)

    return with_calls_replaced(gates, written)


def call_sites(gates: Sequence[Gate]) -> Counter[Routine]:
    """How many calls of each routine a text of the circuit has."""
    scopes = [gates, *(routine.circuit.gates for routine in routines_in(gates))]
    return Counter(routine for scope in scopes for routine, _ in calls_among(scope))


def routines_to_json(circuit: Circuit) -> dict[str, Any]:
    """A call holds its routine's place in the list."""
    places = {routine: k for k, routine in enumerate(reversed(routines_in(circuit.gates)))}

    def data_of(scope: Circuit) -> dict[str, Any]:
        def by_place(call: Gate) -> list[Gate]:
            return [call._replace(payload=str(places[call.routine]))]

        return replace(scope, gates=with_calls_replaced(scope.gates, by_place)).to_json()

    routines = [[each.name, data_of(each.circuit), each.is_subroutine] for each in places]
    return {"routines": routines, "circuit": data_of(circuit)}


def routines_from_json(data: dict[str, Any]) -> Circuit:
    routines: list[Routine] = []

    def circuit_of(scope: dict[str, Any]) -> Circuit:
        def by_place(call: Gate) -> list[Gate]:
            return [call._replace(payload=routines[int(call.text)])]

        circuit = Circuit.from_json(scope)
        return replace(circuit, gates=with_calls_replaced(circuit.gates, by_place))

    for name, scope, is_subroutine in data["routines"]:
        routines.append(_routine(name, circuit_of(scope), is_subroutine))
    return circuit_of(data["circuit"])
