"""Statements that run many times alike: they are run once, and kept as a loop or copied."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from alphatq.circuits.control import enclosed
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.unitaries import PlacedGate, looped, product
from alphatq.formats.qasm.draft import Item, Use, built
from alphatq.formats.qasm.machine import COUNTER, Machine


def _as_one_use(once: Sequence[Item], times: int) -> Use | None:
    """For a long loop within a gate's definition."""
    parts = [(item.gate, item.qubits) for item in once if isinstance(item, Use)]
    body = product(1 + max((q for _, qubits in parts for q in qubits), default=-1), parts)
    if len(parts) < len(once) or body.unrolled_size * times <= SMALL:
        return None
    return Use(looped(body, times), tuple(range(body.qubits)))


@contextmanager
def repeating(machine: Machine, times: int) -> Iterator[None]:
    """What is added to the circuit meanwhile runs so many times."""
    draft, repeated = machine.draft, machine.repeated_gates
    items, start, size = draft.levels[-1], len(draft.levels[-1]), draft.size
    yield
    if times == 1 or not (once := items[start:]):
        return
    size = max(draft.size - size, len(once))
    if machine.keeps_repetitions and not machine.in_gate:
        machine.count_repeated((size + machine.repeated_gates - repeated) * (times - 1))
        del items[start:]
        draft.promise(1, lambda: [enclosed("for", COUNTER, [built(once)], range(times))])
    elif machine.keeps_repetitions and (use := _as_one_use(once, times)):
        items[start:] = [use]
    else:
        draft.grow(size * (times - 1))
        items += once * (times - 1)


def parts_of_a_definition(machine: Machine, uses: Sequence[Use]) -> Iterator[PlacedGate]:
    """Equal calls in a row become a loop if they are long, as in gates that double each other."""
    for (gate, qubits), run in groupby((use.gate, use.qubits) for use in uses):
        times = len(list(run))
        if machine.keeps_repetitions and times > 1 and times * gate.unrolled_size > SMALL:
            gate, times = looped(gate, times), 1
        yield from [(gate, qubits)] * times
