"""Rule *normal form*: one spelling for what a circuit may say in several ways.

Barriers go, boxes give up their gates, `u3` is three rotations, and formulas for angles are
multiplied out. Global phases and timing are set aside, to be compared by themselves.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import branched, enclosed, escapes, phase_repetitions, with_leaves
from alphatq.circuits.expressions import Angle, Expression, constant, of_variable
from alphatq.circuits.gate_table import CLIFFORD_T, EULER_STEPS, ROTATIONS
from alphatq.circuits.grid import rotation_gates
from alphatq.circuits.polynomials import Polynomial, as_polynomial, times, total
from alphatq.verification.angles import canonical
from alphatq.verification.verdict import UnsupportedError

_MOST_UNROLLED = 2_000_000
"""Turns of loops, and the gates in them."""
_ROUNDING = 1e-12


@dataclass
class Normal:
    gates: list[Gate] = field(default_factory=list)
    """All are hashable."""
    phase: float = 0.0
    unbound_phase: Polynomial = field(default_factory=dict)
    timing: set[Hashable] = field(default_factory=set)
    """The delays, and the durations of boxes."""

    def add_phase(self, angle: Polynomial) -> None:
        self.phase += angle.get((), 0.0)
        if unbound := {factors: number for factors, number in angle.items() if factors}:
            self.unbound_phase = total(self.unbound_phase, unbound)

    def phase_beyond(self, other: "Normal") -> float | None:
        """This form's global phase less the other's, or None if that depends on a parameter."""
        unbound = total(self.unbound_phase, times(other.unbound_phase, -1))
        same = all(abs(number) < _ROUNDING for number in unbound.values())
        return self.phase - other.phase if same else None


def _with_counter(loop: Gate, value: Expression) -> list[Gate]:
    counter = loop.subject
    return [
        with_leaves(gate, lambda leaf: value if leaf == counter else leaf)
        for gate in loop.bodies[0]
    ]


class _Normalizer:
    def __init__(self, circuit: Circuit, unroll: bool) -> None:
        self._circuit, self._unroll = circuit, unroll
        self._unrolled = self._loops = 0

    def body(self, gates: Sequence[Gate], around: Normal | None = None) -> Normal:
        """A body's normal form. Its timing is added to that of the gates `around` it."""
        result = Normal() if around is None else Normal(timing=around.timing)
        self._extend(result, gates)
        return result

    def _extend(self, result: Normal, gates: Sequence[Gate]) -> None:
        for gate in gates:
            if gate.condition and gate.condition.value >> len(gate.condition.bits):
                continue
            if gate.name in CLIFFORD_T:
                result.gates.append(gate)
            elif gate.name in ROTATIONS:
                self._rotation(result, gate)
            elif gate.bodies:
                self._control_flow(result, gate)
            elif gate.name == "gphase":
                result.add_phase(as_polynomial(gate.params[0]))
            elif gate.name == "delay":
                result.timing.update((q, gate.params) for q in gate.qubits)
            elif gate.foreign and not gate.foreign.is_gate:
                # Its conditions name its library's own bits, so the registers must match too.
                result.gates += [Gate("pragma", (), payload=repr(self._circuit.cregs)), gate]
            elif gate.name != "barrier":
                result.gates.append(gate)

    def _rotation(self, result: Normal, gate: Gate) -> None:
        parts: list[tuple[str, Angle]] = [(gate.name, gate.params[0])]
        if gate.name == "u3":
            parts = [(name, gate.params[place]) for name, place in EULER_STEPS]
        for name, angle in parts:
            angle = canonical(angle) if isinstance(angle, Expression) else angle
            gates, phase = rotation_gates(name, [angle])
            result.gates += [Gate(g.name, gate.qubits, g.params, (), gate.condition) for g in gates]
            result.phase += 0.0 if gate.condition else phase

    def _control_flow(self, result: Normal, gate: Gate) -> None:
        subject, bodies, values = gate.control
        if gate.name == "box":
            result.timing.update([subject] if subject else [])
            self._extend(result, bodies[0])
        elif gate.name == "for":
            if not (self._unroll and self._unrolled_loop(result, gate)):
                self._loop(result, gate)
        elif gate.name == "if" and gate.subject.is_constant:
            self._extend(result, bodies[0 if gate.subject.detail else 1])
        elif gate.name == "switch" and gate.subject.is_constant:
            self._extend(result, chosen_case(gate, gate.subject.detail))
        else:
            inner = [self.body(body, result).gates for body in bodies]
            if gate.name == "if":
                result.gates += branched(gate.subject, *inner)
            elif gate.name == "while" or any(inner):
                cases = tuple(tuple(sorted(case)) for case in values)
                result.gates.append(enclosed(gate.name, subject, inner, cases))

    def _loop(self, result: Normal, loop: Gate) -> None:
        """Adds a loop, whose counter is named by its depth."""
        self._loops += 1
        counter = of_variable(loop.subject.detail._replace(name=f"#{self._loops}"))
        body = self.body(_with_counter(loop, counter), result)
        self._loops -= 1
        values = loop.control.values
        values = values if isinstance(values, range) else tuple(values)
        kept = enclosed("for", counter, [body.gates], values)
        if turns := phase_repetitions(kept):
            result.phase += turns * math.remainder(body.phase, math.tau)
            each_turn = Expression("sum", counter.type, (counter,), values)
            for factors, number in body.unbound_phase.items():
                varies = any(counter.detail in factor.variables() for factor in factors)
                term = {(each_turn, *factors): number} if varies else {factors: turns * number}
                result.add_phase(term)
        if body.gates and values:
            result.gates.append(kept)

    def _unrolled_loop(self, result: Normal, loop: Gate) -> bool:
        """False, with nothing added, if only a run can tell when the loop is left."""
        turns = Normal()
        for value in loop.control.values:
            self._unrolled += 1 + len(loop.bodies[0])
            if self._unrolled > _MOST_UNROLLED:
                raise UnsupportedError("their loops differ, and are too long to unroll")
            number = constant(value, loop.subject.type)
            body = self.body(_with_counter(loop, number), turns)
            stop = next((i for i, gate in enumerate(body.gates) if escapes(gate)), None)
            leaving = None if stop is None else body.gates[stop].name
            if leaving not in (None, "break", "continue"):
                return False
            turns.gates += body.gates[:stop]
            turns.add_phase({(): body.phase} | body.unbound_phase)
            if leaving == "break":
                break
        result.gates += turns.gates
        result.timing |= turns.timing
        result.add_phase({(): turns.phase} | turns.unbound_phase)
        return True


def chosen_case(switch: Gate, value: object) -> tuple[Gate, ...]:
    cases = list(zip(switch.control.values, switch.bodies, strict=True))
    default = next((body for labels, body in cases if not labels), ())
    return next((body for labels, body in cases if value in labels), default)


def normal_forms(first: Circuit, second: Circuit, unroll: bool) -> tuple[Normal, Normal]:
    """With `unroll`, each `for` loop is written out if it can be."""

    def normal(circuit: Circuit) -> Normal:
        try:
            result = _Normalizer(circuit, unroll).body(circuit.gates)
        except ArithmeticError as error:
            raise UnsupportedError(f"a formula cannot be worked out: {error}") from None
        result.phase += circuit.phase
        return result

    return normal(first), normal(second)
