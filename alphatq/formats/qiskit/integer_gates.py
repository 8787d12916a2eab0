"""Integer arithmetic in Toffoli gates, with no ancilla. Numbers have their lowest bit first.

Each construction marks the gates that only compute and uncompute, so a control on it is cheap.
"""

from collections.abc import Iterator, Mapping, Sequence

from alphatq.circuits.faults import check_size
from alphatq.circuits.unitaries import PlacedGate, Unitary, basic, controlled, product, repeated

_X = basic("x")
_FLIPS = [controlled(_X, (1,) * controls) for controls in range(3)]


def _flip(*qubits: int) -> PlacedGate:
    """The last qubit is the target."""
    controls = len(qubits) - 1
    gate = _FLIPS[controls] if controls < len(_FLIPS) else controlled(_X, (1,) * controls)
    return gate.on(*qubits)


class _Parts:
    def __init__(self) -> None:
        self._parts: list[PlacedGate] = []
        self._frames: list[int] = []

    def add(self, *parts: PlacedGate) -> None:
        self._parts += parts

    def frame(self, *parts: PlacedGate) -> None:
        """Gates that a later call undoes, or that undo an earlier call's."""
        self._frames += range(len(self._parts), len(self._parts) + len(parts))
        self._parts += parts

    def gate(self, qubits: int) -> Unitary:
        return product(qubits, self._parts, self._frames)


def half_adder(n: int) -> Unitary:
    """Adds `n` bits to the next `n + 1` (Takahashi, Tani and Kunihiro, arXiv 0910.2530).

    Each bit of the addend holds its carry for a while.
    """
    a, b, top, parts = range(n), range(n, 2 * n), 2 * n, _Parts()
    sums = [_flip(a[i], b[i]) for i in range(1, n)]
    chain = [_flip(a[i], a[i + 1]) for i in range(1, n - 1)]
    carries = [_flip(a[i], b[i], a[i + 1]) for i in range(n - 1)]
    parts.frame(*sums)
    if n > 1:
        parts.add(_flip(a[-1], top))
    parts.frame(*reversed(chain), *carries)
    parts.add(_flip(a[-1], b[-1], top))
    for i in reversed(range(1, n)):
        parts.add(_flip(a[i], b[i]))
        parts.frame(carries[i - 1])
    parts.frame(*chain, *sums)
    parts.add(_flip(a[0], b[0]))
    return parts.gate(2 * n + 1)


def modular_adder(n: int) -> Unitary:
    """Adds `n` bits to the next `n`."""
    lower = [half_adder(n - 1).on(*range(n - 1), *range(n, 2 * n))] if n > 1 else []
    return product(2 * n, [*lower, _flip(n - 1, 2 * n - 1)])


def full_adder(n: int) -> Unitary:
    """Adds a carry and `n` bits to the next `n + 1` (Cuccaro et al., arXiv quant-ph/0410184)."""
    carry, a, b, top = range(n), range(1, n + 1), range(n + 1, 2 * n + 1), 2 * n + 1
    parts = _Parts()
    for i in range(n):
        parts.frame(_flip(a[i], b[i]), _flip(a[i], carry[i]))
        if i < n - 1:
            parts.frame(_flip(carry[i], b[i], a[i]))
    parts.add(_flip(carry[-1], b[-1], top), _flip(a[-1], top))
    for i in reversed(range(n)):
        if i < n - 1:
            parts.frame(_flip(carry[i], b[i], a[i]))
        parts.add(_flip(carry[i], b[i]))
        parts.frame(_flip(a[i], carry[i]), _flip(a[i], b[i]))
    return parts.gate(2 * n + 2)


def _addition(
    addend: Sequence[int], total: Sequence[int], borrowed: Sequence[int]
) -> list[PlacedGate]:
    """A short addend is lengthened with borrowed qubits, whose value is then taken off again."""
    missing = len(total) - len(addend) - 1
    if missing < 0:
        return [modular_adder(len(total)).on(*addend[: len(total)], *total)]
    padding = borrowed[:missing]
    parts = [half_adder(len(total) - 1).on(*addend, *padding, *total)]
    if padding:
        parts.append(repeated(half_adder(missing), -1).on(*padding, *total[len(addend) :]))
    return parts


def multiplier(n: int, width: int) -> Unitary:
    """Adds the product of two numbers of `n` bits to one of `width` bits.

    A bit of the first factor chooses between adding and subtracting the second, which takes no
    control (Litinski, arXiv 2410.00899): `ab = 2^(n-1)·b - (1 - a_0)·b + Σ (2a_i - 1)·2^(i-1)·b`.
    """
    check_size("expanded gates", 7 * n * width)
    a, b, total, parts = range(n), range(n, 2 * n), range(2 * n, 2 * n + width), _Parts()
    if n == 1:
        return polynomial_adder(2, width, {(0, 1): 1})
    for i in range(1, n):
        complement = [_flip(a[i]), *(_flip(a[i], q) for q in total[i - 1 :]), _flip(a[i])]
        parts.frame(*complement)
        parts.add(*_addition(b, total[i - 1 :], a))
        parts.frame(*complement)
    parts.add(*_addition(b, total[n - 1 :], a))
    for gate, qubits in _addition(b, total, a[1:]):
        parts.add(controlled(repeated(gate, -1), (0,)).on(a[0], *qubits))
    return parts.gate(2 * n + width)


def comparator(n: int, least: int) -> Unitary:
    """Flips the next qubit if a number of `n` bits is at least `least`.

    Of two numbers, the larger has the 1 at the highest bit in which they differ. So each 0 of
    `least - 1` gives one case of yes, and each 1 of `least` one case of no. The fewer are used.
    """
    if not 0 < least < 2**n:
        return product(n + 1, [_flip(n)] if least <= 0 else [])
    yes = [i for i in range(n) if not least - 1 >> i & 1]
    no = [i for i in range(n) if least >> i & 1]
    negated = sum(n - i for i in no) < sum(n - i for i in yes)
    bound, parts = least if negated else least - 1, _Parts()
    to_ones = [_flip(i) for i in range(n) if not bound >> i & 1]
    parts.frame(*to_ones)
    for i in no if negated else yes:
        parts.frame(_flip(i))
        parts.add(_flip(*reversed(range(i, n)), n))
        parts.frame(_flip(i))
    parts.frame(*to_ones)
    if negated:
        parts.add(_flip(n))
    return parts.gate(n + 1)


def _signed_digits(number: int, width: int) -> Iterator[tuple[int, int]]:
    """The place and the sign of each digit of its non-adjacent form, which has the fewest."""
    for place in range(width):
        if number & 1:
            digit = 2 - number % 4
            number -= digit
            yield place, digit
        number >>= 1


def polynomial_adder(n: int, width: int, terms: Mapping[tuple[int, ...], int]) -> Unitary:
    """Adds a polynomial in `n` bits to a number of `width` bits, by controlled increments.

    `terms` has the coefficient of each product of bits.
    """
    total, parts = range(n, n + width), []
    for controls, coefficient in terms.items():
        for place, sign in _signed_digits(coefficient, width):
            decrement = [_flip(*controls, *total[place : i + 1]) for i in range(place, width)]
            parts += decrement if sign < 0 else decrement[::-1]
            check_size("expanded gates", len(parts))
    return product(n + width, parts)
