"""Moves the rotations that are nearest the π/4 grid onto it, which drops the smallest."""

import math
from collections.abc import Sequence

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.grid import EIGHTH, grid_eighths
from alphatq.phases.pauli_phases import pauli_phases
from alphatq.rotations.budget import ErrorBudget
from alphatq.rotations.tuning import SNAP_SHARE
from alphatq.verification import ROUNDING_PER_GATE, bound_by_matrices

_ROUNDING = 16 * ROUNDING_PER_GATE


def is_off_grid(gate: Gate) -> bool:
    """Whether it is a rotation by a number, under no condition."""
    if not gate.params or not pauli_phases(gate) or not isinstance(gate.params[0], float):
        return False
    return grid_eighths(gate.params[0]) is None


def snapped(gates: Sequence[Gate], budget: ErrorBudget) -> tuple[ProofStep | None, float]:
    """As many as leave the fewest T gates, when the others share the rest of the error.

    Also gives the error that it took.
    """
    offsets = sorted(
        (abs(math.remainder(gate.radians, EIGHTH)) + _ROUNDING, position)
        for position, gate in enumerate(gates)
        if is_off_grid(gate)
    )
    spent = np.cumsum([0.0, *(offset for offset, _ in offsets)])
    spent = spent[spent <= SNAP_SHARE * budget.error]
    rest = [
        budget._replace(error=budget.error - e, rotations=budget.rotations - k)
        for k, e in enumerate(spent.tolist())
    ]
    count = int(np.argmin([each.rotations * each.t_gates for each in rest]))
    changes, phase = [], 0.0
    for position in sorted(position for _, position in offsets[:count]):
        (old,) = pauli_phases(gates[position])
        eighths = round(old.radians / EIGHTH) % 8
        new = [old._replace(params=(eighths * EIGHTH,))] if eighths else []
        changes.append((range(position, position + 1), new))
        phase += bound_by_matrices(Replacement([gates[position]], new)).phase
    step = ProofStep.of("near", gates, changes)
    return step and step._replace(phase=phase), float(spent[count])
