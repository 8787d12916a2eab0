"""Controls, inverses and powers of gates, for every reader.

A reader builds a `unitaries.Unitary`, and `lowering` writes that out in the circuit's own gates.
"""
