"""A circuit in the making, whose ancillas come and go, and get their qubits at the end."""

import heapq
import math
from collections.abc import Iterable, Sequence

from alphatq.circuits.builders import measured_in_x
from alphatq.circuits.circuit import Assumptions, Circuit, Condition, Gate, Register, unused_name
from alphatq.circuits.identities import swaps_for
from alphatq.circuits.limits import check_limit


class WireDraft:
    def __init__(self, qubits: int) -> None:
        """The first wires are the declared qubits. Each later one is a clean ancilla."""
        self.gates: list[Gate] = []
        self.phase = 0.0
        self.cregs: list[Register] = []
        self._declared = self._wires = qubits
        self._bits, self._scratch = 0, set[int]()
        self._events: list[tuple[int, bool]] = []
        """Each wire as it is allocated, or else freed."""

    def allocate(self) -> int:
        self._events.append((self._wires, True))
        self._wires += 1
        return self._wires - 1

    def free(self, wires: Iterable[int]) -> None:
        self._events += ((wire, False) for wire in wires)

    def add(self, *gates: Gate) -> None:
        self.gates += gates
        check_limit("expanded gates", len(self.gates), None)

    def new_bits(self, name: str, size: int) -> range:
        self.cregs.append(Register(name, size))
        self._bits += size
        check_limit("classical bits", self._bits, None)
        return range(self._bits - size, self._bits)

    def add_and(self, wires: Sequence[int], states: Sequence[int], is_erased: bool) -> None:
        """An AND of two wires in these states, or its erasure, whose outcome is nobody's."""
        a, b, target = wires
        around = [Gate("x", (q,)) for q, state in zip((a, b), states, strict=True) if not state]
        middle = [Gate("ccx", (a, b, target))]
        if is_erased:
            (bit,) = self.new_bits(f"and{len(self._scratch)}", 1)
            self._scratch.add(bit)
            middle = [
                *measured_in_x(target, bit),
                Gate("cz", (a, b), condition=Condition((bit,), 1)),
            ]
        self.add(*around, *middle, *around)

    def _qubits(self, homes: dict[int, int]) -> list[int]:
        """An ancilla that ends in a register starts there, if that register's qubit is unused."""
        qubits, idle, fresh = [*range(self._declared)], list[int](), self._declared
        for wire, is_allocated in self._events:
            if not is_allocated:
                if qubits[wire] >= self._declared:
                    heapq.heappush(idle, qubits[wire])
            elif wire in homes:
                qubits.append(homes[wire])
            else:
                qubits.append(heapq.heappop(idle) if idle else fresh)
                fresh = max(fresh, qubits[-1] + 1)
        return qubits

    def circuit(
        self, qregs: Sequence[Register], zeros: Iterable[int], endings: dict[int, int]
    ) -> Circuit:
        """`zeros` are declared qubits. `endings` has the qubit in which some wires must end."""
        zeros = set(zeros)
        unused = zeros.difference(*(gate.qubits for gate in self.gates))
        homes = {w: q for w, q in endings.items() if w >= self._declared and q in unused}
        qubits = self._qubits(homes)
        check_limit("qubits", total := max(qubits, default=-1) + 1, None)
        gates = [gate.on(qubits) for gate in self.gates]
        gates += (
            Gate("swap", pair) for pair in swaps_for({qubits[w]: q for w, q in endings.items()})
        )
        ancillas = range(self._declared, total)
        work = (
            [Register(unused_name("work", [r.name for r in qregs]), len(ancillas))]
            if ancillas
            else []
        )
        return Circuit(
            (*qregs, *work),
            tuple(self.cregs),
            gates,
            self.phase % math.tau,
            assumed=Assumptions(frozenset(zeros.union(ancillas)), None, frozenset(self._scratch)),
        )
