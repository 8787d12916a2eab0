"""Writes kickmix, and says what that cannot hold."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from alphatq.circuits.assumptions import header_of
from alphatq.circuits.bit_logic import BitAssignment, bit_assignment
from alphatq.circuits.circuit import Circuit, Condition, Gate, KickmixLayout
from alphatq.circuits.control import bits_used, can_hold, condition_of, expressions_of, tests_of
from alphatq.circuits.gate_table import EIGHTHS, signed_eighths
from alphatq.circuits.kickmix import layout_of
from alphatq.errors import InputError
from alphatq.formats.kickmix.exponents import exponent_of
from alphatq.formats.kickmix.reader import read_kickmix_as
from alphatq.formats.kickmix.syntax import OPERANDS, quoted

_NAMES = {name.lower(): name for name in OPERANDS} | {"reset": "R"}
_ROUNDING = 1e-9
_Instruction = tuple[str, Condition | None]
"""An instruction, and the condition that it is under."""


def _cannot_hold(what: str) -> InputError:
    return InputError(f"kickmix cannot hold {what}: write OpenQASM")


class _FileIds(NamedTuple):
    qubits: dict[int, int]
    bits: dict[int, int]

    @classmethod
    def of(cls, circuit: Circuit, layout: KickmixLayout) -> "_FileIds":
        """The registers' wires keep their ids, and the others in use take the lowest left."""

        def numbered(given: Sequence[int], used: Iterable[int]) -> dict[int, int]:
            taken, others = set(given), sorted(wire for wire in used if wire >= len(given))
            free = (id for id in count() if id not in taken)
            return dict(enumerate(given)) | dict(zip(others, free, strict=False))

        qubits = layout.qubits.union(*{gate.qubits for gate in circuit.gates})
        return cls(
            numbered(layout.qubit_ids, qubits), numbered(layout.bit_ids, range(circuit.num_bits))
        )


def _ones(bits: Iterable[int]) -> Condition | None:
    tests = [(bit, 1) for bit in bits]
    return condition_of(tests) if tests else None


def _bit_operations(assignment: BitAssignment, name: str) -> list[_Instruction]:
    """The new value is the old one times a factor, plus some products of other bits."""
    bit, terms = assignment
    factor = {term - {bit} for term in terms if bit in term}
    added = sorted((term for term in terms if bit not in term), key=sorted)
    overwritten = factor ^ {frozenset[int]()}
    if len(overwritten) > 1:
        raise _cannot_hold("this store")
    stores = [(f"BIT_STORE{int(term in added)} {name}", _ones(term)) for term in overwritten]
    return stores + [(f"BIT_INVERT {name}", _ones(t)) for t in added if t not in overwritten]


