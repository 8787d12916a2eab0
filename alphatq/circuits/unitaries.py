"""A gate as definitions and modifiers build it from others, before it is written out.

Parts are shared and never copied, so a definition that doubles forty times takes forty objects,
and its `size` can be refused before any memory is spent on it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from alphatq.circuits.expressions import Angle, scaled
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.gate_table import GATES

PlacedGate = tuple["Unitary", tuple[int, ...]]
"""A gate, and the qubits of the whole on which it acts."""


@dataclass(eq=False)
class Unitary:
    qubits: int
    size: int
    """About how many gates it will be written in. It errs on the low side."""
    error: float = field(default=0.0, kw_only=True)
    """How far it may be, in the operator norm, from the matrices that it was synthesised for."""

    def __post_init__(self) -> None:
        check_size("expanded gates", self.size)

    def on(self, *qubits: int) -> PlacedGate:
        return self, qubits

    @cached_property
    def unrolled_size(self) -> int:
        """Its `size`, with every turn of its loops."""
        return self.size


@dataclass(eq=False)
class Basic(Unitary):
    """`gphase`, `x y z h s sdg t tdg`, a rotation, `swap`, `barrier` or `opaque`."""

    name: str
    params: tuple[Angle, ...]
    label: str | None
    """An opaque gate's own name."""


@dataclass(eq=False)
class Product(Unitary):
    parts: Sequence[PlacedGate]
    """In the order in which they run."""
    frames: frozenset[int] = frozenset()
    """The places of parts that together do nothing, and so need no control."""
    name: str | None = None
    """That of a definition that is to stay a call, whose `size` is 1."""

    @cached_property
    def unrolled_size(self) -> int:
        return max(1, sum(part.unrolled_size for part, _ in self.parts))


@dataclass(eq=False)
class Conjugated(Unitary):
    """`frame`, then `core`, then the inverse of `frame`. Controls and powers need only `core`."""

    frame: Unitary
    core: Unitary

    @cached_property
    def unrolled_size(self) -> int:
        return 2 * self.frame.unrolled_size + self.core.unrolled_size


@dataclass(eq=False)
class Controlled(Unitary):
    """The controls are the first qubits, and `base` runs if they are in `states`."""

    base: Unitary
    states: tuple[int, ...]

    @cached_property
    def unrolled_size(self) -> int:
        return self.base.unrolled_size * max(1, len(self.states) - 1)


@dataclass(eq=False)
class Repeated(Unitary):
    base: Unitary
    times: int
    """A negative number repeats the inverse."""
    is_loop: bool = False
    """Whether it is to stay a loop, whose `size` is that of one turn."""

    @cached_property
    def unrolled_size(self) -> int:
        return max(1, self.base.unrolled_size * abs(self.times))


def basic(name: str, *params: Angle, qubits: int = 1, label: str | None = None) -> Basic:
    return Basic(0 if name == "gphase" else qubits, 1, name, params, label)


def product(qubits: int, parts: Iterable[PlacedGate], frames: Iterable[int] = ()) -> Product:
    parts = list(parts)
    size, error = sum(part.size for part, _ in parts), sum(part.error for part, _ in parts)
    return Product(qubits, max(1, size), parts, frozenset(frames), error=error)


def named(gate: Product, name: str) -> Product:
    check_size("gates in all the turns of loops", gate.unrolled_size)
    return replace(gate, size=1, name=name)


def in_turn(*gates: Unitary) -> Product:
    """One gate after another, each on the first qubits."""
    parts = [(gate, tuple(range(gate.qubits))) for gate in gates]
    return product(max(gate.qubits for gate in gates), parts)


def conjugated(frame: Unitary, core: Unitary) -> Conjugated:
    """Both are on the same qubits."""
    size, error = 2 * frame.size + core.size, 2 * frame.error + core.error
    return Conjugated(core.qubits, size, frame, core, error=error)


def controlled(base: Unitary, states: Sequence[int] = (1,)) -> Unitary:
    if not states:
        return base
    if isinstance(base, Controlled):
        states, base = (*states, *base.states), base.base
    size = base.size * max(1, len(states) - 1)
    return Controlled(len(states) + base.qubits, size, base, tuple(states), error=base.error)


def repeated(base: Unitary, times: int) -> Unitary:
    if times == 1:
        return base
    size = max(1, base.size * abs(times))
    check_size("expanded gates", size)  # before `times` meets a float, which it may overflow
    return Repeated(base.qubits, size, base, times, error=base.error * abs(times))


def looped(base: Unitary, times: int) -> Unitary:
    check_size("gates in all the turns of loops", base.unrolled_size * times)
    return Repeated(base.qubits, base.size, base, times, is_loop=True, error=base.error * times)


def inverse_of(gate: Basic) -> Basic:
    if gate.name == "opaque":
        raise ProgramError(f"the opaque gate '{gate.label}' has no known inverse")
    params = [scaled(angle, -1) for angle in gate.params]
    params[1:] = params[:0:-1]  # u3's last two angles change places
    return basic(GATES[gate.name].inverse or gate.name, *params, qubits=gate.qubits)
