"""The verifier's own stabiliser tableau and commutation test (Aaronson and Gottesman, 2004).

No Clifford has a rule of its own here. How each moves the Paulis is worked out from its matrix.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import product

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import GATES, gate_matrix
from alphatq.verification.simulation.matrices import unitary_of

PauliString = tuple[int, int, int]
"""`(x, z, k)` is `i^k X^x Z^z`."""
_Image = tuple[int, int, tuple[int, ...]]
"""A generator, and its image: a power of `i`, and generators to multiply in order. Generator `2j`
is X on a gate's operand `j`, and `2j + 1` is Z."""

_GENERATORS = {"X": (0,), "Z": (1,), "Y": (0, 1)}


def multiplied(left: PauliString, right: PauliString) -> PauliString:
    swaps = (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], (left[2] + right[2] + 2 * swaps) % 4


def has_minus_sign(pauli: PauliString) -> bool:
    """Whether a Hermitian Pauli is minus a product of X, Y and Z. Each Y is `i X Z`."""
    x, z, k = pauli
    return (k - (x & z).bit_count()) % 4 == 2


@cache
def _images(name: str) -> list[_Image]:
    """`U† P U` for each generator `P` that the Clifford `U` changes."""
    unitary, qubits = gate_matrix(name), GATES[name].qubits or 0
    products = {}
    for chosen in product((False, True), repeat=2 * qubits):
        factors = tuple(g for g, is_chosen in enumerate(chosen) if is_chosen)
        gates = [Gate("xz"[g % 2], (g // 2,)) for g in reversed(factors)]
        products[factors] = unitary_of(gates, qubits)
    images = []
    for generator in range(2 * qubits):
        image = unitary.conj().T @ products[generator,] @ unitary
        ((k, factors),) = [
            (k, factors)
            for factors, matrix in products.items()
            for k in range(4)
            if abs(image - 1j**k * matrix).max() < 1e-9
        ]
        if (k, factors) != (0, (generator,)):
            images.append((generator, k, factors))
    return images


@lru_cache(maxsize=2**16)
def _rule(name: str, qubits: tuple[int, ...]) -> list[_Image]:
    """The images, with the generators numbered through the circuit's qubits."""
    number = [2 * q + letter for q in qubits for letter in (0, 1)]
    return [(number[g], k, tuple(number[f] for f in factors)) for g, k, factors in _images(name)]


def _generators(qubits: Sequence[int], letters: str) -> Iterator[int]:
    for q, letter in zip(qubits, letters, strict=True):
        yield from (2 * q + generator for generator in _GENERATORS[letter])


class Tableau:
    """Takes a Pauli back through the Cliffords so far. There, qubit `qubits[i]` is bit `i`.

    Any other qubit takes the next bit when it is first met.
    """

    def __init__(self, qubits: Iterable[int] = ()) -> None:
        self._rows: dict[int, PauliString] = {}
        for q in qubits:
            self._take_up(q)

    def _take_up(self, q: int) -> None:
        bit = 1 << len(self._rows) // 2
        self._rows[2 * q], self._rows[2 * q + 1] = (bit, 0, 0), (0, bit, 0)

    def _product(self, k: int, generators: Iterable[int]) -> PauliString:
        result = 0, 0, k
        for generator in generators:
            if generator not in self._rows:
                self._take_up(generator // 2)
            result = multiplied(result, self._rows[generator])
        return result

    def apply(self, clifford: Gate) -> None:
        rule = _rule(clifford.name, clifford.qubits)
        self._rows.update([(g, self._product(k, factors)) for g, k, factors in rule])

    def at_start(self, qubits: Sequence[int], letters: str) -> PauliString:
        return self._product(letters.count("Y"), _generators(qubits, letters))


class CommutationTable:
    """Paulis that move forward through Cliffords, each with its own bit of a mask."""

    def __init__(self) -> None:
        self._anticommuting: dict[int, int] = defaultdict(int)
        """The Paulis that anticommute with each generator."""

    def _with_product(self, generators: Iterable[int]) -> int:
        mask = 0
        for generator in generators:
            mask ^= self._anticommuting[generator]
        return mask

    def apply(self, clifford: Gate) -> None:
        rule = _rule(clifford.name, clifford.qubits)
        self._anticommuting.update([(g, self._with_product(factors)) for g, _, factors in rule])

    def add(self, bit: int, qubits: Sequence[int], letters: str) -> None:
        for generator in _generators(qubits, letters):
            self._anticommuting[generator ^ 1] ^= 1 << bit

    def anticommuting_with(self, qubits: Sequence[int], letters: str) -> int:
        return self._with_product(_generators(qubits, letters))

    def drop_lowest(self, bits: int) -> None:
        for generator in self._anticommuting:
            self._anticommuting[generator] >>= bits