class _KickmixWriter:
    def __init__(self, ids: _FileIds) -> None:
        self._qubits, self._bits = ids
        self.lines: list[str] = []
        self._known: dict[Gate, list[str]] = {}
        self._turned: dict[int, Gate] = {}
        """The Hadamards that await their measurements."""
        self._cleared: dict[int, Gate] = {}
        """The measurements whose qubits `HMR` has reset, though the circuit has not yet."""

    def _under(self, instruction: str, condition: Condition | None) -> list[str]:
        """The last test that wants a 1 stands on the line, and the others go on the stack."""
        tests = sorted(tests_of(condition), key=lambda test: test[1]) if condition else []
        if tests and tests[-1][1]:
            instruction += f" if b{self._bits[tests.pop()[0]]}"
        pushes = []
        for bit, wanted in tests:
            inverse = [] if wanted else [f"BIT_INVERT b{self._bits[bit]}"]
            pushes.append([*inverse, f"PUSH_CONDITION if b{self._bits[bit]}"])
        # The inversions must not be under each other's conditions.
        inversions = [line for *inverse, _ in pushes for line in inverse]
        opening, closing = [push for *_, push in pushes], ["POP_CONDITION"] * len(pushes)
        return [*inversions, *opening, instruction, *closing, *inversions]

    def _statements(self, gate: Gate) -> list[_Instruction]:
        name, operands = gate.name, "".join([f" q{self._qubits[q]}" for q in gate.qubits])
        if name in _NAMES:
            return [(_NAMES[name] + operands, gate.condition)]
        if name in EIGHTHS:
            return [(f"Z_POW{operands} {signed_eighths(name) / 4}", gate.condition)]
        if name in ("u1", "rz") and not expressions_of(gate):
            return [(f"Z_POW{operands} {exponent_of(gate.radians)}", gate.condition)]
        if name == "zpow":
            return [(f"Z_POW{operands} {gate.text}", gate.condition)]
        if (name, gate.params) == ("gphase", (math.pi,)):
            return [("NEG", gate.condition)]
        if assignment := bit_assignment(gate):
            return _bit_operations(assignment, f"b{self._bits[assignment.bit]}")
        if name == "barrier":
            return []
        if name in ("u1", "rz"):
            raise _cannot_hold("an angle that is no number")
        raise _cannot_hold(f"this '{name}', as it has only reversible logic, phases and erasures")

    def _restore(self, qubit: int) -> None:
        """Gives a measured qubit its outcome back."""
        self.lines += self._under(f"X q{self._qubits[qubit]}", _outcome_1(self._cleared.pop(qubit)))

    def _measure(self, gate: Gate) -> None:
        (qubit,), (bit,) = gate.qubits, gate.bits
        hadamard = self._turned.pop(qubit, None)
        if hadamard is None or hadamard.condition != gate.condition:
            raise _cannot_hold("a measurement in the Z basis")
        if gate.condition and bit in gate.condition.bits:
            raise _cannot_hold("a measurement into a bit of its own condition")
        self.lines += self._under(f"HMR q{self._qubits[qubit]} b{self._bits[bit]}", gate.condition)
        self._cleared[qubit] = gate

    def _is_done_by_hmr(self, gate: Gate) -> bool:
        measurement = self._cleared.get(gate.qubits[0]) if gate.name in ("x", "reset") else None
        if measurement is None:
            return False
        wanted = measurement.condition if gate.name == "reset" else _outcome_1(measurement)
        return gate.condition == wanted

    def _settle(self, gate: Gate) -> None:
        """Before a gate that meets a measurement's wires."""
        for qubit, measurement in list(self._cleared.items()):
            if qubit in gate.qubits or not bits_used(measurement).isdisjoint(gate.bits):
                self._restore(qubit)
        if gate.name != "measure" and not self._turned.keys().isdisjoint(gate.qubits):
            raise _cannot_hold("a superposition")

    def write(self, gates: Iterable[Gate]) -> None:
        lines, known = self.lines, self._known
        for gate in gates:
            if gate.condition and not can_hold(gate.condition):
                continue
            if self._cleared and self._is_done_by_hmr(gate):
                del self._cleared[gate.qubits[0]]
                continue
            if (self._cleared or self._turned) and gate.name != "barrier":
                self._settle(gate)
            if gate.name == "h":
                self._turned[gate.qubits[0]] = gate
            elif gate.name == "measure":
                self._measure(gate)
            elif gate.bodies:
                raise _cannot_hold(f"this '{gate.name}'")
            else:
                if (own := known.get(gate)) is None:
                    statements = self._statements(gate)
                    own = known[gate] = [x for each in statements for x in self._under(*each)]
                lines += own
        if self._turned:
            raise _cannot_hold("a superposition")
        for qubit in list(self._cleared):
            self._restore(qubit)


def _outcome_1(measurement: Gate) -> Condition:
    if measurement.condition is None:
        return Condition(measurement.bits, 1)
    return condition_of([*tests_of(measurement.condition), (measurement.bits[0], 1)])


def _declarations(layout: KickmixLayout, ids: _FileIds) -> Iterator[str]:
    for number, name, members in layout.registers:
        for wire in members:
            member = f"q{ids.qubits[wire]}" if wire >= 0 else f"b{ids.bits[~wire]}"
            yield f"APPEND_TO_REGISTER {member} r{number}"
        yield f"REGISTER r{number} {quoted(name)}" if name else f"REGISTER r{number}"


def _is_negated(circuit: Circuit) -> bool:
    return abs(math.remainder(circuit.phase - math.pi, math.tau)) < _ROUNDING


def phase_beyond_kickmix(circuit: Circuit) -> float:
    """The global phase that is left out: all but a sign, and that of each `rz`."""
    rotations = (gate for gate in circuit.gates if gate.name == "rz" and not gate.condition)
    phase = circuit.phase - math.pi * _is_negated(circuit) - sum(g.radians for g in rotations) / 2
    return 0.0 if abs(phase := math.remainder(phase, math.tau)) < _ROUNDING else phase


def write_kickmix(circuit: Circuit) -> str:
    """The circuit's text. Raises InputError if kickmix cannot say it."""
    if circuit.variables:
        raise _cannot_hold(f"the variable '{circuit.variables[0].name}'")
    writer = _KickmixWriter(ids := _FileIds.of(circuit, layout := layout_of(circuit)))
    inside = layout.qubits.union(~wire for each in layout.registers for wire in each.members)
    assumed = circuit.assumed._replace(  # the format itself says the rest
        zeros=circuit.assumed.zeros & layout.qubits, discarded=circuit.assumed.discarded & inside
    )
    writer.lines += (f"# {line}" for line in header_of(replace(circuit, assumed=assumed)))
    writer.lines += _declarations(layout, ids)
    writer.lines += ["NEG"] if _is_negated(circuit) else []
    writer.write(circuit.gates)
    return "\n".join(writer.lines or ["REGISTER r0"]) + "\n"


def read_back_kickmix(text: str, rendered: Circuit) -> Circuit:
    """What the text of `write_kickmix(rendered)` reads as, on the same wires."""
    layout = layout_of(rendered)

    def by_id(ids: Mapping[int, int]) -> dict[int, int]:
        return {id: wire for wire, id in ids.items()}

    qubits, bits = map(by_id, _FileIds.of(rendered, layout))
    return read_kickmix_as(text, replace(rendered, kickmix=layout), qubits, bits)
