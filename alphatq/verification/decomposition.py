"""The verifier's own ladder for an X with many controls (Barenco et al. 1995, lemmas 7.2, 7.3).

The optimiser has another. Where the two disagree, a proof fails.
"""

from collections.abc import Sequence

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.single_rotations import in_single_rotations


def _staircase(controls: Sequence[int], target: int, borrowed: Sequence[int]) -> list[Gate]:
    """Adds the product of the controls to the target, and leaves changes on the borrowed qubits."""
    wires = [controls[0], *borrowed[: len(controls) - 2], target]
    steps = [
        flip((controls[i], wires[i - 1]) if i > 1 else controls[:2], wires[i])
        for i in range(1, len(controls))
    ]
    return steps[:0:-1] + steps


def toffoli_ladder(controls: Sequence[int], target: int, borrowed: Sequence[int]) -> list[Gate]:
    if len(controls) <= 2:
        return [flip(controls, target)]
    if len(borrowed) >= len(controls) - 2:
        undo = _staircase(controls[:-1], borrowed[len(controls) - 3], borrowed)
        return _staircase(controls, target, borrowed) + undo
    middle = (len(controls) + 1) // 2
    first, second, spare = controls[:middle], controls[middle:], borrowed[0]
    toggle = toffoli_ladder(first, spare, [*second, target])
    use = toffoli_ladder([*second, spare], target, first)
    return [*toggle, *use, *toggle, *use]


def decomposed(circuit: Circuit, borrow: bool = True) -> Circuit:
    """The circuit with no multi-controlled gate."""
    return decompose_multi_controlled(circuit, borrow=borrow, ladder=toffoli_ladder)


def with_single_rotations(circuit: Circuit) -> Circuit:
    return in_single_rotations(circuit, toffoli_ladder)
