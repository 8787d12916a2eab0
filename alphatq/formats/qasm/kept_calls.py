"""A subroutine that stays a call: it is run once for each list of its classical arguments."""

from collections.abc import Callable

from openqasm3 import ast

from alphatq.circuits.arithmetic import Type
from alphatq.circuits.calls import call_of, inlined, is_callable
from alphatq.circuits.circuit import Gate
from alphatq.circuits.expressions import Expression
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.lowering import Body, without_phases
from alphatq.formats.qasm.draft import built
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.memory import cells_of
from alphatq.formats.qasm.symbols import Qubits, Symbol

_FIRST_STAND_IN = LIMITS["qubits"]
"""The body is run on qubits from this number up, so that any global qubit that it uses shows."""

_Runner = Callable[[list[Symbol]], object]


class KeptCalls:
    """Those of one subroutine. It must return nothing, and depend on its arguments alone."""

    def __init__(self, machine: Machine, node: ast.SubroutineDefinition) -> None:
        self._machine, self._node = machine, node
        self._is_hopeful = machine.least_called is not None and node.return_type is None
        self._known: dict[tuple[Expression, ...], Body] = {}

    def add(self, arguments: list[Symbol], run: _Runner) -> bool:
        """Adds the call to the circuit, unless it returns False."""
        machine = self._machine
        if not self._is_hopeful or machine.in_gate:
            return False
        wires = [q for each in arguments if isinstance(each, Qubits) for q in each.wires]
        values = tuple(e for e in arguments if isinstance(e, Expression) and e.is_constant)
        registers = sum(isinstance(each, Qubits) for each in arguments)
        if registers + len(values) < len(arguments) or not 0 < len(set(wires)) == len(wires):
            return False
        if values not in self._known:
            if (body := self._body(arguments, run)) is None:
                self._is_hopeful = False
                return False
            self._known[values] = body
        self._add(self._known[values], wires)
        return True

    def _add(self, body: Body, wires: list[int]) -> None:
        machine = self._machine
        call, *phase = body.on(wires)
        machine.allowance.step(len(wires) // 32)
        if call.bits:
            cells = cells_of(machine.memory.local("outcome", Type("bit", len(call.bits))))
            call = call._replace(bits=tuple(machine.memory.claim(cells)))
        is_short = call.routine.size < (machine.least_called or 0)
        gates: list[Gate] = inlined([call]) if is_short else [call]
        machine.count_repeated(max(call.routine.size - len(gates), 0))
        machine.draft.add(*gates, *phase)

    def _body(self, arguments: list[Symbol], run: _Runner) -> Body | None:
        """One call on the qubits 0, 1, and so on, with its phase."""
        machine, end, stand_ins = self._machine, _FIRST_STAND_IN, list[Symbol]()
        may_measure = machine.literal
        if machine.reaches(self._node.body, lambda s: s.ends or (s.measures and not may_measure)):
            return None
        for each in arguments:
            if isinstance(each, Qubits):
                stand_ins.append(Qubits(range(end, end + len(each.wires)), each.is_register))
                end += len(each.wires)
            else:
                stand_ins.append(each)
        size, repeated = machine.draft.size, machine.repeated_gates
        with machine.draft.body() as items:
            run(stand_ins)
        gates, phase = without_phases(built(items))
        machine.draft.size, machine.repeated_gates = size, repeated
        uses_globals = any(q < _FIRST_STAND_IN for gate in gates for q in gate.qubits)
        if uses_globals or not is_callable(gates, may_measure):
            return None
        machine.draft.grow(len(gates))
        qubits = range(_FIRST_STAND_IN, end)
        call = call_of(self._node.name.name, gates, qubits, is_subroutine=True)
        return Body([call._replace(qubits=tuple(range(len(qubits))))], phase)
