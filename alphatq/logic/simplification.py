"""Drops constant controls, and cancels gates that do the same."""

import math
from collections import defaultdict

from alphatq.circuits.builders import flip, sign
from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import CS_GATES, FLIPS, GATES, SIGNS, signed_eighths
from alphatq.logic import tuning
from alphatq.logic.phases import with_folded_phases
from alphatq.logic.sweep import Edited, Sweep


def _without_constants(sweep: Sweep) -> Edited:
    result, phase = [], 0.0
    for gate, before in zip(sweep.gates, sweep.before, strict=True):
        is_flip = gate.name in FLIPS
        is_controlled = len(before) > 1 and (is_flip or gate.name in SIGNS or gate.name in CS_GATES)
        values = before[:-1] if is_flip else before
        if gate.condition or not is_controlled or min(values) > 1:
            result.append([gate])
            continue
        live = [q for q, value in zip(gate.qubits, values, strict=False) if value != 1]
        if 0 in values:
            result.append([])
        elif is_flip:
            result.append([flip(live, gate.qubits[-1])])
        elif live:
            result.append(
                [sign(live) if gate.name in SIGNS else Gate(GATES[gate.name].base, (live[0],))]
            )
        else:
            result.append([])
            phase += signed_eighths(gate.name) * math.pi / 4
    return Edited(result, phase)


def _without_twins(sweep: Sweep, edited: Edited) -> Edited:
    """Two signs on the same values cancel, and so do flips by one value with no read between."""
    gates = list(edited.gates)
    living: dict[int, list[int]] = defaultdict(list)  # for each qubit, the places of its gates
    signs: dict[frozenset[int], int] = {}

    def target_of(position: int) -> int | None:
        gate = sweep.gates[position]
        return gate.qubits[-1] if gate.name in FLIPS and position in sweep.added else None

    def twin_flip(position: int, target: int) -> int | None:
        places = living[target]
        while places and not gates[places[-1]]:
            places.pop()
        for earlier in (i for i in places[: -tuning.REACH - 1 : -1] if gates[i]):
            if target_of(earlier) != target:
                return None
            if sweep.added[earlier] == sweep.added[position]:
                return earlier
        return None

    for position, gate in enumerate(sweep.gates):
        twin = None
        if not gates[position]:
            continue
        if (target := target_of(position)) is not None:
            twin = twin_flip(position, target)
        elif gate.name in SIGNS and len(gate.qubits) > 1 and not gate.condition:
            key = frozenset(sweep.before[position])
            if (twin := signs.pop(key, None)) is None:
                signs[key] = position
        if twin is None:
            for q in gates[position][0].qubits:
                living[q].append(position)
        else:
            gates[twin] = gates[position] = []
    return Edited(gates, edited.phase)


def simplified(sweep: Sweep) -> Edited:
    folded = with_folded_phases(sweep, _without_constants(sweep), within_gadgets=False)
    return _without_twins(sweep, folded)
