"""Merges rotations about the same Pauli when all between them commute with it."""

from dataclasses import dataclass, field

from alphatq.circuits.circuit import Gate
from alphatq.circuits.identities import parity_phase_gates
from alphatq.compilation.steps import Diagonal, Step, is_wall

_HORIZON = 1 << 15
"""Rotations further back than one to two times this are forgotten, which keeps folding linear."""
_MOST_PASSES = 4
"""A merge can unblock another, but ever more seldom, and each pass takes as long as the first."""

_Pauli = tuple[int, int, int, int]
"""`(x, z, r, clashes)` is `i^r X^x Z^z`, with the past rotations that anticommute with it."""


def _times(p: _Pauli, q: _Pauli, turns: int = 0) -> _Pauli:
    r = p[2] + q[2] + 2 * (p[1] & q[0]).bit_count() + turns
    return p[0] ^ q[0], p[1] ^ q[1], r & 3, p[3] ^ q[3]


@dataclass
class Folded:
    steps: list[Step]
    phase: int = 0
    """The global phase that came out, in eighths."""
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The positions of the two steps of each merge, and its parity's place in `eighths`."""


class _Pass:
    """Follows each qubit's X and Z back through the Cliffords, to the start of the circuit."""

    def __init__(self, folded: Folded, keep_gadgets: bool) -> None:
        self.folded, self.keep_gadgets = folded, keep_gadgets
        qubits = {q for step in folded.steps for q in step.qubits}
        self.x: dict[int, _Pauli] = {q: (1 << i, 0, 0, 0) for i, q in enumerate(qubits)}
        self.z: dict[int, _Pauli] = {q: (0, 1 << i, 0, 0) for i, q in enumerate(qubits)}
        self.latest: dict[tuple[int, int], tuple[int, int, int, int]] = {}
        self.standing = 0  # the past rotations that have not been merged away
        self.count = self.forgotten = 0

    def clifford(self, gate: Gate) -> None:
        x, z, name, a, b = self.x, self.z, gate.name, gate.qubits[0], gate.qubits[-1]
        if name == "cx":
            x[a], z[b] = _times(x[a], x[b]), _times(z[a], z[b])
        elif name == "h":
            x[a], z[a] = z[a], x[a]
        elif name == "cz":
            x[a], x[b] = _times(x[a], z[b]), _times(x[b], z[a])
        elif name in ("s", "sdg"):
            x[a] = _times(x[a], z[a], 3 if name == "s" else 1)
        elif name == "swap":
            x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]
        else:
            if name != "x":
                x[a] = _times(x[a], (0, 0, 2, 0))
            if name != "z":
                z[a] = _times(z[a], (0, 0, 2, 0))

    def _stand(self, clashing: dict[int, _Pauli], qubits: tuple[int, ...]) -> None:
        """Records a rotation that anticommutes with `clashing[q]` for each of these qubits."""
        bit = 1 << self.count - self.forgotten
        self.count += 1
        self.standing |= bit
        for q in qubits:
            p = clashing[q]
            clashing[q] = p[0], p[1], p[2], p[3] ^ bit

    def _forget(self) -> None:
        self.forgotten += _HORIZON
        self.standing >>= _HORIZON
        for paulis in (self.x, self.z):
            for q, p in paulis.items():
                paulis[q] = p[0], p[1], p[2], p[3] >> _HORIZON
        self.latest = {key: at for key, at in self.latest.items() if at[0] >= self.forgotten}

    def _set(self, position: int, index: int, eighths: int) -> int:
        """Replaces an angle, and returns the old one."""
        step = self.folded.steps[position]
        assert isinstance(step, Diagonal)
        angles = (*step.eighths[:index], eighths, *step.eighths[index + 1 :])
        self.folded.steps[position] = Diagonal(step.qubits, angles)
        return step.eighths[index]

    def _rotation(self, position: int, index: int, qubits: tuple[int, ...], eighths: int) -> int:
        """Draws an earlier rotation into this one if it can, and returns the angle."""
        pauli = self.z[qubits[0]]
        for q in qubits[1:]:
            pauli = _times(pauli, self.z[q])
        earlier = self.latest.pop(pauli[:2], None)
        if earlier is None or (pauli[3] & self.standing) >> earlier[0] - self.forgotten:
            self.latest[pauli[:2]] = self.count, position, index, pauli[2]
            self._stand(self.x, qubits)
            return eighths
        number, where, slot, sign = earlier
        moved = self._set(where, slot, 0)
        if sign != pauli[2]:  # a phase on NOT x is a global phase, less the same phase on x
            self.folded.phase += moved
            moved = -moved
        self.standing ^= 1 << number - self.forgotten
        self._set(position, index, (eighths + moved) % 8)
        self.folded.merges.append((where, position, index))
        return (eighths + moved) % 8

    def _diagonal(self, position: int, step: Diagonal) -> None:
        kept = self.keep_gadgets and step.is_gadget
        for index, eighths in enumerate(step.eighths):
            qubits = step.subset(index + 1) if eighths else ()
            if kept:
                self._stand(self.x, qubits)
            elif eighths & 1:
                eighths = self._rotation(position, index, qubits, eighths)
            if eighths and not eighths & 1:
                for gate in parity_phase_gates(qubits, eighths):
                    self.clifford(gate)

    def run(self) -> None:
        for position, step in enumerate(self.folded.steps):
            if isinstance(step, Diagonal):
                self._diagonal(position, step)
            elif not step.is_fence:
                self.clifford(step)
            elif is_wall(step):
                self.latest.clear()
            else:
                for q in step.qubits:
                    self._stand(self.x, (q,))
                    self._stand(self.z, (q,))
            if self.count - self.forgotten > 2 * _HORIZON:
                self._forget()


def fold(steps: list[Step], keep_gadgets: bool = False) -> Folded:
    """Moves angles between steps and changes nothing else, so connectivity is kept.

    A merged angle is Clifford and stops blocking others, so a further pass may merge more.
    With `keep_gadgets`, whole CS and CCZ gates take no part.
    """
    folded = Folded(list(steps))
    for _ in range(_MOST_PASSES):
        before = len(folded.merges)
        _Pass(folded, keep_gadgets).run()
        if len(folded.merges) == before:
            break
    return folded
