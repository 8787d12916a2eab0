"""What the user allows: qubits that start in |0>, bits that need not be kept, and an error."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from itertools import groupby

from alphatq.circuits.circuit import Circuit, Register
from alphatq.errors import InputError
from alphatq.options import check_epsilon

DECLARED = "declared"
_SPAN = r"(\d{1,9})(?:\s*[-:]\s*(\d{1,9}))?"
_MOST_LISTED, _MOST_NAMED = 20, 200
_HEADER = re.compile(
    r"^(?://|#) Within a diamond distance of \S+ of the input, for --epsilon (\S+)\.$", re.M
)
_ANCILLAS = re.compile(r"^(?://|#) Made with --ancillas (\d{1,9})\.$", re.M)


def _ranges(declared: Iterable[Register]) -> dict[str, range]:
    registers, start = {}, 0
    for name, size in declared:
        registers[name], start = range(start, start + size), start + size
    return registers


def _qubits(circuit: Circuit, part: str) -> Iterable[int]:
    """Raises ValueError with the cause."""
    registers = _ranges(circuit.qregs)
    if part in registers:
        return registers[part]
    if part == DECLARED:
        return circuit.declared_zeros
    if found := re.fullmatch(rf"(.+?)\s*\[\s*{_SPAN}\s*\]", part):
        name, first, last = found.groups()
    elif found := re.fullmatch(_SPAN, part):
        name, (first, last) = None, found.groups()
    else:
        name = part
    if not found or (name is not None and name not in registers):
        valid = [f"{each} ({len(qubits)})" for each, qubits in registers.items()]
        listed = ", ".join(valid[:_MOST_LISTED]) + (", ..." if len(valid) > _MOST_LISTED else "")
        raise ValueError(f"there is no register '{name}'; the registers, with sizes, are: {listed}")
    qubits = range(circuit.num_qubits) if name is None else registers[name]
    if not int(first) <= int(last or first) < len(qubits):
        raise ValueError(f"'{part}' does not ascend within 0 to {len(qubits) - 1}")
    return qubits[int(first) : int(last or first) + 1]


def assuming(circuit: Circuit, zero: str | None, source: object = None) -> Circuit:
    """The circuit, for inputs in which these qubits are 0: as in `work,q[3],q[5:7],9,declared`."""
    if zero is None:
        return circuit
    parts = [part.strip() for part in zero.split(",")]
    try:
        zeros = frozenset(q for part in parts for q in _qubits(circuit, part))
    except ValueError as error:
        raise InputError(f"--zero: {error}", source) from None
    notes = () if zeros else ("The input declares no zeros, so none was assumed.",)
    assumed = circuit.assumed._replace(zeros=circuit.assumed.zeros | zeros)
    return replace(circuit, assumed=assumed, notes=circuit.notes + notes)


def within(circuit: Circuit, epsilon: float | None) -> Circuit:
    """The circuit, for a result that has no rotation and is at most this far from it."""
    check_epsilon(epsilon)
    return replace(circuit, assumed=circuit.assumed._replace(epsilon=epsilon and float(epsilon)))


def stated_epsilon(text: str) -> float | None:
    """What the header of one of our own files says."""
    try:
        check_epsilon(epsilon := (found := _HEADER.search(text, 0, 1000)) and float(found[1]))
    except ValueError:
        return None
    return epsilon or None


def stated_ancillas(text: str) -> int | None:
    return int(found[1]) if (found := _ANCILLAS.search(text, 0, 1000)) else None


def header_of(circuit: Circuit) -> list[str]:
    """The comments that a file begins with."""
    most = circuit.stated_ancillas
    limit = [] if most is None else [f"Made with --ancillas {most}."]
    return distance_in_words(circuit) + limit + assumptions_in_words(circuit)


def rounded_up(distance: float, digits: int) -> float:
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(distance)))


def distance_in_words(circuit: Circuit) -> list[str]:
    """A sentence on a result's distance, for a summary and for a file's header."""
    if (epsilon := circuit.assumed.epsilon) is None:
        return []
    bound = circuit.distance
    return [f"Within a diamond distance of {bound!r} of the input, for --epsilon {epsilon!r}."]


def _runs(numbers: list[int]) -> Iterator[tuple[int, int]]:
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield run[0], run[-1]


def _spans(registers: Iterable[Register], wires: Iterable[int]) -> list[str]:
    chosen, parts = set(wires), []
    for name, members in _ranges(registers).items():
        for first, last in _runs([i for i, wire in enumerate(members) if wire in chosen]):
            span = f"[{first}]" if first == last else f"[{first}:{last}]"
            parts.append(name if last - first + 1 == len(members) else name + span)
    return parts


def names_of(circuit: Circuit, qubits: Iterable[int]) -> str:
    """As `assuming` reads them."""
    return ",".join(_spans(circuit.qregs, qubits))


def names_of_bits(circuit: Circuit, bits: Iterable[int]) -> str:
    """Of very many, only the first and the last are named."""
    spans = _spans(circuit.cregs, bits)
    if len(spans) > _MOST_NAMED:
        spans = [*spans[:_MOST_LISTED], f" ... {len(spans) - _MOST_LISTED - 1:,} more", spans[-1]]
    return ",".join(spans)


def assumptions_in_words(circuit: Circuit) -> list[str]:
    """Sentences of one line each, for a summary and for a file's header."""
    zeros, _, discarded, _ = circuit.assumed
    sentences = []
    if zeros:
        names = names_of(circuit, zeros)
        sentences.append(f"Equal to the input only if these qubits start in |0>: {names}.")
    if discarded:
        names = names_of_bits(circuit, discarded)
        sentences.append(
            f"The outcomes in these bits are discarded, and need not be kept: {names}."
        )
    return [*(" ".join(sentence.split()) for sentence in sentences), *circuit.unbounded_errors]


def hint_of_zeros(circuit: Circuit) -> list[str]:
    if circuit.assumed.zeros or not circuit.declared_zeros:
        return []
    return [
        f"The file declares that {names_of(circuit, circuit.declared_zeros)} start in |0>, which "
        f"was not assumed: --zero {DECLARED} may give a cheaper circuit."
    ]
