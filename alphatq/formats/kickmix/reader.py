"""Reads kickmix. The registers' wires come first, and then the others in the order of their ids.

A long file repeats few lines, so each is parsed once, and its gates are made once for each stack of
conditions that it is under.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain

from alphatq.circuits.bit_logic import inversion, overwriting
from alphatq.circuits.builders import negation
from alphatq.circuits.circuit import (
    Assumptions,
    Circuit,
    Condition,
    Gate,
    KickmixLayout,
    KickmixRegister,
    Register,
    shared_gate,
    unused_name,
)
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.limits import LIMITS, past_limit
from alphatq.errors import InputError
from alphatq.formats.kickmix.exponents import gates_of_power
from alphatq.formats.kickmix.syntax import KickmixInstruction, parse_line

_DECLARATIONS = ("REGISTER", "APPEND_TO_REGISTER")
_NO_REGISTERS = "It declares no register, so all its qubits are taken to start and end at 0."

_Parsed = dict[str, KickmixInstruction | None]


def _parsed(lines: list[str], source: object) -> _Parsed:
    parsed: _Parsed = dict.fromkeys(lines)
    for line in parsed:
        try:
            parsed[line] = parse_line(line)
        except ProgramError as error:
            raise InputError(str(error), source, lines.index(line) + 1) from None
    return parsed


def _declared(lines: list[str], parsed: _Parsed, source: object) -> tuple[KickmixRegister, ...]:
    """Their members are still the file's ids."""
    declarations = {line: it for line, it in parsed.items() if it and it.name in _DECLARATIONS}
    members, names = defaultdict[int, list[int]](list), dict[int, tuple[str, str]]()
    for line in filter(declarations.__contains__, lines):
        _, qubits, bit, _, number, name = declarations[line]
        members[number] += qubits if bit is None else [~bit]
        if name:
            names[number] = name, line
    numbers: dict[str, int] = {}
    for number, (name, line) in names.items():
        if (other := numbers.setdefault(name, number)) != number:
            cause = f"r{number} has the same name as r{other}"
            raise InputError(cause, source, lines.index(line) + 1)
    return tuple(
        KickmixRegister(number, names.get(number, [""])[0], tuple(members[number]))
        for number in sorted(members)
    )


def _stores(name: str, bit: int, controls: tuple[int, ...]) -> list[Gate]:
    """A bit that is among its own conditions can only be cleared."""
    others = [control for control in controls if control != bit]
    if bit in controls:
        return [] if name == "BIT_STORE1" else [overwriting(bit, 0, others)]
    if name == "BIT_INVERT":
        return [inversion(bit, others)]
    return [overwriting(bit, int(name == "BIT_STORE1"), others)]


class _GateMaker:
    def __init__(self, qubits: Mapping[int, int], bits: Mapping[int, int], first_copy: int) -> None:
        """The maps are from the file's ids. The bits from `first_copy` on are free."""
        self._qubits, self._bits, self._first_copy = qubits, bits, first_copy
        self.gates: list[Gate] = []
        self.copies = self._negations = 0
        self._stack: tuple[int, ...] = ()

    @property
    def phase(self) -> float:
        return math.pi * (self._negations % 2)

    def _push(self, bit: int) -> None:
        if len(self._stack) == LIMITS["levels of nesting"]:
            raise ProgramError(past_limit("levels of nesting"))
        self._stack += (bit,)

    def _copy_pushed(self, bit: int) -> None:
        """The stack has the value that a bit had when it was pushed, so that is saved first."""
        level = self._stack.index(bit)
        copy, self.copies = self._first_copy + level, max(self.copies, level + 1)
        self.gates += [overwriting(copy, 0, ()), inversion(copy, [bit])]
        self._stack = tuple(copy if each == bit else each for each in self._stack)

    def _made(self, instruction: KickmixInstruction, tested: Iterable[int]) -> list[Gate]:
        name, qubits = instruction.name, tuple([self._qubits[q] for q in instruction.qubits])
        controls = tuple(sorted(set(tested)))
        condition = Condition(controls, 2 ** len(controls) - 1) if controls else None

        def gate(own: str, *on: int) -> Gate:
            return Gate(own, on, condition=condition) if condition else shared_gate(own, on)

        if instruction.bit is not None:
            bit = self._bits[instruction.bit]
            if name != "HMR":
                return _stores(name, bit, controls)
            found = tuple(sorted((*controls, bit)))
            reset = Gate("x", qubits, condition=Condition(found, 2 ** len(found) - 1))
            return [gate("h", *qubits), Gate("measure", qubits, (), (bit,), condition), reset]
        if name == "NEG":
            assert condition is not None
            return [negation(condition)]
        if name == "Z_POW":
            powers = gates_of_power(instruction.text)
            return [each._replace(qubits=qubits, condition=condition) for each in powers]
        if name == "CSWAP":
            around = gate("cx", qubits[2], qubits[1])
            return [around, gate("ccx", *qubits), around]
        return [gate("reset" if name == "R" else name.lower(), *qubits)]

    def _run(self, instruction: KickmixInstruction | None) -> list[Gate] | None:
        """Its gates, if they are all that it does under this stack. Otherwise it is carried out."""
        if instruction is None or instruction.name in _DECLARATIONS:
            return []
        name, bit = (
            instruction.name,
            None if instruction.bit is None else self._bits[instruction.bit],
        )
        own = () if instruction.condition is None else (self._bits[instruction.condition],)
        if name == "PUSH_CONDITION":
            self._push(*own)
        elif name == "POP_CONDITION":
            self._stack = self._stack[:-1]
        elif name == "NEG" and not (own or self._stack):
            self._negations += 1
        elif bit is not None and (bit in self._stack or (name == "HMR" and bit in own)):
            depth, self._stack = len(self._stack), self._stack + own
            self._copy_pushed(bit)
            self.gates += self._made(instruction, self._stack)
            self._stack = self._stack[:depth]
        else:
            return self._made(instruction, self._stack + own)
        return None

    def read(self, lines: list[str], parsed: _Parsed, source: object) -> "_GateMaker":
        by_stack = defaultdict[tuple[int, ...], dict[str, list[Gate]]](dict)
        gates, known, most = self.gates, by_stack[()], LIMITS["expanded gates"]
        for number, line in enumerate(lines, 1):
            if (made := known.get(line)) is None:
                try:
                    made = self._run(parsed[line])
                except ProgramError as error:
                    raise InputError(str(error), source, number) from None
                if made is None:
                    known = by_stack[self._stack]
                    continue
                known[line] = made
            gates += made
            if len(gates) > most:
                raise InputError(past_limit("expanded gates"), source, number)
        return self


