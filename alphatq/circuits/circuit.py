"""The circuit type: a flat list of gates from a small set, on numbered qubits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from alphatq.circuits.arithmetic import Type
from alphatq.circuits.expressions import Angle, Expression, Variable
from alphatq.circuits.gate_table import CLIFFORD_T
from alphatq.circuits.netlist import Netlist


class Register(NamedTuple):
    name: str
    size: int


class Condition(NamedTuple):
    """Holds when `bits`, which ascend, spell `value`, least significant first."""

    bits: tuple[int, ...]
    value: int

    def holds(self, memory: Mapping[int, int]) -> bool:
        """`memory` has the bits written so far. The others are 0."""
        return sum(1 << i for i, bit in enumerate(self.bits) if memory.get(bit)) == self.value


class Control(NamedTuple):
    """The payload of control flow that is kept whole. Its bodies use the circuit's own numbers.

    | The gate's name | `subject` | `bodies` | `values` |
    |---|---|---|---|
    | `if` | the test | then, and else | none |
    | `while` | the test | one | none |
    | `switch` | an integer | one a case | each case's integers; the default, if any, has none |
    | `for` | the `loop` variable | one | a `range`, or a tuple of integers |
    | `box` | its duration, if any | one | none |
    """

    subject: Expression | None
    bodies: tuple[tuple[Gate, ...], ...]
    values: Sequence[Any] = ()


class Store(NamedTuple):
    """The payload of a `store`."""

    target: Expression | None
    """Bits, a variable, or an `index` of one. None if an `extern`'s result is not kept."""
    value: Expression


class ForeignOperation(ABC):
    """An operation of another library that its reader left unread, to be handed back as it came.

    Two are equal only if they surely do the same.
    """

    name: str
    is_gate: bool = True
    """Whether the operation surely does no more than act on its operands."""
    is_clifford: bool = False

    @abstractmethod
    def matrix(self) -> np.ndarray | None:
        """The operation's matrix. None if it has none, or a large one, or one with a parameter."""

    def read_further(self, circuit: Circuit, *, definitions: bool) -> Circuit:
        """The circuit that holds it, with its library's parameterised gates read.

        With `definitions`, so is each other operation whose definition loses nothing.
        """
        return circuit


@dataclass(frozen=True, eq=False, repr=False)
class Routine:
    """The payload of a `call`, whose qubits and bits stand for those of the `circuit`, in order.

    That has no global phase, and its bits mean nothing to its callers. `calls.py` makes them.
    """

    name: str
    circuit: Circuit
    is_subroutine: bool
    """Whether its source has it as a `def`."""
    is_unitary: bool
    """Whether it reaches only unitary gates, and no loop."""
    size: int
    """The gates that a call runs."""
    inlined_size: int
    """The same, with the body of each loop once."""
    depth: int
    """The levels of calls that it makes, its own included."""
    borrows: bool
    """Whether it reaches a multi-controlled gate, which may need an idle qubit."""

    @property
    def is_a_gate(self) -> bool:
        """Whether OpenQASM 3 has it as a `gate`."""
        return self.is_unitary and not self.is_subroutine


