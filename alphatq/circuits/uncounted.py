"""What a circuit's cost leaves out."""

import math
from collections import Counter
from dataclasses import dataclass, field

from alphatq.circuits.calls import every_gate
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.control import walk
from alphatq.circuits.counts import countable
from alphatq.circuits.gate_table import NON_CLIFFORDS, ROTATIONS
from alphatq.circuits.grid import grid_eighths

_NEAR = 1e-5
"""A multiple of π/4 that is rounded to four decimals is this close, up to a whole turn."""


@dataclass(frozen=True)
class Uncounted:
    """True if the circuit may take more T gates than its cost says."""

    rotations: int = 0
    opaque: dict[str, int] = field(default_factory=dict)
    """The gates that have no definition, or only a matrix, by name."""
    loops: int = 0
    """The `while` loops that hold a counted gate. Only one turn of each is in the cost."""

    def __bool__(self) -> bool:
        return bool(self.rotations or self.opaque or self.loops)

    def __str__(self) -> str:
        parts = [f"{number} opaque gate(s) '{name}'" for name, number in self.opaque.items()]
        if self.rotations:
            parts.append(f"{self.rotations} rotation(s)")
        if self.loops:
            parts.append(f"further turns of {self.loops} while loop(s)")
        return ", ".join(parts)


def uncounted(circuit: Circuit) -> Uncounted:
    rotations = loops = 0
    opaque: Counter[str] = Counter()
    for gate, times in every_gate(countable(circuit).gates):
        if gate.name in ROTATIONS:
            rotations += times * sum(grid_eighths(angle) is None for angle in gate.params)
        elif gate.name == "while":
            loops += any(inner.name in NON_CLIFFORDS for inner in walk([gate]))
        elif gate.foreign:
            if not gate.foreign.is_clifford:
                opaque[gate.foreign.name] += times
        elif gate.name == "opaque":
            opaque[gate.text] += times
    return Uncounted(rotations, dict(+opaque), loops)


def near_grid_hint(circuit: Circuit) -> str | None:
    """Advice on angles that look like multiples of π/4 written with too few digits.

    An angle near zero is left alone: a wide Fourier transform means it.
    """
    distances = [
        distance
        for gate, _ in every_gate(circuit.gates)
        if gate.name in ROTATIONS
        for angle in gate.params
        if isinstance(angle, float) and _NEAR < abs(angle) < 100 and grid_eighths(angle) is None
        if (distance := abs(math.remainder(angle, math.pi / 4))) < _NEAR
    ]
    if not distances:
        return None
    return (
        f"{len(distances)} angle(s) are within 1e{math.ceil(math.log10(max(distances)))} of the "
        "pi/4 grid, and were not rounded to it. If they are meant to be on it, write them as "
        "multiples of pi, such as pi/4, or with 15 digits, or let --epsilon round them."
    )
