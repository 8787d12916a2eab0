"""What the user is told, and may allow, about the erasures by measurement in an input."""

from dataclasses import replace

from alphatq.circuits.assumptions import names_of, names_of_bits
from alphatq.circuits.circuit import Circuit
from alphatq.deadline import NO_DEADLINE, Deadline
from alphatq.logic import erasures_in


def with_outcomes_discarded(circuit: Circuit) -> Circuit:
    """The circuit, for a result that need not keep the outcomes that only serve corrections."""
    written = {bit for gate in circuit.gates for bit in gate.bits}
    if written <= circuit.assumed.discarded:
        return circuit
    discarded = circuit.assumed.discarded | erasures_in(circuit, NO_DEADLINE).serving_bits
    return replace(circuit, assumed=circuit.assumed._replace(discarded=discarded))


def erasure_warnings(circuit: Circuit, deadline: Deadline) -> list[str]:
    found, warnings = erasures_in(circuit, deadline), []
    if found.doubtful and not deadline.expired():
        first = found.doubtful[0]
        where = f"{names_of(circuit, first.qubits)} into {names_of_bits(circuit, first.bits)}"
        hint = "" if circuit.assumed.zeros else " If it needs qubits to start in |0>, add --zero."
        warnings.append(
            f"The correction of {len(found.doubtful)} measurement(s) in the X basis is wrong, or "
            f"could not be shown right on every input, and stays as it is. The first is of {where}."
            + hint
        )
    if kept := found.serving_bits - circuit.assumed.discarded:
        warnings.append(
            f"{len(kept)} bit(s) only serve corrections, and were kept: --discard-outcomes gives a "
            "circuit with fewer measurements, which may be cheaper too."
        )
    return warnings
