"""Writes a `Unitary` out in the circuit's own gates, with its exact global phase.

With one control, each gate comes out as Qiskit defines it, so that a file and the Qiskit circuit
that it came from have the same rotations, and can be proved equal at any width. A gate with many
controls stays whole, since its cheapest construction depends on the qubits that are at hand.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.builders import sign
from alphatq.circuits.calls import call_of, gates_run, is_callable
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import enclosed
from alphatq.circuits.expressions import Angle, Expression, added, reduced, scaled
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.gate_table import EIGHTHS, ROTATIONS, T_GATES
from alphatq.circuits.grid import grid_eighths, rotation_gates
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.ladders import barenco_ladder
from alphatq.circuits.limits import check_limit
from alphatq.circuits.loops import literal_outline, unrolled, without_counters
from alphatq.circuits.unitaries import (
    Basic,
    Conjugated,
    Controlled,
    Product,
    Repeated,
    Unitary,
    basic,
    conjugated,
    controlled,
    in_turn,
    inverse_of,
    product,
)

_MOST_CONTROLS = {"x": 2, "z": 2, "s": 1, "sdg": 1}
"""Up to this many controls, the gate is one of the circuit's own."""
_X, _H, _S, _SDG = map(basic, ("x", "h", "s", "sdg"))
_CX = controlled(_X)


class Body(NamedTuple):
    gates: list[Gate]
    """On qubits 0, 1, and so on. The list may be shared, so nobody changes it."""
    phase: float = 0.0

    def on(self, wires: Sequence[int]) -> list[Gate]:
        """The gates on other qubits, with a `gphase` for the phase."""
        return self.moved(wires) + ([Gate("gphase", (), (self.phase,))] if self.phase else [])

    def moved(self, wires: Sequence[int]) -> list[Gate]:
        if all(wire == position for position, wire in enumerate(wires)):
            return self.gates
        return [gate.on(wires) for gate in self.gates]


def summed_phase(phases: Sequence[float], times: int = 1) -> float:
    """The phases' sum, `times` over, in [0, 2π). Multiples of π/8 are counted, so none drifts."""
    sixteenths, others = 0, []
    for phase, count in Counter(phases).items():
        if (on_grid := grid_eighths(2 * phase)) is None:
            others.append(math.remainder(reduced(phase), math.tau) * count * times)
        else:
            sixteenths += on_grid * count * times
    return math.fsum([sixteenths % 16 * math.pi / 8, *others]) % math.tau


def without_phases(gates: Sequence[Gate]) -> tuple[list[Gate], float]:
    """Takes out the global phases that are numbers."""
    rest, phases = [], []
    for gate in gates:
        if gate.name == "gphase" and not isinstance(gate.params[0], Expression):
            phases.append(gate.params[0])
        else:
            rest.append(gate)
    return rest, summed_phase(phases)


def written_out(circuit: Circuit) -> Circuit:
    """A circuit that has an outline, as a reader gives it that keeps no loop and no call."""
    check_limit("expanded gates", gates_run(circuit.gates), None)
    gates, phase = without_phases(unrolled(literal_outline(circuit.gates)))
    return replace(without_counters(circuit, gates), phase=summed_phase([circuit.phase, phase]))


def _joined(parts: Sequence[tuple[Body, Sequence[int]]]) -> Body:
    check_size("expanded gates", sum(len(body.gates) for body, _ in parts))
    gates: list[Gate] = []
    for body, wires in parts:
        gates += body.moved(wires)
    return Body(gates, summed_phase([body.phase for body, _ in parts]))


class NotCallableError(Exception):
    """A long definition cannot stay a call, so the sizes that were reckoned with do not hold."""


