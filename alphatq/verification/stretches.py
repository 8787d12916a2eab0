"""Rule *equal stretches*: compares wide or much-measured circuits only where they differ.

Stretches that are equal for every state of the qubits, bits and variables make the circuits equal.
A stretch that differs says nothing unless all that is around it can be undone.
"""

from collections.abc import Callable
from dataclasses import replace

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import bits_used
from alphatq.circuits.expressions import Expression
from alphatq.circuits.gate_table import CLIFFORD_T, ROTATIONS
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import (
    between_anchors,
    with_anchors_in_order,
    without_common_ends,
)
from alphatq.verification.verdict import UnsupportedError, Verdict

Method = Callable[[list[Gate], list[Gate], int, Interface], Verdict]

_MOST_JOINED = 8


def _is_private(gate: Gate, shared: Interface) -> bool:
    return any(q >= shared.qubits for q in gate.qubits) or (
        gate.is_fence and max(bits_used(gate), default=-1) >= shared.bits
    )


def _is_plain_unitary(gate: Gate) -> bool:
    known = gate.name in CLIFFORD_T or gate.name in ROTATIONS
    return known and not gate.condition and not any(isinstance(p, Expression) for p in gate.params)


def compare_middles(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface, method: Method
) -> Verdict:
    """Leaves out the gates that both circuits begin or end with."""
    outer = without_common_ends(first, second, _is_plain_unitary)
    inner = without_common_ends(*outer, lambda gate: True)
    if len(inner[0]) < len(outer[0]):
        try:
            if verdict := method(*inner, qubits, shared.in_the_middle()):
                return verdict
        except UnsupportedError:
            pass
    if len(outer[0]) == len(first):
        raise UnsupportedError("")
    verdict = method(*outer, qubits, shared)
    return replace(verdict, witness=verdict.witness and replace(verdict.witness, at="difference"))


def compare_between_anchors(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface, method: Method
) -> Verdict:
    """Cuts both circuits at what they have in common that is not a known unitary."""
    if any(_is_private(gate, shared) for gate in second):
        raise UnsupportedError("")

    def is_anchor(gate: Gate) -> bool:
        return not _is_plain_unitary(gate)

    first, second = with_anchors_in_order(first, second, is_anchor)
    anchors = list(filter(is_anchor, first))
    if not anchors or anchors != list(filter(is_anchor, second)):
        raise UnsupportedError("")
    verdicts, left, right, joined = [], list[Gate](), list[Gate](), 0
    stretches = between_anchors(first, is_anchor), between_anchors(second, is_anchor)
    for ours, theirs, anchor in zip(*stretches, [*anchors, None], strict=True):
        left, right = left + ours, right + theirs
        middles = without_common_ends(left, right, _is_plain_unitary)
        verdict = method(*middles, qubits, shared.in_the_middle()) if any(middles) else None
        if verdict is None or verdict:
            verdicts += [verdict] if verdict else []
            left, right, joined = [], [], 0
        elif anchor is None or joined == _MOST_JOINED:
            raise UnsupportedError("they differ between two of the gates that they share")
        else:
            left, right, joined = [*left, anchor], [*right, anchor], joined + 1
    phases = [verdict.global_phase for verdict in verdicts if verdict.global_phase is not None]
    weakest = next((v for v in verdicts if v.method == "sampled"), Verdict("equivalent", "proved"))
    return replace(weakest, global_phase=sum(phases) if len(phases) == len(verdicts) else None)
