"""A NOT with three controls, in eight T gates and up to a phase (Maslov, arXiv 1508.03273).

Where the gate is undone later, its phase cancels. It is written in two ways: as logic with that
phase in view, which shows the cancellation, and in T gates, which have the same matrix.
"""

import math
from collections.abc import Sequence

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep

RELATIVE, RELATIVE_INVERSE = "rc3x", "rc3xdg"
"""Names that stand only in a ladder, until `steps_for` writes them out."""


def _as_logic(gate: Gate) -> list[Gate]:
    a, b, c, target = gate.qubits
    is_inverse = gate.name == RELATIVE_INVERSE
    gates = [
        Gate("csdg" if is_inverse else "cs", (a, b)),
        Gate("ccz", (a, b, target)),
        Gate("mcp", (a, b, c), (-math.pi / 2 if is_inverse else math.pi / 2,)),
        Gate("mcx", gate.qubits),
    ]
    return gates[::-1] if is_inverse else gates


def _in_t_gates(gate: Gate) -> list[Gate]:
    """The first control is not used in the last four T gates, so a ladder's cancel."""
    a, b, c, target = gate.qubits

    def on_target(*steps: str | int) -> list[Gate]:
        return [
            Gate(step, (target,)) if isinstance(step, str) else Gate("cx", (step, target))
            for step in steps
        ]

    turn = on_target("h", "t", c, "tdg", "h")
    gates = [*turn, *on_target(a, "t", b, "tdg", a, "t", b, "tdg"), *turn]
    return inverted(gates) if gate.name == RELATIVE_INVERSE else gates


def steps_for(gates: Sequence[Gate], ladders: dict[int, list[Gate]]) -> list[ProofStep]:
    """Puts each ladder in the place of the gate with its number."""
    in_logic, in_t_gates, added = [], [], 0
    for position, ladder in ladders.items():
        new: list[Gate] = []
        for gate in ladder:
            if gate.name not in (RELATIVE, RELATIVE_INVERSE):
                new.append(gate)
                continue
            start = position + added + len(new)
            new += _as_logic(gate)
            in_t_gates.append((range(start, position + added + len(new)), _in_t_gates(gate)))
        in_logic.append((range(position, position + 1), new))
        added += len(new) - 1
    if (first := ProofStep.of("logic", gates, in_logic)) is None:
        return []
    second = ProofStep.of("matrix", first.gates, in_t_gates) if in_t_gates else None
    return [first, second] if second else [first]
