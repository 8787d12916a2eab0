"""The numbers that decide the size of a stage. None affects whether a result is right.

A larger tensor leaves the search more to find. It also takes longer, and gives longer corrections.
`benchmarks/large_circuit.py` and `benchmarks/applications.py` show what a change does.
"""

from alphatq.tensors import CostModel

MOST_VARIABLES = 640
"""Larger tensors are split even without `max_qubits`: the search's memory grows with the cube."""
MOST_DIAGONALS = 20_000
"""The most T, CS and CCZ gates in one tensor, which bounds the time to draft it."""
FIRST_TRY = 1200
"""A stretch with at most this many of them is first tried whole, since it usually fits."""
SMALL_CIRCUIT = 3000
"""Up to this T-count, a unitary compilation takes each stretch whole..."""
UNITARY_DIAGONALS = 48
"""...and past it this many gates at a time, which keeps the parities short."""
SPREAD = {CostModel.NONE: 600_000, CostModel.FACTORY: 150_000, CostModel.JONES: 150_000}
"""How much `Gadgetized.spread` a circuit's tensors may have in all, before they are split.
A cut costs a T gate or more, but with gadgets often nothing."""
SPREAD_PER_T = 10
"""What each T gate adds to that, so that a huge circuit is not cut into crumbs."""
SPREAD_EXPONENT = 0.5
"""The spread for each T gate grows with about the square of a stage's length."""
HOPELESS_EXCESS = 4
"""A draft this many times past the limit is cut without the work of finding its Hadamards."""
CUT_MARGIN = 0.9
"""A cut aims this far short of the estimated room, so that the stage seldom needs another."""
GUESS_GROWTH, LEAST_GUESS = 1.5, 8
"""The next stage is first tried this much longer than the last, so one try is usually too large."""
