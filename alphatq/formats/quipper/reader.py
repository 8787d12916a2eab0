"""Reads Quipper's ASCII format.

The inputs become the register `q`. A wire that is initialised takes a qubit of `ancilla`, which the
file thereby declares to start in |0>, and a wire that is terminated gives its qubit back.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from alphatq.circuits.arithmetic import INT
from alphatq.circuits.circuit import Circuit, Condition, Gate, Register
from alphatq.circuits.control import as_test, branched, enclosed
from alphatq.circuits.expressions import Variable, of_variable
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.identities import swaps_for
from alphatq.circuits.lowering import Lowering, summed_phase
from alphatq.circuits.unitaries import (
    PlacedGate,
    Unitary,
    basic,
    controlled,
    product,
    repeated,
)
from alphatq.errors import InputError
from alphatq.formats.quipper.gates import named_gate
from alphatq.formats.quipper.syntax import QuipperCircuit, Statement, sections_of

_MOST_UNROLLED = 100_000
"""In gates. A call that the main circuit repeats to more than this stays a loop."""
_X, _SWAP = basic("x"), basic("swap", qubits=2)


class _Routine(NamedTuple):
    gate: Unitary
    inputs: list[int]
    outputs: list[int]
    """A qubit that is no input starts in |0>, and one that is no output ends so."""


class _Step(NamedTuple):
    gate: Unitary
    qubits: tuple[int, ...]
    times: int = 1


class _Wires:
    """Which qubit each of a section's live wires is on."""

    def __init__(self, inputs: dict[int, str]) -> None:
        if "Cbit" in inputs.values():
            raise ProgramError("a classical input is not supported")
        self.qubits = {wire: q for q, wire in enumerate(inputs)}
        self.count, self._free = len(inputs), list[int]()
        self._homes = dict(self.qubits)
        check_size("qubits", self.count)

    def of(self, wires: Sequence[int]) -> list[int]:
        if len(set(wires)) < len(wires):
            raise ProgramError("a wire is repeated among this gate's operands")
        if missing := [wire for wire in wires if wire not in self.qubits]:
            raise ProgramError(f"wire {missing[0]} holds no qubit here")
        return [self.qubits[wire] for wire in wires]

    def clean_qubit(self) -> int:
        if self._free:
            return self._free.pop()
        self.count += 1
        check_size("qubits", self.count)
        return self.count - 1

    def start(self, wire: int, qubit: int) -> None:
        if wire in self.qubits:
            raise ProgramError(f"wire {wire} already holds a qubit")
        self.qubits[wire] = qubit

    def end(self, wires: Sequence[int]) -> list[int]:
        self.of(wires)
        return [self.qubits.pop(wire) for wire in wires]

    def give_back(self, qubits: Sequence[int]) -> None:
        self._free += qubits

    def check_outputs(self, outputs: dict[int, str]) -> None:
        listed = {wire for wire, kind in outputs.items() if kind == "Qbit"}
        if odd := listed ^ self.qubits.keys():
            raise ProgramError(f"'Outputs:' disagrees with the gates on wire {min(odd)}")

    def homeward(self) -> list[tuple[int, int]]:
        """Swaps that put each wire that is an input and an output back on its first qubit."""
        return swaps_for({q: self._homes[w] for w, q in self.qubits.items() if w in self._homes})


class _Translator:
    """Turns statements into gates, and each subroutine into one when it is first called."""

    def __init__(self, sections: list[QuipperCircuit], source: object) -> None:
        self._source = source
        self._sections: dict[str, QuipperCircuit] = {}
        self._routines: dict[str, _Routine] = {}
        self._calling: list[str] = []
        for section in sections[1:]:
            if self._sections.setdefault(section.name, section) is not section:
                raise InputError("this subroutine is already defined", source, section.line)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except ProgramError as error:
            raise InputError(str(error), self._source, line) from None

    def _routine(self, name: str) -> _Routine:
        if name in self._calling:
            raise ProgramError("this subroutine calls itself")
        if name not in self._sections:
            raise ProgramError(f"the subroutine {name[:60]} is not defined")
        if name not in self._routines:
            self._calling.append(name)
            check_size("levels of nesting", len(self._calling))
            self._routines[name] = self._built(self._sections[name])
            self._calling.pop()
        return self._routines[name]

    def _built(self, section: QuipperCircuit) -> _Routine:
        with self.at(section.line):
            wires = _Wires(section.inputs or {})
        inputs, parts, frames = list(range(wires.count)), list[PlacedGate](), []
        for statement in section.statements:
            with self.at(statement.line):
                if statement.kind in ("QMeas", "QDiscard", "CDiscard"):
                    raise ProgramError(f"'{statement.kind}' in a subroutine is not supported")
                gate, qubits, times = self.step(statement, wires)
                if statement.no_control or statement.kind.startswith(("QInit", "QTerm")):
                    frames.append(len(parts))
                parts.append(repeated(gate, times).on(*qubits))
        with self.at(section.last_line):
            wires.check_outputs(section.outputs or {})
            outputs = wires.of(list(section.outputs or {}))
        if len(outputs) == len(inputs):  # it can then be repeated
            swaps = swaps_for(dict(zip(outputs, inputs, strict=True)))
            frames += range(len(parts), len(parts) + len(swaps))
            parts, outputs = parts + [_SWAP.on(*pair) for pair in swaps], inputs
        return _Routine(product(wires.count, parts, frames), inputs, outputs)

    def _call(self, statement: Statement, wires: _Wires) -> _Step:
        gate, inputs, outputs = self._routine(statement.name)
        if statement.inverse:
            inputs, outputs = outputs, inputs
        if (len(statement.wires), len(statement.outputs)) != (len(inputs), len(outputs)):
            raise ProgramError(f"this call takes {len(inputs)} wire(s), and gives {len(outputs)}")
        if statement.times != 1 and inputs != outputs:
            raise ProgramError("a subroutine that is repeated must give as many wires as it takes")
        given = dict(zip(inputs, wires.end(statement.wires), strict=True))
        qubits = [given[q] if q in given else wires.clean_qubit() for q in range(gate.qubits)]
        for wire, q in zip(statement.outputs, outputs, strict=True):
            wires.start(wire, qubits[q])
        wires.give_back([qubits[q] for q in sorted(set(range(gate.qubits)).difference(outputs))])
        return _Step(gate, tuple(qubits), statement.times)

    def step(self, statement: Statement, wires: _Wires) -> _Step:
        """Any statement that is unitary, on wires that hold qubits."""
        kind, controls = statement.kind, [wire for wire, _ in statement.controls]
        if kind.startswith(("QInit", "QTerm")):
            if controls:
                raise ProgramError(f"'{kind}' cannot be controlled")
            if kind.startswith("QInit"):
                wires.start(statement.wires[0], qubit := wires.clean_qubit())
            else:
                (qubit,) = wires.end(statement.wires)
                wires.give_back([qubit])
            return _Step(_X if kind.endswith("1") else product(1, []), (qubit,))
        operands = wires.of([*controls, *statement.wires])
        if kind == "Subroutine":
            gate, qubits, times = self._call(statement, wires)
        else:
            gate, qubits, times = named_gate(statement), tuple(operands[len(controls) :]), 1
            if gate.qubits != len(qubits):
                raise ProgramError(f"this gate takes {gate.qubits} wire(s), not {len(qubits)}")
        gate = repeated(gate, -1) if statement.inverse else gate
        gate = controlled(gate, [value for _, value in statement.controls])
        return _Step(gate, (*operands[: len(controls)], *qubits), times)


