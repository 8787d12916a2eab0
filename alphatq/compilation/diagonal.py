"""A circuit for a block's phases that spends only the gates of a given decomposition."""

from collections.abc import Sequence

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.compilation.parity_network import parity_network
from alphatq.compilation.quadratic import moments, quadratic_gates
from alphatq.compilation.steps import GADGET_EIGHTHS
from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import points_of


def _signs(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Chooses T or its inverse for each point, to leave few CZs among `edges`.

    The inverse differs by an S on the parity, which toggles every edge within its support.
    """
    signs = np.ones(len(points), np.float32)
    present = 2 * edges.astype(np.float32) - 1
    np.fill_diagonal(present, 0)
    gains = ((points @ present) * points).sum(axis=1)
    while len(points) and gains[best := gains.argmax()] > 0:
        support = np.flatnonzero(points[best])
        inside, seen = np.ix_(support, support), points[:, support]
        gains -= 2 * ((seen @ present[inside]) * seen).sum(axis=1)
        present[inside] *= -1
        signs[best] *= -1
    return signs


def diagonal_gates(
    phases: dict[int, int], decomposition: Decomposition, wires: Sequence[int]
) -> list[Gate]:
    """Exactly the phases, given a decomposition of their tensor. Variable `i` is on `wires[i]`."""
    owed = list(phases.items())
    for term in decomposition.cs + decomposition.ccz:
        owed += zip(points_of(term), [-k for k in GADGET_EIGHTHS[len(term)]], strict=True)
    matrix = gf2.to_matrix([*decomposition.t, *(a for a, _ in owed)], decomposition.dimension)
    used = np.flatnonzero(matrix.any(axis=0))
    new, old = np.split(matrix[:, used].astype(np.float32), [len(decomposition.t)])
    target = moments(old, np.array([k for _, k in owed], np.float32))
    signs = _signs(new, (target - moments(new, np.ones(len(new), np.float32))) // 2 % 2)
    places = [wires[i] for i in used.tolist()]
    gates = quadratic_gates((target - moments(new, signs)) // 2, places)

    compact = [0] * decomposition.dimension
    for i, variable in enumerate(used.tolist()):
        compact[variable] = 1 << i
    terms = [[gf2.combine(compact, factor) for factor in term] for term in decomposition.terms]
    names = ["t" if sign > 0 else "tdg" for sign in signs]
    names += ["cs"] * len(decomposition.cs) + ["ccz"] * len(decomposition.ccz)
    for term_number, on in parity_network(terms, len(used)) if terms else ():
        name = "cx" if term_number is None else names[term_number]
        gates.append(Gate(name, tuple([places[i] for i in on])))
    return gates
