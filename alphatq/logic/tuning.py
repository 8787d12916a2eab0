"""The numbers that bound the work of rewriting. None affects whether a result is right."""

WINDOW = 4096
"""The products and variables that are looked at together. A window's work grows with its square."""
CONFLICTS = 3000
"""For one relation. The verifier has a hundred times as many, as it must not fail after us."""
MOST_FAILURES = 8
"""After so many relations that the solver could not settle, a window asks it no more."""
PATIENCE = 700
"""After so many new products in a row, a window looks only for those that are spelt alike."""
MOST_SUMMANDS = 200
"""A product that is the sum of more is cheaper to compute again."""
MOST_HELD, MOST_GROWTH = 2048, 40
"""The most ancillas that hold products, and the most CNOTs for that, for each gate of a window."""
REACH = 16
"""How many gates on its target a flip may pass to meet its twin."""

SHARE_OF_FAR_PAIRS = 0.1
"""If more of a circuit's pairs are a window apart, the passes on windows would only hide them."""
LEAST_SAVING_OF_PAIRS = 0.01
"""For less, the proof of a whole long circuit is not worth its time. Its parts may find them."""
MOST_PRODUCTS_IN_A_SIMPLE_ERASURE = 3
GATES_BETWEEN_LOOKS = 2**16
"""At the clock, in a pass that takes a microsecond for each."""

SMALLEST_PART, FLAT_PART, LARGEST_PART = 24, 400, 3000
"""The Toffolis in a part of a long circuit: at least, where no work qubit marks its ends, and at
most. The other passes take a few milliseconds for each."""

LIFTED_QUBITS, LIFTED_GATES, LIFTED_TURNS = 6, 400, 30
"""The most in one run that is multiplied out. The last is of gates that are not monomial."""
LIFTING_CREDIT, CREDIT_PER_LIFT, CREDIT_PER_GATE = 5000, 20, 0.02
"""The matrices that lifting may work out. Where it finds nothing, it soon has none left."""

BORROW_LEAD, BORROW_REACH = 8, 64
"""The gates on its wire that a borrowing may have before its first flip, and in all."""
BORROW_STEPS, BORROW_STEPS_PER_GATE = 300_000, 10
"""The gates that are simulated in the look for borrowings, times the wires that differ."""

ANCILLAS_FOR_LADDERS = 2
"""A block's AND takes an ancilla only if so many are left: one for a phase, and one for a chain."""

LEAST_FOR_AN_AND = 3
"""The ladders of a block's gates share all ANDs of its controls but the last. That one is computed
too, if it spares so many gates their Toffoli."""

UNLIMITED = 1 << 30
"""Stands for no limit on ancillas."""
