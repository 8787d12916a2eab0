"""Rule *short run*: finds Toffolis onto ancillas that are spelt in four T gates.

Such a run of gates is a Toffoli only up to a diagonal gate, by an identity that is not linear in
the path variables. So each candidate run is multiplied out, and replaced by what it equals.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import EIGHTHS
from alphatq.circuits.grid import phase_gates
from alphatq.verification.simulation.matrices import unitary_of

_LONGEST = 14
_MONOMIALS = {2: (2, "cs"), 3: (4, "ccz")}
"""For each degree, the eighths that one gate adds."""


@lru_cache(maxsize=1024)
def _as_toffoli(run: tuple[Gate, ...]) -> tuple[Gate, ...]:
    """Diagonal gates and a Toffoli onto qubit 0 that equal the run up to a phase, or nothing."""
    entries = unitary_of(run, 3)[[0, 1, 2, 3, 4, 5, 7, 6], range(8)]
    eighths = np.rint(np.angle(entries) * 4 / np.pi).astype(int)
    if not np.allclose(entries, np.exp(1j * np.pi / 4 * eighths), rtol=0, atol=1e-9):
        return ()
    gates = []
    for qubits in (subset for size in (1, 2, 3) for subset in combinations(range(3), size)):
        mask = sum(1 << q for q in qubits)
        below = (s for s in range(8) if s & mask == s)
        coefficient = int(sum((-1) ** (mask ^ s).bit_count() * eighths[s] for s in below)) % 8
        if len(qubits) == 1:
            gates += phase_gates(qubits[0], coefficient)
            continue
        unit, name = _MONOMIALS[len(qubits)]
        if coefficient % unit:
            return ()
        gates += [Gate(name, qubits)] * (coefficient // unit)
    return (*gates, Gate("ccx", (1, 2, 0)))


def _match(gates: list[Gate], start: int) -> tuple[list[Gate], int]:
    """The replacement for the run from a Hadamard to the next and its phases, and its length."""
    target = gates[start].qubits[0]
    local, run, hadamards = {target: 0}, [], 0
    for gate in gates[start : start + _LONGEST]:
        inside = gate.name in EIGHTHS or (gate.name in ("cx", "h") and hadamards < 2)
        if not inside or gate.condition or gate.qubits[-1] != target:
            break
        hadamards += gate.name == "h"
        local.setdefault(gate.qubits[0], len(local))
        run.append(gate.on(local))
    if hadamards == 2 and len(local) == 3 and (found := _as_toffoli(tuple(run))):
        return [gate.on(list(local)) for gate in found], len(run)
    return [gates[start]], 1


def with_explicit_ands(gates: list[Gate], first_ancilla: int) -> list[Gate]:
    """The gates with each short run that is an AND as a Toffoli, up to a global phase."""
    result, position = [], 0
    while position < len(gates):
        gate = gates[position]
        if gate.name == "h" and gate.qubits[0] >= first_ancilla:
            replacement, length = _match(gates, position)
        else:
            replacement, length = [gate], 1
        result += replacement
        position += length
    return result