class Lowering:
    """Remembers its results, so that a gate that is used often is written out once."""

    def __init__(
        self,
        keep_whole: bool = True,
        counter: Expression | None = None,
        least_called: int | None = None,
    ) -> None:
        """Without `keep_whole`, a phase or a rotation with many controls is written out too.

        Without a `counter` for them, so are loops. A named gate is a call if it has at least
        `least_called` gates.
        """
        self._keep_whole, self._counter, self._least_called = keep_whole, counter, least_called
        self._known: dict[tuple[Unitary, int, bool], Body] = {}

    def body(self, gate: Unitary, controls: int = 0, inverse: bool = False) -> Body:
        """The gate or its inverse, after `controls` further qubits that must all be 1."""
        key = gate, controls, inverse
        if key not in self._known:
            self._known[key] = self._lowered(gate, controls, inverse)
        return self._known[key]

    def _lowered(self, gate: Unitary, controls: int, inverse: bool) -> Body:
        every = range(controls + gate.qubits)
        own = every[controls:]
        if isinstance(gate, Product):
            parts = []
            for place, (part, qubits) in enumerate(gate.parts):
                needed = 0 if place in gate.frames else controls
                wires = [*range(needed), *(own[q] for q in qubits)]
                parts.append((self.body(part, needed, inverse), wires))
            body = _joined(parts[::-1] if inverse else parts)
            if gate.name is None:
                return body
            name = f"{'ctrl_' * bool(controls)}{'inv_' * inverse}{gate.name}"
            return self._called(name, body, every)
        if isinstance(gate, Conjugated):
            frame, undo = self.body(gate.frame), self.body(gate.frame, 0, True)
            core = self.body(gate.core, controls, inverse)
            return _joined([(frame, own), (core, every), (undo, own)])
        if isinstance(gate, Controlled):
            flips = Body([Gate("x", (i,)) for i, state in enumerate(gate.states) if not state])
            core = self.body(gate.base, controls + len(gate.states), inverse)
            return _joined([(flips, own), (core, every), (flips, own)]) if flips.gates else core
        if isinstance(gate, Repeated):
            once = self.body(gate.base, controls, inverse != (gate.times < 0))
            times = abs(gate.times)
            if gate.is_loop and self._counter is not None:
                gates = [enclosed("for", self._counter, [once.gates], range(times))]
            else:
                check_size("expanded gates", len(once.gates) * times)
                gates = once.gates * times
            return Body(gates, summed_phase([once.phase], times))
        assert isinstance(gate, Basic)
        return self._basic(inverse_of(gate) if inverse else gate, controls)

    def _called(self, name: str, body: Body, qubits: Sequence[int]) -> Body:
        if self._least_called is None or gates_run(body.gates) < self._least_called:
            return body
        if is_callable(body.gates):
            return Body([call_of(name, body.gates, qubits)], body.phase)
        if len(body.gates) > SMALL:
            raise NotCallableError
        return body

    def _basic(self, gate: Basic, controls: int) -> Body:
        name, every = gate.name, tuple(range(controls + gate.qubits))
        if name == "barrier":
            return Body([Gate(name, every[controls:])])
        if not controls:
            return _uncontrolled(gate)
        if controls <= _MOST_CONTROLS.get(name, 0):
            return Body([Gate("c" * controls + name, every)])
        check_size("controls of an OpenQASM gate", controls)
        if name in ("x", "z"):
            return Body([Gate("mc" + name, every)])
        if name in ("ry", "rz") and controls > 2:
            if self._keep_whole:
                return Body([Gate("mc" + name, every, gate.params)])
            return _many_controlled_rotation(name, gate.params[0], controls)
        if name in T_GATES and self._keep_whole:  # with an ancilla, it needs no rotation
            return Body([Gate("mcp", every, (math.pi / 4 if name == "t" else -math.pi / 4,))])
        is_phase = name in ("u1", "gphase") and grid_eighths(gate.params[0]) not in (0, 4, -4)
        if is_phase and len(every) > 2:
            check_size("expanded gates", 4 * controls**2)  # each control takes another rotation
            if self._keep_whole:
                return _whole_phase(gate.params[0], every)
            if controls > 2:
                return self._many_controlled_phase(gate.params[0], len(every))
        return self.body(_with_controls(gate, controls))

    def _many_controlled_phase(self, angle: Angle, qubits: int) -> Body:
        """`u1(a)` is `rz(a)` and a phase `a/2`, which under controls is `u1(a/2)` on the last."""
        parts = []
        for controls in range(qubits - 1, 1, -1):
            parts.append((self.body(basic("rz", angle), controls), range(controls + 1)))
            angle = scaled(angle, 0.5)
        return _joined([*parts, (self.body(basic("u1", angle), 1), range(2))])


