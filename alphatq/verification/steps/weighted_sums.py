"""Rule *weighted sums*: commuting phases equal adders, with phases on the bits of their sums.

The wires are followed as parities of the qubits and of the adders' products. For any parities `u`,
`v` and `c`, the whole numbers `[u⊕c] + [v⊕c] + [c]` and `[u⊕v⊕c] + 2·[uv⊕c]` are equal. So the
phase on the latest product can be moved to earlier parities, until none is left.

Rule *catalyst*: a qubit in the state `Σ exp(-iθc)|c⟩` is left in it if the gates move it from `c`
to `c'` with a phase of `θ·([c] - [c'])`.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.gate_table import CLIFFORDS
from alphatq.circuits.polynomials import ROUNDING
from alphatq.verification.steps.tableau import Tableau, has_minus_sign
from alphatq.verification.verdict import Difference, UnsupportedError

_UNITS = 2**400
"""In a radian. Angles are whole numbers of these, so they add and halve with no rounding."""


def _units(angle: object) -> int:
    if not isinstance(angle, int | float):
        raise UnsupportedError("an unbound angle is in a sum")
    return int(Fraction(angle) * _UNITS)


class _Adders:
    """A parity is a mask. Bit 0 is a constant, and the products come after the qubits."""

    def __init__(self, variables: Sequence[int]) -> None:
        self.start = {q: 2 << i for i, q in enumerate(variables)}
        self.wires: dict[int, int] = defaultdict(int, self.start)
        self._products: dict[int, tuple[int, int]] = {}
        self._phases = Counter[int]()

    def add(self, parity: int, units: int) -> None:
        if parity & 1:
            self._phases[0] += units
        if parity > 1:
            self._phases[parity & ~1] += -units if parity & 1 else units

    def apply(self, gate: Gate) -> None:
        wires, name, target = self.wires, "" if gate.condition else gate.name, gate.qubits[-1]
        before = [wires[q] for q in gate.qubits]
        if len(set(gate.qubits)) < len(gate.qubits):
            raise UnsupportedError("a gate has one qubit twice")
        if name in ("x", "cx"):
            wires[target] ^= before[0] if name == "cx" else 1
        elif name == "pauli" and set(gate.text) == {"Z"}:
            parity = 0
            for wire in before:
                parity ^= wire
            self.add(parity, _units(gate.params[0]))
        elif name == "compute" and not before[2]:
            wires[target] = 2 << len(self.start) + len(self._products)
            self._products[wires[target]] = before[0], before[1]
        elif name == "uncompute" and self._products.get(before[2]) == (before[0], before[1]):
            wires[target] = 0
        else:
            raise UnsupportedError(f"a '{gate.name}' is no part of an adder")

    def left_over(self) -> Difference:
        """The phase, once it is on the qubits alone. Each part that varies adds to the distance."""
        pending, distance = [-parity for parity in self._phases], 0.0
        heapq.heapify(pending)
        while pending and (parity := -heapq.heappop(pending)):
            units, latest = self._phases.pop(parity, 0), 1 << parity.bit_length() - 1
            if latest not in self._products:
                angle = units / _UNITS
                distance += abs(math.remainder(angle, math.tau)) + ROUNDING * abs(angle)
            elif units:
                (u, v), c = self._products[latest], parity ^ latest
                for other, sign in ((u ^ c, 1), (v ^ c, 1), (c, 1), (u ^ v ^ c, -1)):
                    self.add(other, sign * units // 2)
                    heapq.heappush(pending, -(other & ~1))
        return Difference(-self._phases[0] / _UNITS, distance)


def _framed(gates: Sequence[Gate], first_ancilla: int) -> tuple[Sequence[Gate], Sequence[Gate]]:
    """Cliffords on the circuit's own qubits that the last gates undo, and what is between."""
    size = 0
    while 2 * size + 1 < len(gates):
        gate = gates[size]
        is_own = gate.name in CLIFFORDS and not gate.is_fence and max(gate.qubits) < first_ancilla
        if not is_own or inverted([gate]) != [gates[-1 - size]]:
            break
        size += 1
    return gates[:size], gates[size : len(gates) - size]


def _layer(replacement: Replacement, first_ancilla: int, catalysts: dict[int, int]) -> Difference:
    old, new = replacement.old, replacement.new or ()
    qubits = list(dict.fromkeys(q for gate in (*old, *new) for q in gate.qubits))
    variables = [q for q in qubits if q < first_ancilla or q in catalysts]
    adders, tableau = _Adders(variables), Tableau(variables)
    opening, middle = _framed(new, first_ancilla)
    for gate in inverted(opening):
        tableau.apply(gate)
    for gate in old:
        is_phase = gate.name == "pauli" and not gate.condition
        if not is_phase or (pauli := tableau.at_start(gate.qubits, gate.text))[0]:
            raise UnsupportedError("what a sum replaces is not diagonal")
        adders.add(pauli[1] << 1 | has_minus_sign(pauli), -_units(gate.params[0]))
    for gate in middle:
        adders.apply(gate)
    for q in qubits:
        if q in catalysts:
            adders.add(adders.wires[q], catalysts[q])
            adders.add(adders.start[q], -catalysts[q])
        elif adders.wires[q] != adders.start.get(q, 0):
            raise UnsupportedError("an adder does not give a qubit back")
    return adders.left_over()


def bound_weighted_sums(
    replacements: Sequence[Replacement],
    first_ancilla: int,
    free_bits: set[int],
    lent: Sequence[float],
) -> Difference:
    """The ancillas must be untouched so far. A catalyst's measurement takes one of the bits.

    The first ancillas are catalysts already, of the `lent` angles, and must stay so.
    """
    catalysts = {q: _units(angle) for q, angle in enumerate(lent, first_ancilla)}
    borrowed = set(catalysts)
    spent: set[int] = set()
    parts = []
    for each in replacements:
        old, new = each.old, each.new or ()
        touched = {q for gate in new for q in gate.qubits}
        if touched & spent or any(q >= first_ancilla for gate in old for q in gate.qubits):
            raise UnsupportedError("an adder's qubit is in other use")
        if each.new is None:
            continue
        if old:
            parts.append(_layer(each, first_ancilla, catalysts))
            continue
        on, last = tuple(touched), new[-1] if new else Gate("", ())
        is_free = len(on) == 1 and on[0] >= first_ancilla and on[0] not in catalysts
        if is_free and list(new) == [Gate("h", on), Gate("pauli", on, last.params, payload="Z")]:
            catalysts[on[0]] = -_units(last.params[0])
        elif list(new) == [Gate("measure", on, bits=last.bits)] and on[0] in catalysts:
            if not free_bits.issuperset(last.bits):
                raise UnsupportedError("a measurement writes a bit that is not its own")
            free_bits.difference_update(last.bits)
            spent.add(on[0])
        else:
            raise UnsupportedError("gates are added with no proof")
    if spent != catalysts.keys() - borrowed:
        raise UnsupportedError("a catalyst is not measured")
    return Difference.total(parts)