class Gate(NamedTuple):
    """One of the gates in `gate_table.py`, with its operands."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[Angle, ...] = ()
    bits: tuple[int, ...] = ()
    """The classical bits that it may write."""
    condition: Condition | None = None
    """Control flow, barriers, delays, stores and Qiskit's operations have none. A global phase has
    one only where the phases of branches are kept."""
    payload: Control | Store | Netlist | Routine | ForeignOperation | str | None = None
    """Read it as `control`, `store`, `netlist`, `routine`, `foreign` or `text`."""

    @property
    def is_fence(self) -> bool:
        """Whether the optimiser must leave it as and where it is."""
        return self.name not in CLIFFORD_T or self.condition is not None

    @property
    def radians(self) -> float:
        """The gate's first angle, for a caller that knows it to be a number."""
        angle = self.params[0]
        assert not isinstance(angle, Expression)
        return angle

    @property
    def control(self) -> Control:
        """What control flow carries. Its `qubits` are all that its bodies use."""
        assert isinstance(self.payload, Control)
        return self.payload

    @property
    def subject(self) -> Expression:
        """The test, the integer or the counter of any control flow but a box."""
        subject = self.control.subject
        assert subject is not None
        return subject

    @property
    def store(self) -> Store:
        assert isinstance(self.payload, Store)
        return self.payload

    @property
    def netlist(self) -> Netlist:
        """An oracle's function. The gate's qubits are its inputs, and then its outputs."""
        assert isinstance(self.payload, Netlist)
        return self.payload

    @property
    def routine(self) -> Routine:
        assert isinstance(self.payload, Routine)
        return self.payload

    @property
    def text(self) -> str:
        """A pragma's text, an opaque gate's name, a `pauli` gate's letters, or an exponent."""
        assert isinstance(self.payload, str)
        return self.payload

    @property
    def foreign(self) -> ForeignOperation | None:
        """The operation of another library that an opaque gate stands for, if it does."""
        payload = self.payload
        return payload if payload is not None and isinstance(payload, ForeignOperation) else None

    @property
    def bodies(self) -> tuple[tuple[Gate, ...], ...]:
        return self.payload.bodies if isinstance(self.payload, Control) else ()

    def with_bodies(self, bodies: Iterable[Iterable[Gate]]) -> Gate:
        """The same control flow around other gates, which must keep to its qubits and bits."""
        return self._replace(payload=self.control._replace(bodies=tuple(map(tuple, bodies))))

    def on(self, wires: Sequence[int] | dict[int, int]) -> Gate:
        """The same gate with each qubit `q` moved to `wires[q]`."""
        qubits = tuple([wires[q] for q in self.qubits])
        if self.name in CLIFFORD_T and self.condition is None:
            return shared_gate(self.name, qubits)
        moved = Gate(self.name, qubits, *self[2:])
        if self.payload is None or not self.bodies:
            return moved
        return moved.with_bodies([gate.on(wires) for gate in body] for body in self.bodies)

    def to_json(self) -> list[Any]:
        if not self.is_fence:
            return [self.name, self.qubits]
        return [*self[:2], _to_json(self.params), *self[3:5], _to_json(self.payload)]

    @classmethod
    def from_json(cls, data: list[Any]) -> Gate:
        if len(data) == 2:
            return cls(data[0], tuple(data[1]))
        name, qubits, params, bits, condition, payload = data
        condition = condition and Condition(tuple(condition[0]), condition[1])
        params, payload = _from_json(params), _from_json(payload)
        return cls(name, tuple(qubits), params, tuple(bits), condition, payload)


@lru_cache(maxsize=1 << 16)
def shared_gate(name: str, qubits: tuple[int, ...]) -> Gate:
    """A large circuit has the same few gates again and again, and holds each only once."""
    return Gate(name, qubits)


_RECORDS: dict[str, Any] = {
    kind.__name__: kind for kind in (Type, Variable, Expression, Control, Store, Netlist, range)
}


def _to_json(value: Any) -> Any:
    """A record becomes `{its type's name: its fields}`."""
    if isinstance(value, Gate):
        return {"Gate": value.to_json()}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if not isinstance(value, tuple):
        return value
    parts, kind = [_to_json(part) for part in value], type(value).__name__
    return {kind: parts} if kind in _RECORDS else parts


def _from_json(data: Any) -> Any:
    if isinstance(data, dict):
        ((kind, parts),) = data.items()
        return Gate.from_json(parts) if kind == "Gate" else _RECORDS[kind](*_from_json(parts))
    return tuple(map(_from_json, data)) if isinstance(data, list) else data


class Assumptions(NamedTuple):
    """What the user lets a result rely on."""

    zeros: frozenset[int] = frozenset()
    """The qubits that start in |0>."""
    epsilon: float | None = None
    """The diamond distance that may be lost. With one, no rotation may be left."""
    discarded: frozenset[int] = frozenset()
    """The bits whose last values need not be kept."""
    keeps_branch_phases: bool = False
    """Whether each branch must keep its phase, as kickmix asks, though nothing can observe it."""


class KickmixRegister(NamedTuple):
    number: int
    name: str
    members: tuple[int, ...]
    """Qubit `q` is `q`, and bit `b` is `~b`."""


class KickmixLayout(NamedTuple):
    """A circuit's interface in kickmix. Any other qubit starts at 0, and so does any other bit."""

    registers: tuple[KickmixRegister, ...]
    qubit_ids: tuple[int, ...] = ()
    """The file's numbers for the circuit's first qubits."""
    bit_ids: tuple[int, ...] = ()

    @property
    def qubits(self) -> set[int]:
        return {wire for register in self.registers for wire in register.members if wire >= 0}


class Fallback(NamedTuple):
    """A projective rotation about Z, which stands among the gates of an `Approximation`."""

    place: int
    """How many of those come before it."""
    projection: tuple[str, ...]
    """The sequence on the ancilla."""
    correction: tuple[str, ...]
    """The sequence on the qubit, for the outcome 1."""
    ancilla: int = 0
    bit: int = 0


class Approximation(NamedTuple):
    """Says which Clifford+T gates of a circuit stand for a rotation. It is not trusted."""

    rotation: Gate
    names: tuple[str, ...]
    gap: int
    """The least number of gates since the last one, control flow, or its body's start."""
    fallback: Fallback | None = None


class ConstantBits(NamedTuple):
    """A register that a reader left out, since its value depends on no measurement."""

    place: int
    """How many of the circuit's registers were declared before it."""
    register: Register
    value: int


