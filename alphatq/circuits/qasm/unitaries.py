"""A gate as OpenQASM builds it from others, before it is written out.

Parts are shared and never copied, so a definition that doubles forty times takes forty objects,
and its `size` can be refused before any memory is spent on it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from alphatq.circuits.expressions import Angle
from alphatq.circuits.qasm.faults import check_size

Part = tuple["Unitary", tuple[int, ...]]
"""A gate, and the qubits of the whole on which it acts."""


@dataclass(eq=False)
class Unitary:
    qubits: int
    size: int
    """About how many gates it will be written in. It errs on the low side."""

    def __post_init__(self) -> None:
        check_size("expanded gates", self.size)

    def on(self, *qubits: int) -> Part:
        return self, qubits


@dataclass(eq=False)
class Basic(Unitary):
    """`gphase`, `x y z h s sdg t tdg`, a rotation, `swap`, `barrier` or `opaque`."""

    name: str
    params: tuple[Angle, ...]
    label: str | None
    """An opaque gate's own name."""


@dataclass(eq=False)
class Product(Unitary):
    parts: Sequence[Part]
    """In the order in which they run."""


@dataclass(eq=False)
class Conjugated(Unitary):
    """`frame`, then `core`, then the inverse of `frame`. Controls and powers need only `core`."""

    frame: Unitary
    core: Unitary


@dataclass(eq=False)
class Controlled(Unitary):
    """The controls are the first qubits, and `base` runs if they are in `states`."""

    base: Unitary
    states: tuple[int, ...]


@dataclass(eq=False)
class Repeated(Unitary):
    base: Unitary
    times: int
    """A negative number repeats the inverse."""


def basic(name: str, *params: Angle, qubits: int = 1, label: str | None = None) -> Basic:
    return Basic(0 if name == "gphase" else qubits, 1, name, params, label)


def product(qubits: int, parts: Iterable[Part]) -> Product:
    parts = list(parts)
    return Product(qubits, max(1, sum(part.size for part, _ in parts)), parts)


def in_turn(*gates: Unitary) -> Product:
    """One gate after another, each on the first qubits."""
    parts = [(gate, tuple(range(gate.qubits))) for gate in gates]
    return product(max(gate.qubits for gate in gates), parts)


def conjugated(frame: Unitary, core: Unitary) -> Conjugated:
    """Both are on the same qubits."""
    return Conjugated(core.qubits, 2 * frame.size + core.size, frame, core)


def controlled(base: Unitary, states: Sequence[int] = (1,)) -> Unitary:
    if not states:
        return base
    if isinstance(base, Controlled):
        states, base = (*states, *base.states), base.base
    size = base.size * max(1, len(states) - 1)
    return Controlled(len(states) + base.qubits, size, base, tuple(states))


def repeated(base: Unitary, times: int) -> Unitary:
    return (
        base if times == 1 else Repeated(base.qubits, max(1, base.size * abs(times)), base, times)
    )
