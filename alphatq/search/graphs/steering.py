"""The arrays with which a policy steers a walk, and in which the walk's tries are recorded."""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs.state import MOST_NODES
from alphatq.search.graphs.vectors import vector_rows
from alphatq.search.policy import FEATURES, WIDTH, Policy

# The rows of `history`. The first four are the steps at which that last happened to the node.
VISITED, CHANGED, MADE, STARVED, FAILURES, LAST_CARE, LAST_DEPENDENTS, CAUSE = range(8)
# The rows of `masks`.
SINGLE_USE, FEW_USES = range(2)
# The columns of `outcomes`.
TRY_WORK, IS_NEW, FALL, PARENT = range(4)

SEEN_BITS = 18
_RECORDED_TRIES = 2**15
"""Of one task."""


class Steering(NamedTuple):
    weights: np.ndarray
    """For `perceptron.score`. With no rows, the walk is not steered."""
    features: np.ndarray
    history: np.ndarray
    """int64[8, nodes]."""
    masks: np.ndarray
    tries: np.ndarray
    """float32[room, FEATURES]: the features of the first tries that were taken."""
    outcomes: np.ndarray
    """int64[room, 4]: the work of each, whether it made a product that the walk had not seen, the
    Toffolis that it saved, and the earlier try that led to it or else -1."""
    recorded: np.ndarray
    """int64[1]: the rows of those two that are in use."""
    seen: np.ndarray
    """A flag for each hash of a product."""


class Pilot(NamedTuple):
    """Who chooses a task's steps."""

    policy: Policy | None = None
    """Without one, they are drawn by the settings' fixed shares."""
    records: bool = False
    """Whether the policy's tries are handed back, to learn from."""

    def steering(self) -> Steering:
        room = _RECORDED_TRIES if self.policy and self.records else 0
        return Steering(
            weights=self.policy.weights if self.policy else np.zeros((0, WIDTH), np.float32),
            features=np.zeros(FEATURES, np.float32),
            history=np.zeros((CAUSE + 1, MOST_NODES), np.int64),
            masks=vector_rows(FEW_USES + 1),
            tries=np.zeros((room, FEATURES), np.float32),
            outcomes=np.zeros((room, PARENT + 1), np.int64),
            recorded=np.zeros(1, np.int64),
            seen=np.zeros(2**SEEN_BITS if room else 0, np.bool_),
        )


NO_PILOT = Pilot()