def _own_registers(declared: Iterable[KickmixRegister]) -> tuple[list[Register], list[Register]]:
    """A wire that several have belongs to the first."""
    qregs, cregs = list[Register](), list[Register]()
    seen, taken = set[int](), {register.name for register in declared}

    def free(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    for number, name, members in declared:
        new, name = set(members) - seen, name or free(f"r{number}")
        seen |= new
        if qubits := sum(wire >= 0 for wire in new):
            qregs.append(Register(name, qubits))
        if len(new) > qubits:
            cregs.append(Register(free(f"{name}_bits") if qubits else name, len(new) - qubits))
    return qregs, cregs


def _numbers(first: Iterable[int], used: Iterable[int]) -> dict[int, int]:
    return {id: number for number, id in enumerate(dict.fromkeys(chain(first, sorted(used))))}


def _renumbered(
    declared: Iterable[KickmixRegister], qubits: Mapping[int, int], bits: Mapping[int, int]
) -> tuple[KickmixRegister, ...]:
    return tuple(
        each._replace(members=tuple(qubits[w] if w >= 0 else ~bits[~w] for w in each.members))
        for each in declared
    )


def read_kickmix(text: str, source: object) -> Circuit:
    """The circuit keeps the phases of its branches, and its exact angles."""
    lines = text.split("\n")
    declared = _declared(lines, parsed := _parsed(lines, source), source)
    wires = dict.fromkeys(wire for register in declared for wire in register.members)
    qubit_ids, bit_ids = tuple(w for w in wires if w >= 0), tuple(~w for w in wires if w < 0)
    instructions = list(filter(None, parsed.values()))
    qubits = _numbers(qubit_ids, {q for each in instructions for q in each.qubits})
    bits = _numbers(bit_ids, {b for each in instructions for b in each[2:4] if b is not None})
    maker = _GateMaker(qubits, bits, len(bits)).read(lines, parsed, source)
    qregs, cregs = _own_registers(declared)
    taken = [register.name for register in qregs + cregs]
    work, prefix = range(len(qubit_ids), len(qubits)), unused_name("b", taken)
    qregs += [Register(unused_name("work", taken), len(work))] if work else []
    cregs += (Register(f"{prefix}{id}", 1) for id in list(bits)[len(bit_ids) :])
    cregs += (Register(f"{prefix}_pushed{level}", 1) for level in range(maker.copies))
    scratch = frozenset(range(len(bit_ids), len(bits) + maker.copies))
    return Circuit(
        tuple(qregs),
        tuple(cregs),
        maker.gates,
        maker.phase,
        bits_start_at_zero=not bit_ids,
        zero_bits=scratch if bit_ids else frozenset(),
        notes=() if declared else (f"{source}: {_NO_REGISTERS}",),
        assumed=Assumptions(frozenset(work), None, scratch, keeps_branch_phases=True),
        kickmix=KickmixLayout(_renumbered(declared, qubits, bits), qubit_ids, bit_ids),
    )


def read_kickmix_as(
    text: str, like: Circuit, qubits: Mapping[int, int], bits: Mapping[int, int]
) -> Circuit:
    """The file on the wires of a circuit that has its registers. The maps are from its ids."""
    lines, source = text.split("\n"), "<result>"
    declared = _declared(lines, parsed := _parsed(lines, source), source)
    try:
        if like.kickmix is None or _renumbered(declared, qubits, bits) != like.kickmix.registers:
            raise InputError("its registers are not the circuit's", source)
        maker = _GateMaker(qubits, bits, like.num_bits).read(lines, parsed, source)
    except KeyError:
        raise InputError("it has a wire that the circuit lacks", source) from None
    copies = (Register("", maker.copies),) if maker.copies else ()
    return replace(like, cregs=like.cregs + copies, gates=maker.gates, phase=maker.phase)
