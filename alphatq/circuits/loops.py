"""A circuit as straight segments and counted loops, which is never unrolled to be looked at."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

from alphatq.circuits.arithmetic import Type
from alphatq.circuits.circuit import Circuit, Gate, unused_name
from alphatq.circuits.control import enclosed, expressions_of, trip_count, walk
from alphatq.circuits.expressions import Variable, of_variable
from alphatq.circuits.repeats import repeats_in

SMALL = 20_000
"""So many gates are worked on unrolled."""
LONGEST_BODY = 2_000_000
"""The most gates that several turns are unrolled into."""
_SMALL_INNER = 2_000
"""A loop of so many gates is unrolled within another, or beside a long one."""
_LEAST_GAIN = 5
"""A long circuit is worked on by its loops if they make it so many times shorter."""
_COUNTER = Type("int", 64)

Segment = tuple[Gate, ...]


class Loops(Enum):
    """Which of a text's loops stay, beside those that a measurement or an input can leave."""

    UNROLLED = auto()
    LONG = auto()
    """Those whose turns are all alike, if they make a long and repetitive circuit."""
    REPEATED = auto()
    """Those whose turns are all alike, if the circuit then `has_an_outline`."""
    LITERAL = auto()
    """All, and no assignment is worked out."""


@dataclass(frozen=True, eq=False)
class Repetition:
    body: tuple[Segment | Repetition, ...]
    times: int

    @cached_property
    def size(self) -> int:
        return self.times * unrolled_size(self.body)


Outline = tuple[Segment | Repetition, ...]


class Turning(NamedTuple):
    """How a loop around one segment is written anew."""

    cut: int = 0
    """The new body starts at this gate of the old one."""
    factor: int = 1
    """It holds so many of the old turns."""


def unrolled_size(outline: Outline) -> int:
    return sum(part.size if isinstance(part, Repetition) else len(part) for part in outline)


def segments_of(outline: Outline, runs: int = 1) -> Iterator[tuple[Segment, int]]:
    """In order, each with how often it runs."""
    for part in outline:
        if isinstance(part, Repetition):
            yield from segments_of(part.body, runs * part.times)
        else:
            yield part, runs


def unrolled(outline: Outline) -> list[Gate]:
    gates: list[Gate] = []
    for part in outline:
        gates += unrolled(part.body) * part.times if isinstance(part, Repetition) else part
    return gates


def _joined(parts: Iterable[Segment | Repetition]) -> Outline:
    """With no two segments side by side, and nothing empty."""
    joined: list[Segment | Repetition] = []
    kept = (part for part in parts if unrolled_size((part,)))
    for is_loop, group in groupby(kept, lambda part: isinstance(part, Repetition)):
        run = tuple(group)
        joined += run if is_loop else [tuple(unrolled(run))]
    return tuple(joined)


def _is_plain(gate: Gate) -> bool:
    if any(v.role == "loop" for value in expressions_of(gate) for v in value.variables()):
        return gate.name == "for" and gate.condition is None
    return gate.name not in ("break", "continue", "pragma") and (
        gate.payload is None or isinstance(gate.payload, str)
    )


def has_loops(circuit: Circuit) -> bool:
    return any(gate.name == "for" for gate in circuit.gates if gate.payload is not None)


def has_an_outline(circuit: Circuit) -> bool:
    """Whether its only control flow is loops that ignore their counters, and conditions."""
    if circuit.local_bits or circuit.assumed.discarded or circuit.kickmix is not None:
        return False
    suspects = (gate for gate in circuit.gates if gate.params or gate.payload is not None)
    return not circuit.assumed.keeps_branch_phases and all(map(_is_plain, walk(suspects)))


def _loop_or_gates(gate: Gate, keeps_all: bool) -> Outline:
    body, times = _as_written(gate.bodies[0], keeps_all=False), trip_count(gate)
    body = _with_repeats_rolled(body)
    if len(body) == 1 and isinstance(inner := body[0], Repetition):
        body, times = inner.body, times * inner.times
    if not (loop := Repetition(body, times)).size:
        return ()
    return (loop,) if times > 1 and (keeps_all or loop.size > _SMALL_INNER) else body * times


