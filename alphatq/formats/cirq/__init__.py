"""Reads Cirq's circuits and Qualtran's bloqs. Neither library is imported until one is given."""

from typing import Any

from alphatq.circuits.circuit import Circuit

__all__ = ["from_cirq_or_qualtran"]


def _is_instance(value: object, library: str, name: str) -> bool:
    bases = type(value).__mro__
    return any(each.__module__.split(".")[0] == library and each.__name__ == name for each in bases)


def from_cirq_or_qualtran(value: Any) -> Circuit | None:
    """None if it is neither a bloq nor one of Cirq's circuits."""
    if _is_instance(value, "qualtran", "Bloq"):
        from alphatq.formats.cirq.bloqs import read_bloq

        return read_bloq(value)
    if _is_instance(value, "cirq", "AbstractCircuit"):
        from alphatq.formats.cirq.operations import read_cirq_circuit

        return read_cirq_circuit(value)
    return None
