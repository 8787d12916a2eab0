"""Reads a Qiskit circuit, and later the operations that were left unread in it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    QuantumCircuit,
)

from alphatq.circuits.assumptions import within
from alphatq.circuits.calls import LEAST_CALLED, has_calls, inlined, inlined_size
from alphatq.circuits.circuit import Circuit, Gate, Register, unused_name
from alphatq.circuits.control import branched, foreign_operations, trip_count, walk
from alphatq.circuits.expressions import as_expression
from alphatq.circuits.gate_table import (
    UNCONDITIONAL_BLOCKS,
)
from alphatq.circuits.grid import offsets_from_the_grid, with_offsets
from alphatq.circuits.limits import check_limit
from alphatq.circuits.loops import Loops, calls_pay, has_an_outline
from alphatq.formats.qiskit.flattener import Flattener, GatesAndPhase, Opening, with_phase
from alphatq.formats.qiskit.formula_reader import (
    Symbol,
    Symbols,
    symbols_of,
)
from alphatq.formats.qiskit.operations import unread_operation

_ROUNDING = 1e-11


def _registers(
    members: Sequence[Any], registers: Sequence[Any], spare: str
) -> tuple[Register, ...]:
    """The registers in the order of their members. Loose members get registers of their own."""
    starts = {register[0]: register for register in reversed(registers) if len(register)}
    result: list[Register] = []
    position, loose = 0, False
    while position < len(members):
        known = starts.get(members[position])
        if known is not None and list(known) == members[position : position + len(known)]:
            result.append(Register(known.name, len(known)))
            position, loose = position + len(known), False
            continue
        if loose:
            result[-1] = result[-1]._replace(size=result[-1].size + 1)
        else:
            result.append(Register(f"{spare}{position or ''}", 1))
        position, loose = position + 1, True
    return tuple(result)


def _read(
    circuit: QuantumCircuit,
    opening: Opening,
    may_approximate: bool = True,
    least_called: int | None = None,
) -> tuple[GatesAndPhase, Flattener]:
    check_limit("qubits", circuit.num_qubits, None)
    flattener = Flattener(Symbols(), opening, may_approximate, _read_further, least_called)
    for symbol in (*circuit.iter_input_vars(), *circuit.iter_captures()):
        flattener.symbols.declare(symbol, "input")
    wires = range(circuit.num_qubits), range(circuit.num_clbits)
    return flattener.circuit(circuit, *wires), flattener


def from_qiskit(
    circuit: QuantumCircuit,
    source: object = None,
    may_approximate: bool = True,
    loops: Loops = Loops.UNROLLED,
) -> Circuit:
    """Reads a Qiskit circuit with its global phase, to within `distance` and `unbounded_errors`.

    Its loops always stay, so `loops` speaks of its calls alone.
    """
    opening = Opening.EVERYTHING if source else Opening.NOTHING
    with offsets_from_the_grid() as offsets:
        (gates, phase), flattener = _read(circuit, opening, may_approximate, loops.least_called)
    taken = [register.name for register in (*circuit.qregs, *circuit.cregs)]
    read = Circuit(
        _registers(list(circuit.qubits), circuit.qregs, unused_name("q", taken)),
        _registers(list(circuit.clbits), circuit.cregs, unused_name("c", taken)),
        gates,
        phase % math.tau,
        tuple(flattener.symbols.variables.values()),
        bits_start_at_zero=False,
        may_approximate=may_approximate,
    )
    if has_calls(read) and not has_an_outline(read):
        return from_qiskit(circuit, source, may_approximate)
    if loops is Loops.LONG and not calls_pay(read):
        check_limit("expanded gates", inlined_size(gates), None)
        read = replace(read, gates=inlined(gates))
    return with_offsets(flattener.losses.charged_to(read), offsets)


def origins(circuit: QuantumCircuit) -> dict[str, Symbol]:
    """The symbol behind each variable of `from_qiskit(circuit)`, by the variable's name."""
    return _read(circuit, Opening.NOTHING, least_called=LEAST_CALLED)[1].symbols.origins


def _opened_gates(gates: Iterable[Gate], flattener: Flattener) -> GatesAndPhase:
    result: list[Gate] = []
    phase = 0.0
    for gate in gates:
        if (operation := unread_operation(gate)) is not None:
            meanings = zip(symbols_of(operation), map(as_expression, gate.params), strict=True)
            flattener.symbols.meanings.update(meanings)
            item = CircuitInstruction(operation)
            body, extra = flattener.operation(item, gate.qubits, gate.bits, {})
            result += body
            phase += extra
        elif gate.bodies:
            with flattener.repeating(trip_count(gate)):
                bodies = [_opened_gates(body, flattener) for body in gate.bodies]
            if gate.name == "if":
                result += branched(gate.subject, *(body for body, _ in bodies))
            elif gate.name in UNCONDITIONAL_BLOCKS:
                result.append(gate.with_bodies(with_phase(*body) for body in bodies))
            else:
                parts = ([g for g in body if g.name != "gphase"] for body, _ in bodies)
                result.append(gate.with_bodies(parts))
        else:
            result.append(gate)
    return result, phase


def opened(circuit: Circuit, opening: Opening = Opening.PARAMETERS) -> Circuit:
    """The circuit with more of its Qiskit operations read."""
    flattener = Flattener(
        Symbols(circuit.variables), opening, circuit.may_approximate, _read_further
    )
    with offsets_from_the_grid() as offsets:
        gates, phase = _opened_gates(circuit.gates, flattener)
    variables = tuple(flattener.symbols.variables.values())
    read = replace(circuit, gates=gates, phase=circuit.phase + phase, variables=variables)
    return with_offsets(flattener.losses.charged_to(read), offsets)


def opened_within(circuit: Circuit, epsilon: float | None) -> Circuit:
    """With an `epsilon`, the circuit is to be all Clifford+T, so every operation is read."""
    if epsilon is not None and any(foreign_operations(circuit.gates)):
        circuit = opened(circuit, Opening.EVERYTHING)
    return within(circuit, epsilon)


def _by_definition(gate: Gate, circuit: Circuit) -> list[Gate]:
    """Rule *definition*: an operation is its definition, where that loses nothing.

    A matrix is kept, since its definition is rounded. So is an operation that would be left with
    nothing but its name, since its class may mean more.
    """
    if gate.bodies:
        bodies = ([p for g in body for p in _by_definition(g, circuit)] for body in gate.bodies)
        return [gate.with_bodies(bodies)]
    if not gate.foreign or gate.params or gate.foreign.matrix() is not None:
        return [gate]
    if any(isinstance(p, np.ndarray) for p in getattr(unread_operation(gate), "params", ())):
        return [gate]
    alone = replace(circuit, gates=[gate], phase=0.0, unbounded_errors=())
    inside = opened(alone, Opening.EVERYTHING)
    loses = inside.distance > circuit.distance + _ROUNDING or inside.unbounded_errors
    if loses or any(part.name == "opaque" for part in walk(inside.gates)):
        return [gate]
    return [*inside.gates, Gate("gphase", (), (inside.phase,))]


def _read_further(circuit: Circuit, definitions: bool) -> Circuit:
    circuit = opened(circuit)
    if not definitions:
        return circuit
    return replace(circuit, gates=[p for g in circuit.gates for p in _by_definition(g, circuit)])
