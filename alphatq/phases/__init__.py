"""What the optimiser's passes share: phases about Paulis, a Clifford tableau, and phase folding.

The verifier uses none of it.
"""
