"""Writes gates as the operations of a sum over paths."""

import random
from array import array
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import CLIFFORD_T, CS_GATES, EIGHTHS, signed_eighths
from alphatq.verification.interface import Interface
from alphatq.verification.pathsum import sums
from alphatq.verification.verdict import UnsupportedError

_CODES = {"x": sums.X, "cx": sums.CX, "swap": sums.SWAP, "h": sums.H, "cz": sums.CZ}
_CODES |= {"ccz": sums.CCZ}
_CONTROLLED = {"x": ["cx"], "y": ["cz", "cx"], "z": ["cz"], "s": ["cs"], "sdg": ["csdg"]}
_CONTROLLED |= {"cz": ["ccz"], "cx": ["ccx"]}
"""A gate under a one-bit condition, up to a phase on that bit."""


class Tape:
    """Collects operations. With `conjugate`, those of each gate's complex conjugate."""

    def __init__(self, conjugate: bool = False) -> None:
        self._data = array("q")
        self._sign = -1 if conjugate else 1

    def __len__(self) -> int:
        return len(self._data) // 4

    def write(self, code: int, *operands: int) -> None:
        self._data.extend((code, *operands, 0, 0)[:4])

    def gate(self, name: str, wires: Sequence[int]) -> None:
        if name in _CODES:
            self.write(_CODES[name], *wires)
        elif name in EIGHTHS:
            self.write(sums.PHASE, wires[0], 0, self._sign * EIGHTHS[name])
        elif name in CS_GATES:
            self.write(sums.CS, *wires, self._sign * signed_eighths(name) // 2)
        elif name == "ccx":
            for part, on in (("h", wires[2:]), ("ccz", wires), ("h", wires[2:])):
                self.gate(part, on)
        elif name == "y":
            self.gate("z", wires)
            self.gate("x", wires)
            self.write(sums.SCALAR, 2 * self._sign)
        else:
            raise UnsupportedError(f"'{name}' is not a Clifford+T gate")

    def operations(self) -> np.ndarray:
        return np.frombuffer(self._data, np.int64).reshape(-1, 4)


@lru_cache(maxsize=1 << 15)
def _operations(name: str, qubits: tuple[int, ...], first: int, conjugate: bool) -> "array[int]":
    (tape := Tape(conjugate)).gate(name, [first + q for q in qubits])
    return tape._data


class SymbolicTape(Tape):
    """Rule *deferred outcome*: an outcome is a wire, and controls what is conditioned on it.

    Qubit `q` is wire `first + q`, and the outcomes that are still to be read follow the qubits.
    """

    def __init__(
        self, gates: Sequence[Gate], qubits: int, shared: Interface, first: int, conjugate: bool
    ) -> None:
        super().__init__(conjugate)
        self.wires = first + qubits
        self.anchors: list[tuple[int, Gate]] = []
        """Each anchor, with the number of operations before it."""
        self.busy: list[int] = []
        """The positions at which ancillas come into use, and at which all are done, in turn."""
        self._first, self._outcomes, self._free = first, dict[int, int](), list[int]()
        self._shared = shared
        last_read = {
            g.condition.bits[-1]: i for i, g in enumerate(gates) if g.condition is not None
        }
        ancillas = range(shared.qubits, qubits)
        last_use = (
            {q: i for i, g in enumerate(gates) for q in g.qubits if q in ancillas}
            if ancillas
            else {}
        )
        in_use: set[int] = set()
        for i, gate in enumerate(gates):
            if not ancillas and gate.name in CLIFFORD_T and not gate.condition:
                self._data += _operations(gate.name, gate.qubits, first, conjugate)
                continue
            if shared.is_anchor(gate):
                self.anchors.append((len(self), gate))
                continue
            was_busy, start = bool(in_use), len(self)
            self._add(gate)
            for bit in gate.condition.bits if gate.condition else gate.bits:
                if last_read.get(bit, -1) <= i:
                    self._retire(bit)
            for q in gate.qubits:
                if q >= shared.qubits:
                    (in_use.discard if gate.is_fence else in_use.add)(q)
                    if last_use[q] == i:
                        if q not in shared.clean:
                            self.write(sums.RETIRE, first + q)
                        in_use.discard(q)
            if was_busy != bool(in_use):
                self.busy.append(len(self) if was_busy else start)

    def _retire(self, bit: int) -> None:
        if bit in self._outcomes:
            self._free.append(self._outcomes.pop(bit))
            self.write(sums.RETIRE, self._free[-1])

    def _outcome(self, bit: int) -> int:
        if bit not in self._outcomes:
            self._outcomes[bit] = self._free.pop() if self._free else self.wires
            self.wires = max(self.wires, self._outcomes[bit] + 1)
        return self._outcomes[bit]

    def _add(self, gate: Gate) -> None:
        wires = [self._first + q for q in gate.qubits]
        if gate.condition:
            bits, value = gate.condition
            if len(bits) != 1 or value > 1 or gate.name not in _CONTROLLED:
                raise UnsupportedError(f"a correction by '{gate.name}' on {len(bits)} bit(s)")
            if bits[0] not in self._outcomes and not self._shared.starts_at_zero(bits[0]):
                raise UnsupportedError("a bit of one circuit alone is read before it is written")
            control = self._outcome(bits[0])
            negation = [] if value else [("x", [control])]
            controlled = [(name, [control, *wires]) for name in _CONTROLLED[gate.name]]
            for name, on in negation + controlled + negation:
                self.gate(name, on)
        elif gate.name == "measure":
            self._retire(gate.bits[0])
            self.gate("cx", [wires[0], self._outcome(gate.bits[0])])
        elif gate.name == "reset":
            self.write(sums.RETIRE, wires[0])
        else:
            self.gate(gate.name, wires)


def one_branch(gates: Sequence[Gate], rng: random.Random) -> Tape:
    """The gates as they run when each measurement has a random, given outcome."""
    tape, memory = Tape(), dict[int, int]()
    for gate in gates:
        if gate.condition and not gate.condition.holds(memory):
            continue
        if gate.name == "measure":
            memory[gate.bits[0]] = rng.getrandbits(1)
            tape.write(sums.SELECT, gate.qubits[0], memory[gate.bits[0]])
        elif gate.name == "reset":
            tape.write(sums.RESET, gate.qubits[0], rng.getrandbits(1))
        else:
            tape.gate(gate.name, gate.qubits)
    return tape
