"""What the optimiser's passes share: phases about Paulis, a Clifford tableau, and phase folding.

The verifier uses none of it.
"""

PUBLIC_MODULES = ("angle_sums", "folding", "frames", "pauli_phases", "wires")
