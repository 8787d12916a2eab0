"""The paper's application circuits, at any size, in plain unitary Toffolis.

Registers hold numbers with the least significant bit first. One named `work` starts and ends at 0.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.limits import check_limit
from alphatq.errors import InputError
from alphatq.tensors import gf2, polynomials


class _Wiring:
    def __init__(self) -> None:
        self.registers: list[Register] = []
        self.gates: list[Gate] = []

    def register(self, name: str, size: int) -> list[int]:
        start = sum(register.size for register in self.registers)
        check_limit("qubits", start + size, None)
        if size:
            self.registers.append(Register(name, size))
        return list(range(start, start + size))

    def add(self, name: str, *qubits: int) -> None:
        self.gates.append(Gate(name, qubits))

    def undo(self, start: int, end: int) -> None:
        self.gates += inverted(self.gates[start:end])

    @property
    def here(self) -> int:
        return len(self.gates)


def _gf_mult(out: _Wiring, k: int, polynomial: int | None = None) -> None:
    """`c += a·b` in GF(2^k). Between rows of Toffolis, `b` is multiplied by `x` in place."""
    check_limit("expanded gates", 3 * k * k, None)
    modulus = polynomials.first_irreducible(k) if polynomial is None else polynomial
    if polynomials.degree(modulus) != k:
        raise InputError(f"the polynomial has degree {polynomials.degree(modulus)}, not {k}")
    if not polynomials.is_irreducible(modulus) or not modulus & 1:
        raise InputError("the polynomial is not irreducible, so it defines no field")
    a, b, c = (out.register(name, k) for name in "abc")
    shifts: list[Gate] = []
    for i in range(k):
        if i:
            b = [b[-1], *b[:-1]]
            shift = [Gate("cx", (b[0], b[j])) for j in gf2.bits(modulus) if 0 < j < k]
            out.gates += shift
            shifts += shift
        for j in range(k):
            out.add("ccx", a[i], b[j], c[j])
    out.gates += inverted(shifts)


def _mcx(out: _Wiring, n: int) -> None:
    """Flips `target` if all `n` controls are 1."""
    controls, work = out.register("controls", n), out.register("work", n - 2)
    chain = [controls[0], *work, *out.register("target", 1)]
    for i in range(1, n):
        out.add("ccx", controls[i], chain[i - 1], chain[i])
    out.undo(0, n - 2)


def _cuccaro_adder(out: _Wiring, n: int) -> None:
    """`b += a` modulo 2^n, with the carries rippling through `a` (arXiv quant-ph/0410184)."""
    a, b = out.register("a", n), out.register("b", n)
    carries = [*out.register("work", 1), *a]
    for i in range(n - 1):
        out.add("cx", a[i], b[i])
        out.add("cx", a[i], carries[i])
        out.add("ccx", carries[i], b[i], a[i])
    out.add("cx", a[-1], b[-1])
    out.add("cx", carries[n - 1], b[-1])
    for i in reversed(range(n - 1)):
        out.add("ccx", carries[i], b[i], a[i])
        out.add("cx", a[i], carries[i])
        out.add("cx", carries[i], b[i])


def _add(
    out: _Wiring, a: Sequence[int], b: Sequence[int], work: Sequence[int], kick: bool = False
) -> None:
    """`b += a` with each carry on a qubit of its own. `kick` makes the carry out a sign."""
    carries: list[list[int]] = [[], *([q] for q in work)]
    for i, carry in enumerate(carries[:-1]):
        out.gates += [Gate("cx", (c, q)) for c in carry for q in (a[i], b[i])]
        out.add("ccx", a[i], b[i], work[i])
        out.gates += [Gate("cx", (c, work[i])) for c in carry]
    top = len(b) - 1
    if kick:  # the majority of three bits is the sum of their products in pairs
        out.add("cz", a[top], b[top])
        out.gates += [Gate("cz", (c, q)) for c in carries[top] for q in (a[top], b[top])]
    out.gates += [Gate("cx", (q, b[top])) for q in (*carries[top], a[top])]
    for i in reversed(range(top)):
        out.gates += [Gate("cx", (c, work[i])) for c in carries[i]]
        out.add("ccx", a[i], b[i], work[i])
        out.gates += [Gate("cx", (c, a[i])) for c in carries[i]]
        out.add("cx", a[i], b[i])


def _gidney_adder(out: _Wiring, n: int) -> None:
    """`b += a` modulo 2^n (arXiv 1709.06648), with the carries uncomputed by Toffolis."""
    _add(out, out.register("a", n), out.register("b", n), out.register("work", n - 1))


def _hamming_weight(out: _Wiring, n: int) -> None:
    """XORs the number of ones in `bits` into `weight`, by adders that are then undone."""
    column, weight = out.register("bits", n), out.register("weight", n.bit_length())
    work, digits = out.register("work", n - n.bit_count()), []
    while column:
        carries = []
        while len(column) > 1:
            a, b, third = column.pop(), column.pop(), column[-1:]
            carries.append(work.pop())
            out.gates += [Gate("cx", (c, q)) for c in third for q in (a, b)]
            out.add("ccx", a, b, carries[-1])
            out.gates += [Gate("cx", (c, carries[-1])) for c in third]
            out.add("cx", a, b)
            out.gates += [Gate("cx", (c, b)) for c in third]
            column = [b, *column[:-1]]
        digits.append(column[0])
        column = carries
    computed = out.here
    out.gates += [Gate("cx", pair) for pair in zip(digits, weight, strict=True)]
    out.undo(0, computed)


def _unary_iteration(out: _Wiring, n: int) -> None:
    """If `control` is 1, flips the target that `index` names (arXiv 1805.03662)."""
    (control,), index = out.register("control", 1), out.register("index", n)
    work, targets = out.register("work", n), out.register("targets", 1 << n)

    def visit(active: int, level: int, first: int) -> None:
        if level < 0:
            out.add("cx", active, targets[first])
            return
        out.add("ccx", active, index[level], work[level])
        visit(work[level], level - 1, first + (1 << level))
        out.add("cx", active, work[level])
        visit(work[level], level - 1, first)
        out.add("cx", active, work[level])
        out.add("ccx", active, index[level], work[level])

    visit(control, n - 1, 0)


def _basis_change(out: _Wiring, p: int, o: int) -> None:
    """Givens rotations `exp(iφ(XY - YX))` of neighbouring orbitals, with `φ = 2π·angle / 2^p`.

    Each half adds the angle into `gradient`, or subtracts it, by the sign of a Pauli. That
    register must hold `Σ exp(-2πi·k / 2^p)|k>`. Its top qubit would be |->, and is a sign instead.
    """
    orbitals, angles = out.register("orbitals", o), out.register("angles", p * (o - 1))
    gradient, work = out.register("gradient", p - 1), out.register("work", p - 2)
    for i in range(o - 1):
        angle = angles[p * i : p * (i + 1)]
        for x, y, turn in (
            (orbitals[i], orbitals[i + 1], "sdg"),
            (orbitals[i + 1], orbitals[i], "s"),
        ):
            start = out.here
            out.gates += [Gate(turn, (y,)), Gate("h", (y,)), Gate("h", (x,)), Gate("cx", (x, y))]
            out.gates += [Gate("cx", (y, q)) for q in gradient]
            prepared = out.here
            _add(out, angle[:-1], gradient, work, kick=True)
            out.add("z", angle[-1])
            out.undo(start, prepared)


class _Family(NamedTuple):
    build: Callable[..., None]
    least: dict[str, int]
    """Each size's name and lowest value."""


