"""Some gates of a circuit, on qubits and bits of their own, so that equal parts are spelt alike."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from alphatq.circuits.circuit import Condition, Gate, shared_gate
from alphatq.circuits.control import bits_used, with_bits


class Localized(NamedTuple):
    gates: tuple[Gate, ...]
    qubits: tuple[int, ...]
    """The circuit's qubit for each of its own, which are numbered in the order of first use."""
    bits: tuple[int, ...]
    """The same for its bits, which keep the circuit's order."""


def _moved(gate: Gate, qubits: dict[int, int], bits: dict[int, int]) -> Gate:
    name, on, params, written, condition, payload = gate
    if payload is not None or (params and not all(isinstance(a, float) for a in params)):
        return with_bits(gate.on(qubits), bits)
    if not (params or written or condition):
        return shared_gate(name, tuple([qubits[q] for q in on]))
    if written:
        written = tuple([bits[bit] for bit in written])
    if condition:
        condition = Condition(tuple([bits[bit] for bit in condition.bits]), condition.value)
    return Gate(name, tuple([qubits[q] for q in on]), params, written, condition)


def moved(gates: Sequence[Gate], qubits: dict[int, int], bits: dict[int, int]) -> list[Gate]:
    """The gates on other wires. The bits must keep their order."""
    images = {gate: _moved(gate, qubits, bits) for gate in dict.fromkeys(gates)}
    return list(map(images.__getitem__, gates))


def localized(gates: Sequence[Gate]) -> Localized:
    distinct = dict.fromkeys(gates)
    qubits = tuple(dict.fromkeys(chain.from_iterable(gate.qubits for gate in distinct)))
    bits = tuple(sorted(set[int]().union(*(bits_used(g) for g in distinct if g.is_fence))))
    numbers = [{wire: own for own, wire in enumerate(wires)} for wires in (qubits, bits)]
    return Localized(tuple(moved(gates, *numbers)), qubits, bits)
