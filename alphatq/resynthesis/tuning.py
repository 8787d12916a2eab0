"""The numbers that bound the work around the logic walk. None affects whether a result is right."""

FEWEST_PRODUCTS = 2
"""A stretch with fewer has nothing to gain."""
MOST_WEIGHT = 5_000_000
"""The summands that are handled in following one stretch. Past that, its sums have grown dense."""
MOST_IN_PLACE, PIECE = 1000, 400
"""A stretch that works in place and has more products than the first is cut at the second."""
MOST_NODES_IN_PLACE = 4000
"""Its erasure takes time with the square of its qubits and products."""

LARGEST_WHOLE, PART = 6000, 2000
"""A graph with more products than the first is cut into parts of the second size. A window takes
time in proportion to its graph."""
TABLE_BITS_PER_LEMMA = 2**29
"""The verifier checks about so many bits of truth tables in the time of one window's lemma."""
LEMMAS_PER_STRIDE = 50
"""A stride on samples takes it about as long as so many windows."""

CONFLICTS = 30_000
"""For one question. The verifier has over ten times as many, as it must not fail after us."""
MOST_BORROWING_WORK = 3_000_000
"""A graph's inputs times its weight. Each input is tried by a simulation."""
FEWEST_PATTERNS, MOST_PATTERNS, MOST_COUNTEREXAMPLES = 2**14, 2**18, 8
"""For relations. Two counterexamples double the patterns, since there are more like it."""
IDLE_PRODUCTS = 3
"""So many of the products that are added to erase a graph may turn out not to be needed."""
GRACE = 5.0
"""The seconds past the deadline for erasing the best graph, without which the walk was in vain."""
SPRINTS_PER_CLIMB = 12
"""By then it has come to the fewest products, and starts anew."""
DEAREST_INVERSION = 1.25
"""In times the stretch's own products, past which no more are added to erase a graph."""
MOST_RELATED_GATES, MOST_QUADRATIC_DIMENSION = 400, 110
"""Relations are looked for in graphs of so many gates, and among all products of so many
elements. That takes time with the sixth power of their number."""

LARGEST_WITH_CHOICES, MOST_START_INPUTS = 1500, 12
"""Only the best graph is written out if it has more gates, and no table with more inputs."""
DEAREST_TRADE = 2.5
"""In times the least cost, for a circuit that is shown for its few qubits or CNOTs."""
MOST_RECOMPUTATION, FEW_RECOMPUTED = 20, 2000
"""A schedule may compute each product so many times on average, and so many more in all."""
ROOM_STEP = 0.75
"""For the least volume, each schedule has this share of the last one's ancillas."""
MOST_CUBE_WORK, MOST_LITERALS = 5_000_000, 200_000
"""For an oracle with no ancillas: the work of multiplying it out, and its size."""

WEIGHT_OF_XORS = 300_000
"""The summands that a netlist's XORs may have in all, before its long sums are held on ancillas."""


def longest_sum(ands: int) -> int:
    """Time and memory grow with this, and ancillas fall."""
    return 24 if ands <= 30_000 else 8


def most_wiring_work(summands: int) -> int:
    """For parities of so many summands. Past it, the CNOTs that stay have mixed too many qubits."""
    return 5_000_000 + 50 * summands


HEAVIEST_WALKED = 8
"""A graph and what a long walk makes of it weigh at most about so many times the first."""