FAMILIES = {
    "gf-mult": _Family(_gf_mult, {"k": 1}),
    "mcx": _Family(_mcx, {"controls": 2}),
    "cuccaro-adder": _Family(_cuccaro_adder, {"bits": 1}),
    "gidney-adder": _Family(_gidney_adder, {"bits": 1}),
    "hamming-weight": _Family(_hamming_weight, {"bits": 1}),
    "unary-iteration": _Family(_unary_iteration, {"index bits": 1}),
    "basis-change": _Family(_basis_change, {"bits of precision": 2, "orbitals": 2}),
}


def parse_polynomial(text: str) -> int:
    """Reads `x^4+x+1`, the exponents `4,1,0`, or the coefficients as one number: `0x13`, `19`."""
    compact = text.replace(" ", "").replace("**", "^").lower()
    try:
        if "," in compact:
            exponents = [int(part) for part in compact.split(",")]
        elif "x" in compact and not compact.startswith("0x"):
            words = [{"1": "x^0", "x": "x^1"}.get(word, word) for word in compact.split("+")]
            exponents = [int(word[2:] if word.startswith("x^") else "") for word in words]
        else:
            exponents = list(gf2.bits(max(int(compact, 0), 0)))
    except ValueError:
        exponents = []
    if (
        not exponents
        or len(set(exponents)) < len(exponents)
        or not all(0 <= e < 10**4 for e in exponents)
    ):
        raise InputError(f"cannot read the polynomial '{text}': write it like x^4+x+1 or 0x13")
    return sum(1 << exponent for exponent in exponents)


def generate(family: str, sizes: Sequence[int], polynomial: int | None = None) -> Circuit:
    """A circuit of a family. Only `gf-mult` takes a polynomial; its default is the lowest."""
    if family not in FAMILIES:
        raise InputError(f"unknown family '{family}': choose from {', '.join(FAMILIES)}")
    build, least = FAMILIES[family]
    if len(sizes) != len(least):
        raise InputError(f"'{family}' takes {len(least)} size(s): {', '.join(least)}")
    for size, (name, lowest) in zip(sizes, least.items(), strict=True):
        if size < lowest:
            raise InputError(f"size out of range: '{family}' needs {name} ≥ {lowest}, not {size}")
    if polynomial is not None and family != "gf-mult":
        raise InputError(f"'{family}' takes no polynomial")
    out = _Wiring()
    arguments = sizes if polynomial is None else [*sizes, polynomial]
    try:
        build(out, *arguments)
    except InputError as error:
        raise InputError(str(error), " ".join([family, *map(str, sizes)])) from None
    return Circuit(tuple(out.registers), (), out.gates)