class _MainCircuit:
    """Unlike a subroutine, it may measure, and an outcome may control a gate."""

    def __init__(self, reader: _Translator, inputs: dict[int, str]) -> None:
        self._reader, self._wires, self._inputs = reader, _Wires(inputs), len(inputs)
        self._lowering = Lowering()
        self._gates: list[Gate] = []
        self._phases: list[float] = []
        self._outcomes: dict[int, int] = {}
        """The bit that each classical wire holds."""
        self._bits = 0
        self._counters: list[Variable] = []

    def run(self, statement: Statement) -> None:
        if statement.kind not in ("QMeas", "QDiscard", "CDiscard"):
            self._gate(statement)
        elif statement.controls:
            raise ProgramError(f"'{statement.kind}' cannot be controlled")
        elif statement.kind == "CDiscard":
            if self._outcomes.pop(statement.wires[0], None) is None:
                raise ProgramError(f"wire {statement.wires[0]} holds no outcome here")
        elif statement.kind == "QDiscard":
            self._wires.end(statement.wires)
        else:
            qubits = tuple(self._wires.end(statement.wires))
            self._gates.append(Gate("measure", qubits, bits=(self._bits,)))
            self._outcomes[statement.wires[0]] = self._bits
            self._bits += 1
            check_size("classical bits", self._bits)

    def _gate(self, statement: Statement) -> None:
        tests = sorted((self._outcomes[w], v) for w, v in statement.controls if w in self._outcomes)
        if len(dict(statement.controls)) < len(statement.controls):
            raise ProgramError("a wire is repeated among this gate's operands")
        controls = [control for control in statement.controls if control[0] not in self._outcomes]
        gate, qubits, times = self._reader.step(statement._replace(controls=controls), self._wires)
        if held := self._outcomes.keys() & {*statement.wires, *statement.outputs}:
            raise ProgramError(f"wire {min(held)} already holds an outcome")
        is_loop = times > 1 and gate.size * times > _MOST_UNROLLED
        body = self._lowering.body(gate if is_loop else repeated(gate, times))
        if is_loop:
            self._counters.append(counter := Variable(f"turn{len(self._counters)}", INT, "loop"))
            gates = [enclosed("for", of_variable(counter), [body.on(qubits)], range(times))]
        else:
            gates = body.moved(qubits)
        if tests:
            bits = tuple(bit for bit, _ in tests)
            value = sum(wanted << i for i, (_, wanted) in enumerate(tests))
            gates = branched(as_test(Condition(bits, value)), gates)
        elif not is_loop:
            self._phases.append(body.phase)
        self._gates += gates
        check_size("expanded gates", len(self._gates))

    def finished(self, outputs: dict[int, str]) -> Circuit:
        wires, inputs = self._wires, self._inputs
        wires.check_outputs(outputs)
        gates = self._gates + [Gate("swap", pair) for pair in wires.homeward()]
        registers = Register("q", inputs), Register("ancilla", wires.count - inputs)
        return Circuit(
            tuple(register for register in registers if register.size),
            tuple(Register(f"c{bit}", 1) for bit in range(self._bits)),
            gates,
            summed_phase(self._phases),
            tuple(self._counters),
            declared_zeros=tuple(range(inputs, wires.count)),
        )


def read_quipper(text: str, source: object) -> Circuit:
    sections = sections_of(text, source)
    reader, main = _Translator(sections, source), sections[0]
    with reader.at(main.line):
        circuit = _MainCircuit(reader, main.inputs or {})
    for statement in main.statements:
        with reader.at(statement.line):
            circuit.run(statement)
    with reader.at(main.last_line):
        return circuit.finished(main.outputs or {})
