"""The numbers that steer the work on rotations. None affects whether a result is right."""

HORIZON = 1 << 13
"""Phases further back than one to two times this are forgotten, which keeps folding linear."""
MOST_TERMS = 64
"""In one unbound angle, which keeps its formula within what the readers take."""
NOISE = 0.003
"""Angles count as equal if they differ by this share of a rotation's error."""
PAIRS_SHARE = 0.1
"""The most of the error that resynthesising pairs of qubits may take."""
SNAP_SHARE = 0.97
"""The most of what is then left that snapping takes."""
ROUNDING_SHARE = 0.8
"""A rotation is rounded to few binary digits within this share of its error."""
ROUNDING_GAIN = 0.75
"""Rounding takes many ancillas, so it is done only if it leaves less than this of the price."""
WIDEST_LAYER = 512
"""A sum takes an ancilla for each rotation. Past this, a wider one saves under a T gate on each."""
MOST_ANDS = 30_000
"""In all sums together. Each is a stage to compile and a measurement to prove."""
FURTHER_SEQUENCES, MOST_SEQUENCES = 240, 24
"""How many sequences are tried beyond one for each distinct angle, and the most for one angle. Each
takes about 10 ms."""
