"""Pairs of small dynamic programs, and an oracle for them that uses nothing of alphatq's.

A program is a list of statements, each a tuple. It is printed as OpenQASM 3 for `verify`, and run
here on half of a maximally entangled state, for every value that its bits may start with. That
gives a Choi matrix for each value of the observable bits.
"""

import itertools
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np

ROOT_HALF = 0.5**0.5
MATRICES = {
    "x": np.array([[0, 1], [1, 0]]),
    "z": np.diag([1, -1]),
    "h": ROOT_HALF * np.array([[1, 1], [1, -1]]),
    "s": np.diag([1, 1j]),
    "t": np.diag([1, ROOT_HALF * (1 + 1j)]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
    "cz": np.diag([1, 1, 1, -1]),
}


class Program(NamedTuple):
    qubits: int
    bits: tuple[str, ...]
    """Declared at the top, with no value."""
    statements: list


def _lines(statement):
    kind, *rest = statement
    match kind:
        case "gate":
            return f"{rest[0]} {', '.join(f'q[{q}]' for q in rest[1])};"
        case "p":
            return f"p({rest[0]!r}) q[{rest[1]}];"
        case "measure":
            return f"{rest[0]} = measure q[{rest[1]}];"
        case "reset":
            return f"reset q[{rest[0]}];"
        case "if":
            return (
                f"if ({'' if rest[1] else '!'}{rest[0]}) {_block(rest[2])} else {_block(rest[3])}"
            )
        case "for":
            return f"for int i{rest[2]} in [1:{rest[0]}] {_block(rest[1])}"
        case "break":
            return f"if ({rest[0]}) {{ break; }}"
        case "until":
            toss = [("reset", rest[1]), ("gate", "h", rest[1:]), ("measure", *rest)]
            return f"while ({rest[0]}) {_block(toss)}"
        case "copy":
            return f"{rest[0]} = {rest[1]};"
        case "bool":
            return f"bool {rest[0]} = {rest[1]};"
        case "local":
            return f"if (true) {{ bit {rest[0]} = measure q[{rest[1]}]; {_block(rest[2])[1:]}"


def _block(statements):
    return "{ " + " ".join(map(_lines, statements)) + " }"


def text_of(program):
    head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{program.qubits}] q;"]
    declarations = [f"bit {name};" for name in program.bits]
    return "\n".join([*head, *declarations, *map(_lines, program.statements)]) + "\n"


def _conjugated(matrix, qubits, state):
    """The state is a density tensor, with one axis for each qubit and then the same again."""
    k, half = len(qubits), state.ndim // 2
    for factor, shift in ((matrix, 0), (np.conj(matrix), half)):
        axes = [q + shift for q in qubits]
        state = np.tensordot(np.reshape(factor, [2] * 2 * k), state, (range(k, 2 * k), axes))
        state = np.moveaxis(state, range(k), axes)
    return state


def _with(memory, **values):
    return frozenset((dict(memory) | values).items())


def _outcomes(statement, memory, state):
    """Pairs of a memory and a state. `left` is in the memory while a loop is being left."""
    (kind, *rest), values = statement, dict(memory)
    match kind:
        case "gate":
            return [(memory, _conjugated(MATRICES[rest[0]], rest[1], state))]
        case "p":
            return [(memory, _conjugated(np.diag([1, np.exp(1j * rest[0])]), rest[1:], state))]
        case "measure":
            keeps = [(_with(memory, **{rest[0]: v}), np.diag(np.eye(2)[v])) for v in (0, 1)]
            return [(after, _conjugated(keep, rest[1:], state)) for after, keep in keeps]
        case "reset":
            return [(memory, _conjugated(np.outer([1, 0], row), rest, state)) for row in np.eye(2)]
        case "if":
            return run(rest[2] if values[rest[0]] == rest[1] else rest[3], {memory: state}).items()
        case "for":
            ends = run(rest[1] * rest[0], {memory: state})
            return [(_with(after, left=0), each) for after, each in ends.items()]
        case "break":
            return [(_with(memory, left=values[rest[0]]), state)]
        case "until":  # it ends, with certainty, on the outcome 0
            steps = [("reset", rest[1]), ("measure", *rest)] if values[rest[0]] else []
            return run(steps, {memory: state}).items()
        case "copy" | "bool":
            return [(_with(memory, **{rest[0]: values[rest[1]]}), state)]
        case "local":
            return run([("measure", *rest[:2]), *rest[2]], {memory: state}).items()


def run(statements, branches):
    for statement in statements:
        following = defaultdict(int)
        for memory, state in branches.items():
            skips = dict(memory)["left"]
            for after, each in [(memory, state)] if skips else _outcomes(statement, memory, state):
                if abs(each).max() > 1e-18:
                    following[after] = following[after] + each
        branches = following
    return branches


def choi_matrices(program, qubits, observed, start):
    """Its further qubits start in 0 and are discarded. Each has trace 1 in all."""
    size, ancillas = 2**qubits, 2 ** (program.qubits - qubits)
    vector = np.einsum("ik,a->iak", np.eye(size), np.eye(ancillas)[0]) / size**0.5
    state = np.multiply.outer(vector, vector).reshape([2] * 2 * (program.qubits + qubits))
    ends = run(program.statements, {_with((), left=0, **start): state.astype(complex)})
    matrices = defaultdict(int)
    for memory, each in ends.items():
        kept = np.einsum("iakjal->ikjl", each.reshape([size, ancillas, size] * 2))
        outcome = tuple(dict(memory)[name] for name in observed)
        matrices[outcome] = matrices[outcome] + kept.reshape(size**2, size**2)
    return matrices


