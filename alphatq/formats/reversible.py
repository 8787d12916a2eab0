"""The line-by-line formats of reversible logic: `.qc`, and RevLib's `.real` and `.tfc`."""

import re
from collections.abc import Iterator, Sequence

from alphatq.circuits.assumptions import header_of
from alphatq.circuits.builders import flip, inverted, sign
from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.derivation import ProofStep
from alphatq.circuits.grid import grid_eighths
from alphatq.circuits.identities import global_phase_gates
from alphatq.circuits.limits import check_limit
from alphatq.errors import InputError

_ONE_QUBIT = {"h": "h", "y": "y", "s": "s", "p": "s", "t": "t"}
_ONE_QUBIT |= {f"{a}{mark}": f"{b}dg" for a, b in ("ss", "ps", "tt") for mark in ("*", "d", "dg")}
_QC_NAMES = {"h": "H", "x": "X", "y": "Y", "z": "Z", "s": "S", "sdg": "S*", "t": "T", "tdg": "T*"}
_QC_NAMES |= {"cx": "tof", "ccx": "tof", "cz": "Z", "ccz": "Z"}


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := re.findall(r"[^\s,;]+", line.partition("#")[0]):
            yield number, words


class _Reader:
    """Collects gates. `dialect` is `qc`, `real` or `tfc`."""

    def __init__(self, source: object, dialect: str) -> None:
        self.source, self.dialect, self.line = source, dialect, 1
        self.wires: dict[str, int] = {}
        self.gates: list[Gate] = []
        self.header: dict[str, list[str]] = {}

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source, self.line)

    def declare(self, names: Sequence[str]) -> None:
        for name in names:
            if name in self.wires:
                raise self.error(f"the variable '{name}' is declared twice")
            self.wires[name] = len(self.wires)
        check_limit("qubits", len(self.wires), self.source, self.line)

    def _operands(self, words: Sequence[str]) -> tuple[list[int], list[int]]:
        """The qubits, and those among them that are negative controls."""
        qubits, negative = [], []
        for word in words:
            name = word if word in self.wires else word.removeprefix("-").removesuffix("'")
            if name not in self.wires:
                raise self.error(f"the variable '{word}' is not declared")
            qubits.append(self.wires[name])
            if name != word:
                negative.append(self.wires[name])
        if len(set(qubits)) < len(qubits):
            raise self.error("a variable is repeated among this gate's operands")
        return qubits, negative

    def _expand(self, kind: str, qubits: list[int]) -> tuple[list[Gate], int]:
        """The gates of one line, and how many of its operands are targets."""
        last, count = tuple(qubits[-1:]), len(qubits)
        toffoli = flip(qubits[:-1], qubits[-1])
        if kind in ("not", "z"):
            return [toffoli if kind == "not" else sign(qubits)], 1
        if kind == "swap" and count >= 2:
            back = Gate("cx", (qubits[-1], qubits[-2]))
            return [back, toffoli, back], 2
        if kind in ("peres", "peres*") and count >= 3:
            gates = [toffoli, flip(qubits[:-2], qubits[-2])]
            return gates if kind == "peres" else inverted(gates), 2
        if kind in ("v", "v+") and count <= 2:
            root = "c" * (count - 1) + ("s" if kind == "v" else "sdg")
            return [Gate("h", last), Gate(root, tuple(qubits)), Gate("h", last)], 1
        if count == 1 and kind in _ONE_QUBIT.values():
            return [Gate(kind, last)], 1
        if count == 2 and kind in ("s", "sdg"):
            return [Gate("c" + kind, tuple(qubits))], 1
        raise self.error(f"this gate cannot have {count} operand(s)")

    def _kind(self, word: str, count: int) -> str:
        name = word.lower()
        if sized := re.fullmatch(r"(t|f|p|pi|v|v\+)(\d{1,9})", name):
            if int(sized[2]) != count:
                raise self.error(f"'{word}' needs {sized[2]} operand(s), and has {count}")
            name = sized[1]
        if sized or self.dialect != "qc":
            kinds = {"t": "not", "f": "swap", "p": "peres", "pi": "peres*", "v": "v", "v+": "v+"}
        else:
            kinds = dict.fromkeys(("x", "tof", "cnot", "not"), "not") | _ONE_QUBIT
            kinds |= {"z": "z", "zd": "z", "z*": "z", "cz": "z", "swap": "swap", "f": "swap"}
        if name not in kinds:
            raise self.error(f"unknown gate '{word}'")
        return kinds[name]

    def gate(self, word: str, operands: Sequence[str]) -> None:
        kind = self._kind(word, len(operands))
        if not operands:
            raise self.error(f"'{word}' has no operand")
        qubits, negative = self._operands(operands)
        gates, targets = self._expand(kind, qubits)
        if kind != "z" and set(negative) & set(qubits[-targets:]):
            raise self.error("only a control can be negative")
        flips = [Gate("x", (q,)) for q in negative]
        self.gates += [*flips, *gates, *flips]
        check_limit("expanded gates", len(self.gates), self.source, self.line)

    def declared_zeros(self) -> tuple[int, ...]:
        """A header that does not add up declares none."""
        header = self.header
        if self.dialect == "real":
            constants = dict(enumerate("".join(header.get("constants", ()))))
            is_sound = len(constants) == len(self.wires)
        else:
            inputs = set(header.get("i", self.wires))
            others = [q for name, q in self.wires.items() if name not in inputs]
            values = header.get("c", ["0"] * len(others) if self.dialect == "qc" else [])
            constants = dict(zip(others, values, strict=False))
            is_sound = inputs <= self.wires.keys() and len(values) == len(others)
        return tuple(q for q, value in constants.items() if value == "0" and is_sound)


