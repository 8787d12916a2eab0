"""A circuit for a block's phases that spends only the gates of a given decomposition."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.grid import phase_gates
from alphatq.compilation.cz_placement import Piece, Placed, czs_in, place_czs
from alphatq.compilation.effort import SynthesisEffort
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


class Signed(NamedTuple):
    """Phases as the gates of a decomposition, and the diagonal Clifford that those leave."""

    names: list[str]
    terms: list[tuple[int, ...]]
    residue: np.ndarray

    def on(self, variables: Sequence[int]) -> "Signed":
        """With the parity `variables[i]` for variable `i`."""
        change = gf2.to_matrix(variables, len(variables)).astype(np.float32)
        residue = change.T @ (self.residue.astype(np.float32) @ change % 4)
        terms = [tuple([gf2.combine(variables, factor) for factor in term]) for term in self.terms]
        return Signed(self.names, terms, residue.astype(np.int64) % 4)


def signed(phases: Iterable[tuple[int, int]], decomposition: Decomposition) -> Signed:
    """Exactly the phases, given a decomposition of their tensor."""
    owed = list(phases)
    for term in decomposition.cs + decomposition.ccz:
        owed += zip(points_of(term), [-k for k in GADGET_EIGHTHS[len(term)]], strict=True)
    matrix = gf2.to_matrix([*decomposition.t, *(a for a, _ in owed)], decomposition.dimension)
    new, old = np.split(matrix.astype(np.float32), [len(decomposition.t)])
    target = moments(old, np.array([k for _, k in owed], np.float32))
    signs = _signs(new, (target - moments(new, np.ones(len(new), np.float32))) // 2 % 2)
    names = ["t" if sign > 0 else "tdg" for sign in signs]
    names += ["cs"] * len(decomposition.cs) + ["ccz"] * len(decomposition.ccz)
    return Signed(names, decomposition.terms, (target - moments(new, signs)) // 2 % 4)


def _piece_gates(piece: Piece, wires: Sequence[int]) -> list[Gate]:
    a, b, quarters = piece
    return phase_gates(wires[a], 2 * quarters) if a == b else [Gate("cz", (wires[a], wires[b]))]


def network_gates(
    phases: Signed, inputs: Sequence[int], wires: Sequence[int], effort: SynthesisEffort
) -> list[Gate]:
    """The phases are on the wires as they end. At the start, `wires[i]` holds `inputs[i]`.

    The other wires must start in |+>, since what they hold is left open.
    """
    steps = list(parity_network(phases.terms, inputs, len(wires), effort.tries))
    cnots, placed = [on for term, on in steps if term is None], Placed()
    last = quadratic_gates(phases.residue, wires)
    if effort.slides and (whole := sum(len(gate.qubits) - 1 for gate in last)):
        spread = place_czs(phases.residue, cnots, effort.slides)
        if czs_in(spread) < whole:
            last, placed = [], spread
    gates, passed = [g for piece in placed.get(0, ()) for g in _piece_gates(piece, wires)], 0
    for term, on in steps:
        gates.append(
            Gate("cx" if term is None else phases.names[term], tuple([wires[i] for i in on]))
        )
        if term is None and (passed := passed + 1) in placed:
            gates += [gate for piece in placed[passed] for gate in _piece_gates(piece, wires)]
    return gates[::-1] + last


def diagonal_gates(
    phases: dict[int, int],
    decomposition: Decomposition,
    wires: Sequence[int],
    effort: SynthesisEffort,
) -> list[Gate]:
    """Exactly the phases, given a decomposition of their tensor. Variable `i` is on `wires[i]`."""
    factors = [*phases, *(factor for term in decomposition.terms for factor in term)]
    used, compact = list(gf2.bits(reduce(or_, factors, 0))), [0] * decomposition.dimension
    for i, variable in enumerate(used):
        compact[variable] = 1 << i
    owed = ((gf2.combine(compact, parity), eighths) for parity, eighths in phases.items())
    own = signed(owed, decomposition.mapped(compact, len(used)))
    return (
        network_gates(own, [1 << i for i in range(len(used))], [wires[i] for i in used], effort)
        if used
        else []
    )