def _whole_phase(angle: Angle, qubits: tuple[int, ...]) -> Body:
    """An angle on the grid loses its whole turns, which may leave a sign or nothing."""
    eighths = grid_eighths(angle)
    if eighths is not None and eighths % 4 == 0:
        return Body([sign(qubits)] if eighths % 8 else [])
    if eighths is not None and abs(eighths) > 8:
        angle = eighths % 8 * math.pi / 4
    return Body([Gate("mcp", qubits, (angle,))])


def _uncontrolled(gate: Basic) -> Body:
    if gate.name in ROTATIONS:
        return Body(*rotation_gates(gate.name, gate.params))
    if gate.name == "gphase" and not isinstance(gate.params[0], Expression):
        return Body([], gate.params[0])
    return Body([Gate(gate.name, tuple(range(gate.qubits)), gate.params, payload=gate.label)])


def _with_controls(gate: Basic, controls: int) -> Unitary:
    """The controlled gate, in gates with fewer controls or with controls on an X alone."""
    name, ones, target = gate.name, (1,) * controls, controls
    x = controlled(_X, ones).on(*range(controls + 1))
    if name == "opaque":
        raise ProgramError(f"the opaque gate '{gate.label}' cannot be controlled")
    if name == "swap":
        core = product(2, [_CX.on(0, 1)])
        return controlled(conjugated(product(2, [_CX.on(1, 0)]), core), ones)
    if name in ("y", "h"):
        frame = {"y": _SDG, "h": in_turn(_S, _H, basic("t"))}[name]
        return controlled(conjugated(frame, _X), ones)
    if name in EIGHTHS:
        return controlled(basic("u1", math.remainder(EIGHTHS[name], 8) * math.pi / 4), ones)
    if name == "u3":
        return _controlled_u3(gate.params, controls)
    (angle,) = gate.params
    half, back = scaled(angle, 0.5), scaled(angle, -0.5)
    if name == "gphase":
        return controlled(basic("u1", angle), ones[1:])
    if name == "rx" and controls <= 2:
        parts = [_S.on(target), x, basic("ry", back).on(target), x, basic("ry", half).on(target)]
        parts.append(_SDG.on(target))
    elif name == "rx":
        return controlled(conjugated(_H, basic("rz", angle)), ones)
    elif name != "u1":
        parts = [basic(name, half).on(target), x, basic(name, back).on(target), x]
    elif controls > 1 and grid_eighths(angle) in (0, 4, -4):
        return controlled(basic("z"), ones) if angle else product(controls + 1, [])
    else:
        fewer = controlled(basic("u1", half), ones[1:]).on(*range(controls))
        parts = [fewer, x, basic("u1", back).on(target), x, basic("u1", half).on(target)]
    return product(controls + 1, parts)


def _controlled_u3(angles: Sequence[Angle], controls: int) -> Unitary:
    """Barenco et al. 1995, lemma 5.1: three gates whose product is 1, with an X between each."""
    theta, phi, lam = (scaled(angle, 0.5) for angle in angles)
    ones, target = (1,) * controls, controls
    x = controlled(_X, ones).on(*range(controls + 1))
    parts = [
        controlled(basic("u1", added(lam, phi)), ones[1:]).on(*range(controls)),
        basic("u1", added(lam, scaled(phi, -1))).on(target),
        x,
        basic("u3", scaled(theta, -1), 0.0, scaled(added(phi, lam), -1)).on(target),
        x,
        basic("u3", theta, angles[1], 0.0).on(target),
    ]
    return product(controls + 1, parts)


def _many_controlled_rotation(axis: str, angle: Angle, controls: int) -> Body:
    """Each half of the controls flips the target, and borrows the other half to do it.

    With `A` a quarter of the rotation, `(X A† X A)²` is all of it, and 1 if either X is missing.
    """
    first, second = range(controls // 2), range(controls // 2, controls)
    every, target = range(controls + 1), [controls]
    back, forth = (Body(*rotation_gates(axis, [scaled(angle, share)])) for share in (-0.25, 0.25))
    turn: list[tuple[Body, Sequence[int]]] = [
        (Body(barenco_ladder(first, controls, second)), every),
        (back, target),
        (Body(barenco_ladder(second, controls, first)), every),
        (forth, target),
    ]
    return _joined(2 * turn)
