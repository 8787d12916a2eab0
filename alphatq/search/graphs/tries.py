"""A walk's recorded tries, as a small weighted sample for the policy to learn from.

A try's reward has two parts, which count equally over a walk. One is for a product that the walk
had not seen. The other is for a Toffoli saved, by this try or by one that it led to.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.graphs import tuning
from alphatq.search.graphs.steering import FALL, IS_NEW, PARENT, TRY_WORK, Steering


class Tries(NamedTuple):
    """A sum over these estimates the sum over all tries, up to one factor."""

    features: np.ndarray
    """float16[tries, FEATURES]."""
    rewards: np.ndarray
    work: np.ndarray
    """Both are float32[tries], with a mean of about 1."""


def credited(falls: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Each try's own saving, and a part of what is credited to the tries that it led to."""
    credits = (falls > 0).astype(float).tolist()
    children = np.flatnonzero(parents >= 0)[::-1]
    for child, parent in zip(children.tolist(), parents[children].tolist(), strict=True):
        credits[parent] += tuning.DISCOUNT * credits[child]
    return np.array(credits)


def tries_in(steering: Steering, seed: int) -> Tries | None:
    """None if too few were recorded. The rewarded are rare, so they are drawn more often."""
    outcomes = steering.outcomes[: steering.recorded[0]]
    if len(outcomes) < tuning.SAMPLED_TRIES or not outcomes[:, IS_NEW].any():
        return None
    savings, news = credited(outcomes[:, FALL], outcomes[:, PARENT]), outcomes[:, IS_NEW]
    rewards = news / news.sum() + savings / (savings.sum() + tuning.DOUBTED_CREDIT)
    rewards, work = rewards / rewards.sum(), outcomes[:, TRY_WORK] / outcomes[:, TRY_WORK].sum()
    chances = (rewards + work) / 2
    rows = np.random.default_rng(seed).choice(len(chances), tuning.SAMPLED_TRIES, p=chances)
    weighted = ((each / chances)[rows].astype(np.float32) for each in (rewards, work))
    return Tries(steering.tries[rows].astype(np.float16), *weighted)
