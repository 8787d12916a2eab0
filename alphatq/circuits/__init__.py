"""The circuit type, the gate table, counts and the price. It holds no parser.

Start reading at `gate_table.py` and `circuit.py`.
"""

from alphatq.circuits.circuit import Circuit, Condition, Gate, Register

__all__ = ["Circuit", "Condition", "Gate", "Register"]


PUBLIC_MODULES = (
    "arithmetic",
    "assumptions",
    "bit_logic",
    "builders",
    "calls",
    "circuit",
    "control",
    "counts",
    "derivation",
    "expressions",
    "families",
    "faults",
    "gate_table",
    "grid",
    "identities",
    "inlining",
    "kickmix",
    "ladders",
    "lemmas",
    "limits",
    "loops",
    "lowering",
    "matrices",
    "multi_controlled",
    "netlist",
    "parts",
    "polynomials",
    "price",
    "projections",
    "qiskit_synthesis",
    "runs",
    "single_rotations",
    "uncounted",
    "unitaries",
)
