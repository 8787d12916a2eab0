"""The arrays of a walk on a graph whose truth tables are known.

A graph has at most 512 nodes here, so a mask is one vector. A gate keeps its node while it lives,
and `order` lists the living ones topologically. A *user* is a gate, or `FIRST_OUTPUT` plus an
output's number, and has the masks `2·user` and `2·user + 1`. An output's second mask is 0.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.vectors import BITS, WORDS, vector_rows
from alphatq.tensors.bitpack import ONE, lowest_bit
from alphatq.tensors.kernels import inlined_subkernel

MOST_NODES = FIRST_OUTPUT = BITS
MOST_OUTPUTS = 512
"""With the sign, which is the last."""

# The spare rows of `masks`.
FACTOR, OTHER_FACTOR, LINEAR, DEPENDENTS, NEAR, PIVOTS, LIVING, TEMPORARY = range(
    2 * (FIRST_OUTPUT + MOST_OUTPUTS), 2 * (FIRST_OUTPUT + MOST_OUTPUTS) + 8
)
# The spare rows of `tables`.
CARE, FACTOR_TABLE, OTHER_TABLE, LINEAR_TABLE, CHANGE = range(MOST_NODES, MOST_NODES + 5)
# The places of `counts`.
INPUTS, GATES, OUTPUTS, MASK_WORDS, DEPENDENT_COUNT, USER_COUNT, CARE_OF = range(7)
TOFFOLIS, WEIGHT, WORK = range(7, 10)


class WalkState(NamedTuple):
    masks: np.ndarray
    tables: np.ndarray
    """Each node's truth table."""
    factor_tables: np.ndarray
    """Those of the gates' masks. For an output, the first says where its value matters."""
    changes: np.ndarray
    """How each node's table would change if the chosen gate were negated."""
    factor_changes: np.ndarray
    order: np.ndarray
    uses: np.ndarray
    """int64[2, nodes]: now, and as a step would leave them. A user adds 2, and the sign 1."""
    lists: np.ndarray
    """int64[6, ...]: the lists of nodes that are named below."""
    columns: np.ndarray
    """The vectors of a linear system."""
    counts: np.ndarray
    rng: np.ndarray


# The rows of `lists`.
DEPENDENT_LIST, USER_LIST, COLUMN_LIST, PIVOT_LIST, FIRST_LIST, SECOND_LIST = range(6)
_LONGEST_LIST = 2 * MOST_NODES + MOST_OUTPUTS


def result_rows() -> np.ndarray:
    """Room for the packed masks of any graph."""
    return vector_rows(2 * MOST_NODES + MOST_OUTPUTS)


def empty_state(inputs: int, rng: np.ndarray) -> WalkState:
    """A state for any graph with so many inputs, on all their values."""
    return state_on(shuffled_patterns(inputs), rng)


def state_on(patterns: np.ndarray, rng: np.ndarray) -> WalkState:
    """`patterns` has the packed tables of the constant and the inputs."""
    inputs = len(patterns) - 1
    vectors, users = patterns.shape[1] // WORDS, FIRST_OUTPUT + MOST_OUTPUTS
    tables = vector_rows(CHANGE + 1, vectors)
    tables[: inputs + 1] = patterns
    return WalkState(
        masks=vector_rows(TEMPORARY + 1),
        tables=tables,
        factor_tables=vector_rows(2 * users, vectors),
        changes=vector_rows(MOST_NODES, vectors),
        factor_changes=vector_rows(2 * users, vectors),
        order=np.zeros(MOST_NODES, np.int64),
        uses=np.zeros((2, MOST_NODES), np.int64),
        lists=np.zeros((SECOND_LIST + 1, _LONGEST_LIST), np.int64),
        columns=vector_rows(_LONGEST_LIST),
        counts=np.array([inputs] + [0] * WORK, np.int64),
        rng=rng,
    )


@cache
def pattern_order(inputs: int) -> np.ndarray:
    """The row of the truth table at each bit. It is shuffled, so that a table's vectors can be
    added up into a hash of it. A short table is repeated to fill one vector."""
    return np.random.default_rng(0).permutation(max(2**inputs, BITS)) % 2**inputs


@cache
def shuffled_patterns(inputs: int) -> np.ndarray:
    """The packed tables of the constant and the inputs."""
    rows = pattern_order(inputs)
    return packed_tables(np.array([rows >= 0, *(rows >> i & 1 for i in range(inputs))]))


def packed_tables(bits: np.ndarray) -> np.ndarray:
    packed = np.packbits(bits.astype(np.uint8), axis=1, bitorder="little")
    return np.ascontiguousarray(packed).view(np.uint64)


@inlined_subkernel
def list_nodes(state: WalkState, mask: int, among: int, into: int) -> int:
    """Lists the nodes that two masks share, and returns their number."""
    masks, lists, count = state.masks, state.lists, 0
    for w in range(state.counts[MASK_WORDS]):
        word = masks[mask, w] & masks[among, w]
        while word:
            lists[into, count] = 64 * w + lowest_bit(word)
            count += 1
            word &= word - ONE
    return count
