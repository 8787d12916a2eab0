"""Rewrites the gates that classical control encloses, one body at a time.

A body is that of an `if`, a loop, a case or a box, or a run of gates under one condition.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Assumptions, Circuit, Condition, Gate, Register
from alphatq.circuits.control import trip_count
from alphatq.circuits.gate_table import NON_CLIFFORDS, UNCONDITIONAL_BLOCKS
from alphatq.circuits.runs import condition_runs

Rewrite = Callable[[Circuit, int], Circuit]
"""Takes a body and how many times it is counted. Returns the same operation on the same qubits,
global phase included."""


def own_gates(gates: Sequence[Gate]) -> list[Gate]:
    """The T, CS and CCZ gates that no further control encloses."""
    return [gate for gate in gates if gate.name in NON_CLIFFORDS and not gate.condition]


def _with_phase(gates: list[Gate], phase: float) -> list[Gate]:
    """The phase opens the body, which is where the readers put it."""
    if abs(math.remainder(phase, math.tau)) < 1e-12:
        return gates
    return [Gate("gphase", (), (phase % math.tau,)), *gates]


class _Rewriter:
    def __init__(self, circuit: Circuit, rewrite: Rewrite) -> None:
        self.circuit, self.rewrite = circuit, rewrite

    def inside(self, gates: Sequence[Gate], times: int) -> list[Gate]:
        """The gates, with each body among them rewritten."""
        result: list[Gate] = []
        for condition, run in condition_runs(gates):
            if condition is not None:
                result += self._conditioned(condition, run, times)
                continue
            for gate in run:
                if gate.payload is not None and gate.bodies and not _is_verbatim(gate, result):
                    gate = self._control_flow(gate, times)
                result.append(gate)
        return result

    def _control_flow(self, gate: Gate, times: int) -> Gate:
        """A branch's phase cannot be observed. That of a `for` or a `box` is the circuit's."""
        times *= trip_count(gate)
        bodies = [self._body(self.inside(body, times), times) for body in gate.bodies]
        if gate.name in UNCONDITIONAL_BLOCKS:
            return gate.with_bodies(_with_phase(*body) for body in bodies)
        return gate.with_bodies(gates for gates, _ in bodies)

    def _conditioned(self, condition: Condition, run: list[Gate], times: int) -> list[Gate]:
        last = run[-1:] if run[-1].bits else []  # it may change the condition, so it stays last
        body = [gate._replace(condition=None) for gate in run[: len(run) - len(last)]]
        return [gate._replace(condition=condition) for gate in self._body(body, times)[0]] + last

    def _body(self, gates: list[Gate], times: int) -> tuple[list[Gate], float]:
        """Optimises a body. Its qubits are numbered as they appear, so like bodies are equal."""
        if len(own_gates(gates)) < 2 or not times:
            return gates, 0.0
        phase = 0.0
        if gates[0].name == "gphase" and isinstance(opening := gates[0].params[0], float):
            gates, phase = gates[1:], opening
        qubits = list(dict.fromkeys(q for gate in gates for q in gate.qubits))
        local = {q: i for i, q in enumerate(qubits)}
        qregs, moved = (Register("q", len(qubits)),), [gate.on(local) for gate in gates]
        body = replace(self.circuit, qregs=qregs, gates=moved, phase=phase, assumed=Assumptions())
        result = self.rewrite(body, times)
        return [gate.on(qubits) for gate in result.gates], result.phase


def _is_verbatim(gate: Gate, earlier: Sequence[Gate]) -> bool:
    """A box with a duration, or after a pragma, speaks of the very gates that it holds."""
    after_pragma = bool(earlier) and earlier[-1].name == "pragma"
    return gate.name == "box" and (gate.control.subject is not None or after_pragma)


def rewrite_bodies(circuit: Circuit, rewrite: Rewrite) -> Circuit:
    """Rewrites each body that has two T, CS or CCZ gates of its own, the innermost first."""
    conditioned = {gate.name for gate in circuit.gates if gate.condition}
    has_payload = any(gate.payload is not None for gate in circuit.gates)
    if not has_payload and NON_CLIFFORDS.isdisjoint(conditioned):
        return circuit
    return replace(circuit, gates=_Rewriter(circuit, rewrite).inside(circuit.gates, 1))
