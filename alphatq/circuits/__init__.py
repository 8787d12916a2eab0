"""The circuit type, the gate table, counts and the price. It holds no parser.

Each module here is public to the other packages. Start reading at `gate_table.py` and `circuit.py`.
"""

from alphatq.circuits.circuit import Circuit, Condition, Gate, Register

__all__ = ["Circuit", "Condition", "Gate", "Register"]
