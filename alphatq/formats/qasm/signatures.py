"""The parameters of a routine that is written. Qubits that are always passed together are one."""

from collections.abc import Sequence
from itertools import pairwise

from alphatq.circuits.calls import routines_in
from alphatq.circuits.circuit import Circuit, Gate, Register, Routine
from alphatq.circuits.control import walk


def _members(registers: Sequence[Register]) -> list[tuple[Register, int]]:
    return [(register, i) for register in registers for i in range(register.size)]


def parameters_in(circuit: Circuit) -> dict[Routine, list[Register]]:
    """For each routine, after those that it calls. A `gate` takes single qubits only."""
    routines = routines_in(circuit.gates)
    breaks: dict[Routine, set[int]] = {routine: set() for routine in routines}

    def note_calls(gates: Sequence[Gate], registers: Sequence[Register]) -> None:
        members = _members(registers)
        for call in {gate for gate in walk(gates) if gate.name == "call"}:
            for place, (before, q) in enumerate(pairwise(call.qubits), 1):
                if q != before + 1 or members[q][1] == 0 or call.routine.is_a_gate:
                    breaks[call.routine].add(place)

    note_calls(circuit.gates, circuit.qregs)
    parameters = {}
    for routine in routines:
        ends = pairwise([0, *sorted(breaks[routine]), routine.circuit.num_qubits])
        parameters[routine] = [Register(f"q{k}", b - a) for k, (a, b) in enumerate(ends)]
        note_calls(routine.circuit.gates, parameters[routine])
    return dict(reversed(parameters.items()))


class Arguments:
    """Spells the qubits of one scope. With `are_parameters`, a register of one is a qubit."""

    def __init__(self, registers: Sequence[Register], are_parameters: bool) -> None:
        self._members = _members(registers)
        self.qubits = [
            name if are_parameters and size == 1 else f"{name}[{i}]"
            for (name, size), i in self._members
        ]

    def of_call(self, call: Gate, parameters: Sequence[Register]) -> str:
        texts, place = [], 0
        for _, wanted in parameters:
            (name, size), first = self._members[q := call.qubits[place]]
            part = name if wanted == size else f"{name}[{first}:{first + wanted - 1}]"
            texts.append(self.qubits[q] if wanted == 1 else part)
            place += wanted
        return ",".join(texts)


def declared(parameters: Sequence[Register]) -> str:
    """As a `def` has them."""
    return ", ".join(f"qubit{f'[{size}]' * (size > 1)} {name}" for name, size in parameters)