def read_reversible(text: str, source: object, dialect: str) -> Circuit:
    """The variables become the register `q`, in the order of their declaration."""
    reader, state, expected = _Reader(source, dialect), "header", None
    for reader.line, (word, *rest) in _lines(text):
        keyword = word.lower().removeprefix(".")
        if state == "ended" or (keyword in ("begin", "module", "define") and rest):
            raise reader.error("a file holds one circuit: subcircuits are not supported")
        if state == "body" and keyword == "end":
            state = "ended"
        elif state == "body":
            reader.gate(word, rest)
        elif keyword == "begin":
            if not reader.wires or expected not in (None, [str(len(reader.wires))]):
                raise reader.error("the variables are missing, or do not match '.numvars'")
            state = "body"
        elif not word.startswith("."):
            raise reader.error(f"expected a declaration or BEGIN, found '{word}'")
        elif keyword in ("v", "variables"):
            reader.declare(rest)
        elif keyword == "numvars":
            expected = rest
        else:
            reader.header.setdefault(keyword, []).extend(rest)
    if state != "ended":
        raise reader.error(f"{'END' if state == 'body' else 'BEGIN'} is missing")
    registers = (Register("q", len(reader.wires)),)
    return Circuit(registers, (), reader.gates, declared_zeros=reader.declared_zeros())


def swaps_as_cnots(circuit: Circuit) -> ProofStep | None:
    """Three CNOTs for each swap, which not every reader of `.qc` knows. None if it has no swap."""
    changes = (
        (range(place, place + 1), [Gate("cx", gate.qubits[::order]) for order in (1, -1, 1)])
        for place, gate in enumerate(circuit.gates)
        if gate.name == "swap" and not gate.condition
    )
    return ProofStep.of("logic", circuit.gates, changes)


def write_qc(circuit: Circuit) -> str:
    """The circuit's text. Raises InputError if `.qc` cannot say it."""
    if fence := next((gate for gate in circuit.gates if gate.is_fence), None):
        what = "a condition" if fence.condition else f"'{fence.name}'"
        raise InputError(f"the .qc format cannot hold {what}: write OpenQASM")
    if not circuit.num_qubits:
        raise InputError("the .qc format cannot hold a circuit with no qubits: write OpenQASM")
    names = [f"q{i}" for i in range(circuit.num_qubits)]
    inputs = [name for q, name in enumerate(names) if q not in circuit.assumed.zeros]
    lines = [f"# {line}" for line in header_of(circuit)]
    lines += [" ".join(words) for words in ([".v", *names], [".i", *inputs], [".o", *names])]
    lines += ["", "BEGIN"]
    phase = global_phase_gates(0, grid_eighths(circuit.phase) or 0)
    spellings = _QC_NAMES | {"cs": "S", "csdg": "S*"}
    swaps = swaps_as_cnots(circuit)
    for name, qubits, *_ in [*phase, *(swaps or circuit).gates]:
        lines.append(" ".join([spellings[name], *(names[q] for q in qubits)]))
    return "\n".join([*lines, "END", ""])
