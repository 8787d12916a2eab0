"""Seeded circuits, each with a rewriting that equals it and a mutant that differs only rarely."""

import random
from typing import NamedTuple

from alphatq.circuits import Circuit
from alphatq.formats.text import parse
from tests.support import HEADER


class Trial(NamedTuple):
    original: Circuit
    equal: Circuit
    mutant: Circuit


def _on(qubits):
    return ",".join(f"q[{q}]" for q in qubits)


def _filler(rng, qubits, names, rewritten):
    """Random gates, and the same operation in other gates."""
    plain, other = "", ""
    for _ in range(rng.randrange(6)):
        name = rng.choice(names)
        a, b, c = rng.sample(qubits, 3)
        operands = _on([a, b, c][: name.count("c") + 1])
        plain += f"{name} {operands};\n"
        other += rewritten[name].format(a=_on([a]), b=_on([b]), c=_on([c])) + "\n"
    return plain, other


_REWRITTEN = {
    "x": "h {a}; z {a}; h {a};",
    "h": "x {a}; h {a}; z {a};",
    "t": "tdg {a}; s {a};",
    "cx": "h {b}; cz {b},{a}; h {b};",
    "ccx": "ccx {b},{a},{c};",
}


def _around(rng, head, qubits, names, middles):
    """The three circuits. The mutant's filler is rewritten too, half of the time."""
    before, after = (_filler(rng, qubits, names, _REWRITTEN) for _ in range(2))
    spellings = 0, 1, rng.randrange(2)
    texts = (before[k] + middle + after[k] for k, middle in zip(spellings, middles, strict=True))
    return Trial(*(parse(HEADER + head + text) for text in texts))


def one_value_of_a_condition(rng):
    """A gate under one value of eight measured bits is dropped, moved or changed."""
    size = rng.choice([9, 10, 12, 24])
    value, other = rng.sample(range(256), 2)
    measured = "".join(f"measure q[{i}] -> c[{i}];\n" for i in range(8))
    target = rng.randrange(8, size)
    gate = f"if(c=={value}) x q[{target}];\n"
    equal = "".join(f"if(c=={value}) {name} q[{target}];\n" for name in "hzh")
    mutant = rng.choice(["", gate.replace(f"=={value}", f"=={other}"), gate.replace(" x ", " y ")])
    middles = [measured + each for each in (gate, rng.choice([gate, equal]), mutant)]
    head = f"qreg q[{size}]; creg c[8];\n"
    return _around(rng, head, range(size), list(_REWRITTEN), middles)


def _multi_controlled(controls, pattern, spare, target):
    """Flips the target on one pattern of the controls, and gives the borrowed qubits back."""
    flips = "".join(f"x q[{q}];\n" for i, q in enumerate(controls) if not pattern >> i & 1)
    ends = [*spare[: len(controls) - 2], target]
    rungs = [(controls[i + 2], ends[i], ends[i + 1]) for i in range(len(controls) - 2)]
    base = (controls[0], controls[1], ends[0])
    order = [*rungs[::-1], base, *rungs, *rungs[-2::-1], base, *rungs[:-1]]
    return flips + "".join(f"ccx {_on(qubits)};\n" for qubits in order) + flips


def one_pattern_of_controls(rng):
    """An X under 14 controls is dropped, or fires on another pattern."""
    size = rng.choice([27, 30, 40])
    *rest, target = rng.sample(range(size), 27)
    controls, spare, pattern = rest[:14], rest[14:], rng.getrandbits(14)
    gate = _multi_controlled(controls, pattern, spare, target)
    equal = _multi_controlled(controls, pattern, rng.choice([spare, spare[::-1]]), target)
    other = _multi_controlled(controls, pattern ^ 1 << rng.randrange(14), spare, target)
    names = rng.choice([["x", "cx", "ccx"], list(_REWRITTEN)])
    middles = gate, equal, rng.choice(["", other])
    return _around(rng, f"qreg q[{size}];\n", range(size), names, middles)


def one_operand_of_an_opaque_gate(rng):
    """An opaque gate gets another qubit, two of its own exchanged, or another angle."""
    size = rng.choice([5, 8, 30])
    a, b, c, d = rng.sample(range(size), 4)
    gate = f"box(0.25) {_on([a, b, c])};\n"
    mutant = rng.choice(
        [
            f"box(0.25) {_on([a, b, d])};\n",
            f"box(0.25) {_on([b, a, c])};\n",
            f"box(0.250000001) {_on([a, b, c])};\n",
        ]
    )
    equal = f"t q[{d}];\n{gate}tdg q[{d}];\n"
    head = f"opaque box(angle) a,b,c; qreg q[{size}];\n"
    return _around(rng, head, range(size), list(_REWRITTEN), (gate, equal, mutant))


KINDS = (one_value_of_a_condition, one_pattern_of_controls, one_operand_of_an_opaque_gate)


def trial(seed):
    return KINDS[seed % len(KINDS)](random.Random(seed))