@dataclass(frozen=True)
class Circuit:
    """Qubits and bits are numbered through their registers, in order."""

    qregs: tuple[Register, ...]
    cregs: tuple[Register, ...] = ()
    gates: list[Gate] = field(default_factory=list)
    phase: float = 0.0
    """The global phase, in radians."""
    variables: tuple[Variable, ...] = ()
    """All that the gates' expressions name, and inputs that they leave unused. Names are unique."""
    bits_start_at_zero: bool = field(default=True, compare=False)
    """OpenQASM 2 says so. OpenQASM 3 leaves them undefined, and a Qiskit circuit may be composed
    after another."""
    zero_bits: frozenset[int] = field(default=frozenset(), compare=False)
    """The bits that start at 0 even so, because their declarations say it."""
    local_bits: int = field(default=0, compare=False)
    """So many of the last bits were declared in blocks, and are not observable."""
    constant_bits: tuple[ConstantBits, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the reader wants the user to know."""
    assumed: Assumptions = field(default_factory=Assumptions)
    declared_zeros: tuple[int, ...] = field(default=(), compare=False)
    """The qubits that its file marks as constant 0. That alone assumes nothing."""
    distance: float = field(default=0.0, compare=False)
    """The most diamond distance that it can be from what the user wrote."""
    may_approximate: bool = field(default=True, compare=False)
    """Whether one of Qiskit's operations may be read as a definition that only approximates it."""
    unbounded_errors: tuple[str, ...] = field(default=(), compare=False)
    """A sentence on each kind of definition that was read so. None of them is in `distance`."""
    approximations: tuple[Approximation, ...] = field(default=(), compare=False, repr=False)
    """With an `epsilon`, one for each rotation that was written in Clifford+T gates."""
    stated_epsilon: float | None = field(default=None, compare=False)
    """The epsilon that the file's header states. That is only a hint."""
    stated_ancillas: int | None = field(default=None, compare=False)
    """The limit on ancillas in its file's header. A result's is written there."""
    kickmix: KickmixLayout | None = field(default=None, compare=False, repr=False)
    """For a circuit that was read from kickmix, or is to be written so."""
    catalyst_users: int | None = field(default=None, compare=False)
    """For a segment that is lent its catalysts, how many runs share them."""

    @property
    def num_qubits(self) -> int:
        return sum(register.size for register in self.qregs)

    @property
    def num_bits(self) -> int:
        return sum(register.size for register in self.cregs)

    @property
    def declared_bits(self) -> int:
        return self.num_bits - self.local_bits

    @property
    def has_fallbacks(self) -> bool:
        return any(each.fallback for each in self.approximations)

    @property
    def netlist(self) -> Netlist | None:
        """The function, if the circuit is a netlist's oracle. Such a circuit has no other gate."""
        is_oracle = len(self.gates) == 1 and self.gates[0].name == "oracle"
        return self.gates[0].netlist if is_oracle else None

    @property
    def names(self) -> list[str]:
        """The names that the circuit's source gives to registers and variables."""
        registers = [*self.qregs, *self.cregs, *(each.register for each in self.constant_bits)]
        return [each.name for each in registers] + [each.name for each in self.variables]

    def to_json(self) -> dict[str, Any]:
        gates = [gate.to_json() for gate in self.gates]
        data = {"qregs": self.qregs, "cregs": self.cregs, "gates": gates, "phase": self.phase}
        data |= {"zeros": sorted(self.assumed.zeros)} if self.assumed.zeros else {}
        data |= {"zero_bits": sorted(self.zero_bits)} if self.zero_bits else {}
        data |= {"discarded": sorted(self.assumed.discarded)} if self.assumed.discarded else {}
        if self.assumed.discarded and not self.bits_start_at_zero:
            data |= {"bits_start_at_zero": False}
        data |= {"catalyst_users": self.catalyst_users} if self.catalyst_users else {}
        if self.assumed.epsilon:
            data |= {"epsilon": self.assumed.epsilon, "distance": self.distance}
        return data | {"variables": _to_json(self.variables)} if self.variables else data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Circuit:
        qregs, cregs = (tuple(Register(*r) for r in data[key]) for key in ("qregs", "cregs"))
        gates = [Gate.from_json(gate) for gate in data["gates"]]
        variables, zeros = _from_json(data.get("variables", [])), frozenset(data.get("zeros", ()))
        assumed = Assumptions(zeros, data.get("epsilon"), frozenset(data.get("discarded", ())))
        return cls(
            qregs,
            cregs,
            gates,
            data["phase"],
            variables,
            bits_start_at_zero=data.get("bits_start_at_zero", True),
            zero_bits=frozenset(data.get("zero_bits", ())),
            assumed=assumed,
            distance=data.get("distance", 0.0),
            catalyst_users=data.get("catalyst_users"),
        )


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, lengthened until no taken name starts with it, so that any suffix is free too."""
    names = list(taken)
    while any(name.startswith(wanted) for name in names):
        wanted += "_"
    return wanted