def _as_written(gates: Sequence[Gate], keeps_all: bool) -> Outline:
    parts: list[Segment | Repetition] = []
    for is_loop, run in groupby(gates, lambda gate: gate.name == "for"):
        if is_loop:
            parts += (part for gate in run for part in _loop_or_gates(gate, keeps_all))
        else:
            parts.append(tuple(run))
    return _joined(parts)


def _rolled(segment: Segment) -> Iterator[Segment | Repetition]:
    done = 0
    for start, period, times in repeats_in(segment) if len(segment) > _SMALL_INNER else ():
        yield from (segment[done:start], Repetition((segment[start : start + period],), times))
        done = start + period * times
    yield segment[done:]


def _with_repeats_rolled(outline: Outline) -> Outline:
    parts = ([part] if isinstance(part, Repetition) else _rolled(part) for part in outline)
    return _joined(chain.from_iterable(parts))


def outline_of(circuit: Circuit, keeps_all: bool) -> Outline:
    """For a circuit that `has_an_outline`. Short loops are unrolled, unless they are outermost and
    it `keeps_all`. Gates that were written out again and again become a loop too."""
    outline = _as_written(circuit.gates, keeps_all)
    if unrolled_size(outline) <= SMALL and not keeps_all:
        return _joined([tuple(unrolled(outline))])
    return _with_repeats_rolled(outline)


def is_repetitive(outline: Outline) -> bool:
    written = sum(len(segment) for segment, _ in segments_of(outline))
    return unrolled_size(outline) >= _LEAST_GAIN * max(written, 1)


def with_loops_turned(outline: Outline, choose: Callable[[Segment, int], Turning]) -> Outline:
    """`choose` is asked about each innermost loop. `(AB)^n` is `A (BA)^(n-1) B`."""
    parts: list[Segment | Repetition] = []
    for part in outline:
        if not isinstance(part, Repetition):
            parts.append(part)
        elif len(part.body) > 1 or isinstance(body := part.body[0], Repetition):
            parts.append(Repetition(with_loops_turned(part.body, choose), part.times))
        else:
            cut, factor = choose(body, part.times)
            first, second = body[:cut], body[cut:]
            times, rest = divmod(part.times - bool(first), factor)
            loop = Repetition(((second + first) * factor,), times)
            parts += [
                first,
                *(loop.body if times == 1 else [loop]),
                second if first else (),
                body * rest,
            ]
    return _joined(parts)


def with_segments(outline: Outline, segments: Iterator[Segment]) -> Outline:
    """The same loops around other segments."""
    return _joined(
        Repetition(with_segments(part.body, segments), part.times)
        if isinstance(part, Repetition)
        else next(segments)
        for part in outline
    )


def without_counters(circuit: Circuit, gates: list[Gate]) -> Circuit:
    """The circuit's wires and variables, for gates that have no loop."""
    variables = tuple(variable for variable in circuit.variables if variable.role != "loop")
    return replace(circuit, gates=gates, variables=variables)


def counter_named(name: str) -> Variable:
    return Variable(name, _COUNTER, "loop")


def with_outline(circuit: Circuit, outline: Outline) -> Circuit:
    """The circuit with these gates and loops in the place of its own."""
    circuit, counters = without_counters(circuit, []), list[Variable]()

    def gates_of(parts: Outline, depth: int) -> Iterator[Gate]:
        for part in parts:
            if not isinstance(part, Repetition):
                yield from part
                continue
            if depth == len(counters):
                counters.append(counter_named(unused_name(f"turn{depth}", circuit.names)))
            body = gates_of(part.body, depth + 1)
            yield enclosed("for", of_variable(counters[depth]), [body], range(part.times))

    gates = list(gates_of(outline, 0))
    return replace(circuit, gates=gates, variables=(*circuit.variables, *counters))


def literal_outline(gates: Sequence[Gate]) -> Outline:
    """With every loop as it stands."""
    return _joined(
        Repetition(literal_outline(gate.bodies[0]), trip_count(gate))
        if gate.name == "for"
        else (gate,)
        for gate in gates
    )
