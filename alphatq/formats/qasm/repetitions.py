"""Statements that run many times alike: they are run once, and kept as a loop or copied."""

from collections.abc import Iterator
from contextlib import contextmanager

from alphatq.circuits.control import enclosed
from alphatq.circuits.expressions import of_variable
from alphatq.circuits.faults import check_size
from alphatq.circuits.loops import counter_named
from alphatq.formats.qasm.draft import built
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.memory import SLOT_MARK


@contextmanager
def repeating(machine: Machine, times: int) -> Iterator[None]:
    """What is added to the circuit meanwhile runs so many times."""
    draft, repeated = machine.draft, machine.repeated_gates
    items, start, size = draft.levels[-1], len(draft.levels[-1]), draft.size
    yield
    if times == 1 or not (once := items[start:]):
        return
    size = max(draft.size - size, len(once))
    if not machine.keeps_repetitions or machine.in_gate:
        draft.grow(size * (times - 1))
        items += once * (times - 1)
        return
    machine.repeated_gates += (size + machine.repeated_gates - repeated) * (times - 1)
    check_size("gates in all the turns of loops", machine.repeated_gates)
    counter = of_variable(counter_named(f"turn{SLOT_MARK}"))
    del items[start:]
    draft.promise(1, lambda: [enclosed("for", counter, [built(once)], range(times))])
