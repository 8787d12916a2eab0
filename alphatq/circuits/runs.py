"""Finds the runs of adjacent gates that are under one condition."""

from collections.abc import Iterable, Iterator

from alphatq.circuits.circuit import Condition, Gate


def condition_runs(gates: Iterable[Gate]) -> Iterator[tuple[Condition | None, list[Gate]]]:
    """The gates in order, grouped so that testing a group's condition once means the same.

    So a gate that writes one of its condition's bits is the last of its group.
    """
    condition: Condition | None = None
    run: list[Gate] = []
    rewritten = False
    for gate in gates:
        if run and (rewritten or gate.condition != condition):
            yield condition, run
            run = []
        condition = gate.condition
        run.append(gate)
        rewritten = condition is not None and any(bit in condition.bits for bit in gate.bits)
    if run:
        yield condition, run
