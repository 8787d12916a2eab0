"""A block whose Hadamards are all teleported, in the basis in which its wires end.

Each Hadamard's output is a further variable, in |+>, and its input is measured in X. Outcome 1 acts
as a flip of that variable, which Paulis and a diagonal Clifford on the later wires undo.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alphatq.compilation.measurement_basis import Basis, anneal_measurement_basis
from alphatq.compilation.program import Block
from alphatq.tensors import gf2


def skeleton_form(block: Block, qubits: int) -> tuple[list[int], list[tuple[int, int]]]:
    """The parity that each wire ends with, and the phases of the block and of its skeleton.

    Wire `q` is the stage's qubit `q`. The wires after those are measured, in their order.
    """
    wires, phases = [1 << q for q in range(qubits)], list(block.phases.items())
    for gate in block.skeleton:
        held = wires[q := gate.qubits[0]]
        if gate.name == "cx":
            wires[gate.qubits[1]] ^= held
        elif gate.name == "s":
            phases.append((held, 2))
        else:
            wires[q] = 1 << len(wires)
            phases += [(held, 2), (wires[q], 2), (held ^ wires[q], 6)]
            wires.append(held)
    return wires, phases


class Correction(NamedTuple):
    """What follows outcome 1, on wires that are yet to be measured or are kept."""

    flipped: list[int]
    wires: list[int]
    form: np.ndarray
    """The diagonal Clifford on `wires`, as `quadratic.py` has it."""


def _rows_of_corrections(
    phases: Sequence[tuple[int, int]], variables: list[int], qubits: int
) -> list[int]:
    """Flipping a variable leaves each phase `c·[a]` that involves it short of `2c·[a]`."""
    d = len(variables)
    rows = [0] * ((d - qubits) * d)
    for parity, eighths in phases:
        if eighths & 1:
            support = list(gf2.bits(point := gf2.combine(variables, parity)))
            for k in gf2.bits(parity >> qubits):
                for i in support:
                    rows[k * d + i] ^= point
    return rows


def _one_qubit_parts(
    phases: Sequence[tuple[int, int]], wires: Sequence[int], flips: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """For each flip and each wire: whether it takes an X, and its phase in quarters."""
    d, parities, variables = len(wires), [parity for parity, _ in phases], gf2.inverse(wires)
    flipped = gf2.to_matrix(flips, d)
    involved = gf2.matmul(flipped, gf2.to_matrix(parities, d).T)
    points = gf2.to_matrix([gf2.combine(variables, parity) for parity in parities], d)
    eighths = np.array([k for _, k in phases], np.float32)
    quarters = (involved * eighths @ points).astype(np.int64) % 4
    return gf2.matmul(flipped, gf2.to_matrix(wires, d).T), quarters


def _corrections(phases: Sequence[tuple[int, int]], basis: Basis) -> Iterator[Correction]:
    xs, quarters = _one_qubit_parts(phases, *map(gf2.from_words, (basis.wires, basis.flips)))
    h, d = xs.shape
    for k, own in enumerate(range(d - h, d)):
        rows = basis.forms[k * d : (k + 1) * d]
        xs[k, d - h : own + 1] = quarters[k, own] = 0
        used = np.flatnonzero(rows.any(axis=1) | quarters[k])
        form = gf2.to_matrix(gf2.from_words(rows[used]), d)[:, used].astype(np.int64)
        np.fill_diagonal(form, quarters[k, used])
        yield Correction(np.flatnonzero(xs[k]).tolist(), used.tolist(), form)


def end_basis(
    wires: list[int],
    phases: Sequence[tuple[int, int]],
    factors: Sequence[int],
    residue: np.ndarray,
    qubits: int,
    sweeps: int,
) -> tuple[list[int], list[Correction]]:
    """Each variable as a parity of the wires at the end, and the correction of each measurement.

    The basis is chosen for short corrections, for light `factors`, and for few CZs in `residue`.
    """
    d, variables = len(wires), gf2.inverse(wires)
    change = gf2.to_matrix(variables, d)
    last = gf2.from_matrix(gf2.matmul(change.T, gf2.matmul(residue % 2, change)))
    forms, flips = (
        _rows_of_corrections(phases, variables, qubits),
        [1 << k for k in range(qubits, d)],
    )
    xs, quarters = _one_qubit_parts(phases, wires, flips)
    rows = wires, flips, forms + last, gf2.from_matrix(xs), gf2.from_matrix(quarters >> 1)
    fetched = [gf2.combine(variables, factor) for factor in factors] + variables[:qubits]
    columns = gf2.to_words(gf2.transpose(fetched, d), len(fetched))
    anneal_measurement_basis(
        basis := Basis._make([*(gf2.to_words(each, d) for each in rows), columns]), sweeps
    )
    return gf2.inverse(gf2.from_words(basis.wires)), list(_corrections(phases, basis))
