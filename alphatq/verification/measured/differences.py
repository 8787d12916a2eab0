"""What must be 0 for two measured traces to be the same operation, outcome by outcome."""

import math
from collections import Counter
from collections.abc import Iterator

from alphatq.verification.measured.network import FALSE_LITERAL, TRUE_LITERAL
from alphatq.verification.measured.trace import MeasuredTrace, PathVariables
from alphatq.verification.verdict import UnsupportedError


def value_differences(
    first: MeasuredTrace, second: MeasuredTrace, variables: PathVariables
) -> Iterator[int]:
    """Those of the qubits, of the bits that are kept, and of what the other gates are given."""
    xor = variables.network.xor
    if first.others.keys() != second.others.keys():
        raise UnsupportedError("their gates that are not logic differ")
    for key, (gate, values) in first.others.items():
        if second.others[key][0] != gate:
            raise UnsupportedError("their gates that are not logic differ")
        yield from (xor(u, v) for u, v in zip(values, second.others[key][1], strict=True))
    for q in sorted({*first.values, *second.values}):
        yield xor(first.values[q], second.values[q])
    for bit in filter(variables.interface.keeps, sorted({*first.bits, *second.bits})):
        yield xor(first.bit(bit), second.bit(bit))


def residue_differences(
    first: MeasuredTrace, second: MeasuredTrace, variables: PathVariables
) -> dict[int, int]:
    """By atom, those that are not spelt alike."""
    atoms, xor = sorted({*first.residues, *second.residues}), variables.network.xor
    differences = {atom: xor(first.residues[atom], second.residues[atom]) for atom in atoms}
    return {atom: difference for atom, difference in differences.items() if difference}


def phase_digits(
    first: MeasuredTrace, second: MeasuredTrace, variables: PathVariables, sign: int
) -> tuple[list[int], float]:
    """The first's phase less the second's, given the difference of their signs: as three binary
    digits of eighths of a turn, and a global phase."""
    network, terms = variables.network, Counter[int]()
    for direction, trace in ((1, first), (-1, second)):
        for literal, eighths in trace.eighths.items():
            terms[literal & ~1] += direction * (-eighths if literal & 1 else eighths)
            terms[TRUE_LITERAL] += direction * eighths * (literal & 1)
    radians = terms.pop(TRUE_LITERAL, 0) * math.pi / 4 + first.radians - second.radians
    digits = [FALSE_LITERAL, FALSE_LITERAL, sign]
    for literal, eighths in sorted(terms.items()):
        carry = FALSE_LITERAL
        for k, digit in enumerate(digits if eighths % 8 else ()):
            added = literal if eighths >> k & 1 else FALSE_LITERAL
            digits[k] = network.total((digit, added, carry))
            if k < 2:  # the majority of the three
                both = network.both(network.xor(digit, carry), network.xor(added, carry))
                carry = network.xor(carry, both)
    return digits, radians
