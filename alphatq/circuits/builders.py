"""Builds the gates and short circuits that many passes and readers need."""

import math
from collections.abc import Sequence

from alphatq.circuits.circuit import Circuit, Condition, Gate, Register, shared_gate
from alphatq.circuits.gate_table import CLIFFORD_T, GATES, SELF_INVERSE
from alphatq.circuits.netlist import Netlist

_INVERSES = {name: GATES[name].inverse for name in CLIFFORD_T - SELF_INVERSE}


def oracle_of(netlist: Netlist) -> Circuit:
    qregs = Register("inputs", netlist.inputs), Register("outputs", len(netlist.outputs))
    gate = Gate("oracle", tuple(range(netlist.inputs + len(netlist.outputs))), payload=netlist)
    return Circuit(tuple(register for register in qregs if register.size), gates=[gate])


def inverted(gates: Sequence[Gate]) -> list[Gate]:
    """The exact inverse of a list of Clifford+T gates."""
    return [
        Gate(_INVERSES[gate.name], gate.qubits) if gate.name in _INVERSES else gate
        for gate in reversed(gates)
    ]


def flip(controls: Sequence[int], target: int) -> Gate:
    """An X with any number of controls."""
    return Gate("mcx" if len(controls) > 2 else "c" * len(controls) + "x", (*controls, target))


def negation(condition: Condition) -> Gate:
    """A sign on the branches in which the condition holds."""
    return Gate("gphase", (), (math.pi,), condition=condition)


def measured_in_x(qubit: int, bit: int) -> list[Gate]:
    """Measures X, and returns the qubit to 0."""
    gates = [shared_gate("h", (qubit,)), Gate("measure", (qubit,), bits=(bit,))]
    return [*gates, Gate("x", (qubit,), condition=Condition((bit,), 1))]


def sign(qubits: Sequence[int]) -> Gate:
    """A sign on the states in which all these qubits are 1."""
    return Gate("mcz" if len(qubits) > 3 else "c" * (len(qubits) - 1) + "z", tuple(qubits))
