"""What the guide sees of a walk. No feature depends on the order of the variables."""

from typing import NamedTuple

import numpy as np

from alphatq.search.guided.walk import GuidedWalk

VARIABLE_FEATURES, OVERALL_FEATURES = 6, 9


class View(NamedTuple):
    variables: np.ndarray
    """float32[d, VARIABLE_FEATURES]"""
    overall: np.ndarray
    """float32[OVERALL_FEATURES]"""


def _scaled(counts: np.ndarray | float, typical: float) -> np.ndarray:
    """0 at the typical count, and within ±2 however large the tensor is."""
    return np.clip(np.log((counts + 1) / (typical + 1)), -2, 2)


def view_of(walk: GuidedWalk) -> View:
    terrain, supports = walk.terrain, walk.supports
    joint, d = terrain.joint, len(terrain.sides)
    degrees, neighbors = joint.sum(axis=1) / 2, (joint > 0).sum(axis=1)
    variables = [
        _scaled(degrees, 6),
        _scaled(joint @ degrees / np.maximum(2 * degrees, 1), 6),
        4 * neighbors / d - 1.5,
        4 * terrain.clashes / np.maximum(2 * degrees, 1),
        6 * np.bincount(terrain.sides)[terrain.sides] / d - 2,
        _scaled(supports.sum(axis=0), 6),
    ]
    monomials = degrees.sum() / 3
    overall = [
        2 * _scaled(d, 30),
        _scaled(monomials, 60),
        2 * _scaled(walk.least, monomials / 1.5),
        2 * _scaled(walk.least, d),
        2 * _scaled(supports.sum() / walk.least, 6),
        float(terrain.clashes.any()),
        _scaled(100 * walk.shared_share, 15),
        _scaled(100 * walk.flip_share, 8),
        _scaled(min(walk.idle_bursts, 8), 1),
    ]
    return View(np.array(variables, np.float32).T, np.array(overall, np.float32))
