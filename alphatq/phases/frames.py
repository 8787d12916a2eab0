"""The Clifford frame: an inverse stabiliser tableau, as in Stim (Gidney, arXiv 2103.02202).

It takes a Pauli back through the Cliffords so far, to the start, where Paulis can be compared.
"""

from collections.abc import Iterable
from functools import cache

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import PAULIS

Pauli = tuple[int, int, int, int]
"""`(x, z, r, clashes)` is `i^r X^x Z^z`, with the marked Paulis that anticommute with it."""

MOST_QUBITS = 2**15
"""A frame's memory is quadratic in its qubits, so none is given more than this."""


def times(p: Pauli, q: Pauli, turns: int = 0) -> Pauli:
    r = p[2] + q[2] + 2 * (p[1] & q[0]).bit_count() + turns
    return p[0] ^ q[0], p[1] ^ q[1], r & 3, p[3] ^ q[3]


@cache
def _columns(subsets: tuple[int, ...]) -> list[int]:
    return [sum((subset >> i & 1) << k for k, subset in enumerate(subsets)) for i in range(3)]


class Frame:
    """Each qubit's X and Z, as they were before the Cliffords so far.

    A Pauli is named by its qubits, and a letter for each. One that is marked *stands* until it is
    released, and others can ask whether they commute with it.
    """

    def __init__(self, qubits: Iterable[int]) -> None:
        self.x: dict[int, Pauli] = {q: (1 << i, 0, 0, 0) for i, q in enumerate(qubits)}
        self.z: dict[int, Pauli] = {q: (0, x[0], 0, 0) for q, x in self.x.items()}
        self.standing = 0
        self.count = self.forgotten = 0
        """How many have been marked, and how many of those are too old to have a bit."""

    def clifford(self, gate: Gate) -> None:
        x, z, name, a, b = self.x, self.z, gate.name, gate.qubits[0], gate.qubits[-1]
        if name == "cx":
            x[a], z[b] = times(x[a], x[b]), times(z[a], z[b])
        elif name == "h":
            x[a], z[a] = z[a], x[a]
        elif name == "cz":
            x[a], x[b] = times(x[a], z[b]), times(x[b], z[a])
        elif name in ("s", "sdg"):
            x[a] = times(x[a], z[a], 3 if name == "s" else 1)
        elif name == "swap":
            x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]
        else:
            assert name in PAULIS, f"the frame has no rule for '{name}'"
            if name != "x":
                x[a] = times(x[a], (0, 0, 2, 0))
            if name != "z":
                z[a] = times(z[a], (0, 0, 2, 0))

    def pauli(self, qubits: tuple[int, ...], letters: str) -> Pauli:
        product = None
        for q, letter in zip(qubits, letters, strict=False):
            own = self.z[q] if letter == "Z" else self.x[q]
            if letter == "Y":
                own = times(own, self.z[q], 1)
            product = own if product is None else times(product, own)
        return product or (0, 0, 0, 0)

    def clashes(self, pauli: Pauli, since: int = 0) -> bool:
        """Whether the Pauli anticommutes with a standing one whose number is `since` or later."""
        return bool((pauli[3] & self.standing) >> max(since - self.forgotten, 0))

    def blockers(self, pauli: Pauli, since: int) -> int:
        """The Paulis that clash with this one, as bits from `since` on, which is not forgotten."""
        return (pauli[3] & self.standing) >> since - self.forgotten

    def parities(self, qubits: tuple[int, ...]) -> list[Pauli]:
        """The product of Zs on each subset of the qubits. Entry `s - 1` is for the bits of `s`."""
        products: list[Pauli] = []
        for q in qubits:
            own = self.z[q]
            products += [own, *[times(product, own) for product in products]]
        return products

    def mark_parities(self, qubits: tuple[int, ...], subsets: list[int]) -> None:
        """As `mark` for the Zs on each subset in turn."""
        shift, self.count = self.count - self.forgotten, self.count + len(subsets)
        self.standing |= (1 << len(subsets)) - 1 << shift
        for q, bits in zip(qubits, _columns(tuple(subsets)), strict=False):
            p = self.x[q]
            self.x[q] = p[0], p[1], p[2], p[3] ^ bits << shift

    def mark(self, qubits: tuple[int, ...], letters: str) -> int:
        """Marks a Pauli, and returns the number by which it is released."""
        bit = 1 << self.count - self.forgotten
        self.count += 1
        self.standing |= bit
        for q, letter in zip(qubits, letters, strict=False):
            if letter != "X":
                p = self.x[q]
                self.x[q] = p[0], p[1], p[2], p[3] ^ bit
            if letter != "Z":
                p = self.z[q]
                self.z[q] = p[0], p[1], p[2], p[3] ^ bit
        return self.count - 1

    def release(self, number: int) -> None:
        self.standing ^= 1 << number - self.forgotten

    def forget_before(self, number: int) -> None:
        """Keeps the masks short. The earlier ones no longer stand."""
        shift, self.forgotten = number - self.forgotten, number
        self.standing >>= shift
        for paulis in (self.x, self.z):
            for q, p in paulis.items():
                paulis[q] = p[0], p[1], p[2], p[3] >> shift