def distance_bounds(narrow, wide):
    """The diamond distance is at least that of the Choi matrices, and at most `d` times it."""
    worst = 0.0
    for values in itertools.product((0, 1), repeat=len(wide.bits)):
        start = dict(zip(wide.bits, values, strict=True))
        ours, theirs = (choi_matrices(p, narrow.qubits, narrow.bits, start) for p in (narrow, wide))
        gaps = (np.linalg.eigvalsh(ours[key] - theirs[key]) for key in {*ours, *theirs})
        worst = max(worst, sum(abs(gap).sum() for gap in gaps))
    return worst, worst * 2**narrow.qubits


class Writer:
    """Draws statements on some qubits. It reads any of the names, and writes only `bits`."""

    def __init__(self, rng, qubits, bits, names=None):
        self.rng, self.qubits, self.bits = rng, list(qubits), list(bits)
        self.names = list(bits if names is None else names)

    def fresh(self, prefix):
        return f"{prefix}{self.rng.getrandbits(30)}"

    def statement(self, depth=0, in_loop=False):
        rng, qubit = self.rng, self.rng.choice(self.qubits)
        kinds = ["gate"] * 5 + ["p", "reset"]
        kinds += ["measure", "measure", "until"] if self.bits else []
        kinds += ["copy"] if self.bits and self.names else []
        kinds += ["break"] * 2 if in_loop and self.names else []
        if depth < 2:
            kinds += ["for", "local"] + (["if"] * 3 if self.names else [])
        match kind := rng.choice(kinds):
            case "gate":
                name = rng.choice(
                    [n for n, m in MATRICES.items() if len(m) <= 2 ** len(self.qubits)]
                )
                return kind, name, rng.sample(self.qubits, len(MATRICES[name]) // 2)
            case "p":
                return kind, round(rng.uniform(-3, 3), 2), qubit
            case "reset":
                return kind, qubit
            case "measure" | "until":
                return kind, rng.choice(self.bits), qubit
            case "copy":
                return kind, rng.choice(self.bits), rng.choice(self.names)
            case "break":
                return kind, rng.choice(self.names)
            case "if":
                then, otherwise = (self.statements(n, depth + 1, in_loop) for n in (2, 1))
                return kind, rng.choice(self.names), rng.randrange(2), then, otherwise
            case "for":
                return kind, rng.randint(1, 3), self.statements(3, depth + 1, True), depth
        name = self.fresh("b")
        inner = Writer(rng, self.qubits, self.bits, [*self.names, name, name])
        return kind, name, qubit, inner.statements(2, depth + 1, in_loop)

    def statements(self, most, depth=0, in_loop=False):
        return [self.statement(depth, in_loop) for _ in range(self.rng.randint(0, most))]


def _restated(statement, writer, ancilla, spare):
    """The same, said in another way. `ancilla` and `spare` are a qubit and a bit, or None."""
    rng, (kind, *rest) = writer.rng, statement
    if kind == "if" and rng.random() < 0.5:
        return [("bool", name := writer.fresh("k"), rest[0]), ("if", name, *rest[1:])]
    if kind == "if":
        return [("if", rest[0], 1 - rest[1], rest[3], rest[2])]
    if kind == "for" and "break" not in repr(rest) and "local" not in repr(rest):
        return rest[1] * rest[0]
    if kind == "measure" and ancilla is not None:
        copy = [("reset", ancilla), ("gate", "cx", [rest[1], ancilla])]
        return [*copy, ("measure", rest[0], ancilla)]
    if kind == "reset":
        name = spare or writer.fresh("b")
        flip = ("if", name, 1, [("gate", "x", rest)], [])
        return [("measure", name, *rest), flip] if spare else [("local", name, *rest, [flip])]
    if kind == "local":  # the other outcome is kept, and turned back where it is used
        name, turn = writer.fresh("b"), ("gate", "x", [rest[1]])
        return [turn, ("local", name, rest[1], [turn]), statement]
    return [statement]


def pair(number):
    """A program, and one that is at least as wide. About half of the pairs are equivalent."""
    rng = random.Random(number)
    qubits, bits = rng.randint(1, 2), tuple(f"c{i}" for i in range(rng.randint(0, 2)))
    writer = Writer(rng, range(qubits), bits)
    first = Program(qubits, bits, writer.statements(5))
    ancilla = qubits if rng.random() < 0.5 else None
    spare = "m" if rng.random() < 0.5 else None
    statements = []
    for statement in first.statements:
        statements += (
            _restated(statement, writer, ancilla, spare) if rng.random() < 0.5 else [statement]
        )
    own_bits, all_bits = [spare] if spare else [], [*bits, spare] if spare else bits
    all_qubits = range(qubits + (ancilla is not None))

    def insert(statement):
        statements.insert(rng.randint(0, len(statements)), statement)

    if ancilla is not None and rng.random() < 0.6:
        statements += Writer(rng, [ancilla], own_bits, all_bits).statements(3)
    change = rng.random()
    if change < 0.3:
        insert(Writer(rng, all_qubits, all_bits).statement())
    elif change < 0.4 and spare:
        insert(("if", spare, 1, writer.statements(1), []))
    elif change < 0.55:
        insert(("p", rng.choice([1e-5, 3e-4, 3e-3]), rng.choice(all_qubits)))
    elif change < 0.65 and statements:
        removable = [i for i, statement in enumerate(statements) if statement[0] != "bool"]
        del statements[rng.choice(removable)]
    return first, Program(len(all_qubits), tuple(all_bits), statements)
