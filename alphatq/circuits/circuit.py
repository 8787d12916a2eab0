"""The circuit type: a flat list of gates from a small set, on numbered qubits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

CLIFFORDS = frozenset({"x", "y", "z", "h", "s", "sdg", "cx", "cz", "swap"})
NON_CLIFFORDS = frozenset({"t", "tdg", "cs", "csdg", "ccx", "ccz"})
CLIFFORD_T = CLIFFORDS | NON_CLIFFORDS
ROTATIONS = frozenset({"u1", "rx", "ry", "rz", "u3"})
"""One-qubit gates with an angle off the π/4 grid, and no T gate hidden in another angle."""

EIGHTHS = {"t": 1, "s": 2, "z": 4, "sdg": 6, "tdg": 7}
"""The phase that each diagonal gate gives to |1>, in eighths of a turn."""

_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t", "cs": "csdg", "csdg": "cs"}


class Register(NamedTuple):
    name: str
    size: int


class Condition(NamedTuple):
    """Holds when `bits`, least significant first, spell `value`."""

    bits: tuple[int, ...]
    value: int

    def holds(self, memory: dict[int, int]) -> bool:
        """`memory` has the bits written so far. The others are 0."""
        return sum(memory.get(bit, 0) << i for i, bit in enumerate(self.bits)) == self.value


class Gate(NamedTuple):
    """A gate of the sets above, or one of `measure`, `reset`, `barrier` and `opaque`."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[float, ...] = ()
    bits: tuple[int, ...] = ()
    """The classical bits that it writes."""
    condition: Condition | None = None
    payload: Any = None
    """What an opaque gate is: its declared name, or a Qiskit operation to hand back as it came."""

    @property
    def is_fence(self) -> bool:
        """Whether the optimiser must leave it as and where it is."""
        return self.name not in CLIFFORD_T or self.condition is not None

    def on(self, wires: Sequence[int] | dict[int, int]) -> Gate:
        """The same gate with each qubit `q` moved to `wires[q]`."""
        return Gate(self.name, tuple([wires[q] for q in self.qubits]), *self[2:])

    def to_json(self) -> list[Any]:
        return list(self) if self.is_fence else [self.name, self.qubits]

    @classmethod
    def from_json(cls, data: list[Any]) -> Gate:
        if len(data) == 2:
            return cls(data[0], tuple(data[1]))
        name, qubits, params, bits, condition, payload = data
        condition = condition and Condition(tuple(condition[0]), condition[1])
        return cls(name, tuple(qubits), tuple(params), tuple(bits), condition, payload)


@dataclass(frozen=True)
class Circuit:
    """Qubits and bits are numbered through their registers, in order."""

    qregs: tuple[Register, ...]
    cregs: tuple[Register, ...] = ()
    gates: list[Gate] = field(default_factory=list)
    phase: float = 0.0
    """The global phase, in radians."""

    @property
    def num_qubits(self) -> int:
        return sum(register.size for register in self.qregs)

    @property
    def num_bits(self) -> int:
        return sum(register.size for register in self.cregs)

    def to_json(self) -> dict[str, Any]:
        gates = [gate.to_json() for gate in self.gates]
        return {"qregs": self.qregs, "cregs": self.cregs, "gates": gates, "phase": self.phase}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Circuit:
        qregs, cregs = (tuple(Register(*r) for r in data[key]) for key in ("qregs", "cregs"))
        return cls(qregs, cregs, [Gate.from_json(gate) for gate in data["gates"]], data["phase"])


def inverted(gates: Sequence[Gate]) -> list[Gate]:
    """The exact inverse of a list of Clifford+T gates."""
    return [
        Gate(_INVERSES[gate.name], gate.qubits) if gate.name in _INVERSES else gate
        for gate in reversed(gates)
    ]


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, lengthened until no taken name starts with it, so that any suffix is free too."""
    names = list(taken)
    while any(name.startswith(wanted) for name in names):
        wanted += "_"
    return wanted
