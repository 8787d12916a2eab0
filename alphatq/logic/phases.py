"""Non-linear phase folding (arXiv 2410.23493): phases on one Boolean function merge."""

from collections import defaultdict
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import NON_CLIFFORDS
from alphatq.logic.dyadic import UNITS_IN_AN_EIGHTH, phase_on, phases_of, radians_of
from alphatq.logic.sweep import Edited, Sweep
from alphatq.tensors import gf2

_CONTROLS_OF_TOFFOLI = (1, UNITS_IN_AN_EIGHTH), (2, UNITS_IN_AN_EIGHTH), (3, -UNITS_IN_AN_EIGHTH)
"""Three of a Toffoli's seven T gates do not involve its target."""


class _Site(NamedTuple):
    position: int
    qubits: tuple[int, ...]
    units: int
    negated: int
    """Whether the parity of those qubits is the negation of the function."""


def _terms(gate: Gate, within_gadgets: bool) -> tuple[tuple[int, int], ...]:
    if len(gate.qubits) > 1 and not (within_gadgets and gate.name in NON_CLIFFORDS):
        return ()
    if gate.name == "ccx":
        return () if gate.condition else _CONTROLS_OF_TOFFOLI
    return phases.terms if (phases := phases_of(gate)) else ()


def with_folded_phases(sweep: Sweep, edited: Edited, within_gadgets: bool) -> Edited:
    """Moves each phase to the last place that has one on its function.

    `within_gadgets`, the T gates of a Toffoli, CCZ or CS take part. Such a gate stays, with their
    inverses beside it for linear folding to cancel. Gates that were edited take no part.
    """
    sites: dict[int, list[_Site]] = defaultdict(list)
    gates, phase = list(edited.gates), edited.phase
    for position, (gate, before) in enumerate(zip(sweep.gates, sweep.before, strict=True)):
        terms = _terms(gate, within_gadgets)
        for mask, units in terms if terms and gate in gates[position] else ():
            value, qubits = gf2.combine(before, mask), [gate.qubits[i] for i in gf2.bits(mask)]
            sites[value >> 1].append(_Site(position, tuple(qubits), units, value & 1))

    def add(site: _Site, units: int) -> None:
        """To the parity's phase."""
        nonlocal phase
        gate = sweep.gates[site.position]
        if len(gate.qubits) > 1:
            gates[site.position] = phase_on(site.qubits, units) + gates[site.position]
        else:
            gates[site.position] = phase_on(site.qubits, site.units + units)
            phase += own.radians if (own := phases_of(gate)) else 0.0
        phase -= radians_of(units) * site.negated

    for function, group in sites.items():
        moved = group[:-1] if function else group  # a phase on a constant is global
        for site in moved:
            add(site, -site.units)
        if function and moved:
            total = sum(-site.units if site.negated else site.units for site in moved)
            add(group[-1], -total if group[-1].negated else total)
    return Edited(gates, phase)
