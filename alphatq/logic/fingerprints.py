"""Follows each wire through a circuit of any length, in constant time for a gate.

A value is a *fingerprint*: a random number for each variable and product, and their XOR for a sum.
The lowest bit stands for the constant 1. Equal sums have equal fingerprints, and others all but
never do. What is found this way is only a proposal for the verifier.
"""

import random
from collections.abc import Container

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import DIAGONAL, FLIPS

Plane = tuple[int, int]
"""The two least of three fingerprints that add up to 0. The products of any two differ by a sum."""

_BITS = 89


def plane_of(u: int, v: int) -> Plane:
    a, b = u & ~1, v & ~1
    least, middle, _ = sorted((a, b, a ^ b))
    return least, middle


class Fingerprints(dict[int, int]):
    """The value of each qubit."""

    def __init__(self, zeros: Container[int]) -> None:
        self._zeros, self._rng = zeros, random.Random(0)
        self._unions: dict[Plane, int] = {}
        self._bits: dict[int, int] = {}

    def __missing__(self, qubit: int) -> int:
        self[qubit] = value = 0 if qubit in self._zeros else self.variable()
        return value

    def variable(self) -> int:
        return self._rng.getrandbits(_BITS) << 1

    def product(self, u: int, v: int) -> int:
        """`a·b + a + b` is the OR of any two in the plane, and so has one fingerprint for all."""
        a, b = u & ~1, v & ~1
        rest = a * (v & 1) ^ b * (u & 1) ^ (u & v & 1)
        if not a or not b or a == b:
            return rest ^ (a if a == b else 0)
        if (plane := plane_of(a, b)) not in self._unions:
            self._unions[plane] = self.variable()
        return self._unions[plane] ^ a ^ b ^ rest

    def flip(self, qubits: tuple[int, ...]) -> None:
        added = 1
        for control in qubits[:-1]:
            added = self[control] if added == 1 else self.product(added, self[control])
        self[qubits[-1]] ^= added

    def apply(self, gate: Gate) -> None:
        name, qubits, _, bits, condition, _ = gate
        if name in DIAGONAL and not bits:
            return
        if condition:
            self._conditioned(gate)
        elif name == "cx":
            self[qubits[1]] ^= self[qubits[0]]
        elif name in FLIPS or name == "compute":
            self.flip(qubits)
        elif name in ("uncompute", "clean", "reset"):
            self[qubits[-1]] = 0
        elif name == "swap":
            self[qubits[0]], self[qubits[1]] = self[qubits[1]], self[qubits[0]]
        elif name == "measure":
            self._bits[bits[0]] = self[qubits[0]]
        else:
            self._renew(gate)

    def _conditioned(self, gate: Gate) -> None:
        assert gate.condition is not None
        (bit, *others), wanted = gate.condition
        if gate.name == "x" and not others and wanted < 2:
            if bit not in self._bits:
                self._bits[bit] = self.variable()
            self[gate.qubits[0]] ^= self._bits[bit] ^ wanted ^ 1
        else:
            self._renew(gate._replace(qubits=gate.qubits[-1:]) if gate.name in FLIPS else gate)

    def _renew(self, gate: Gate) -> None:
        """Nothing may cross a barrier, but a qubit that is 0 stays so."""
        for q in gate.qubits:
            if gate.name not in ("barrier", "reset") or self[q]:
                self[q] = self.variable()
        for bit in gate.bits:
            self._bits.pop(bit, None)
