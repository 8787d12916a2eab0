"""A circuit as segments, calls and counted loops, which is never unrolled to be looked at."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

from alphatq.circuits.calls import (
    LEAST_CALLED,
    every_gate,
    has_calls,
    inlined,
    inlined_size,
    routines_in,
    with_gates,
    with_routines_changed,
)
from alphatq.circuits.circuit import Circuit, Gate, Routine, unused_name
from alphatq.circuits.control import expressions_of, loop_of, trip_count, walk
from alphatq.circuits.inlining import SMALL, with_useful_calls
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.repeats import repeats_in

LONGEST_BODY = 2_000_000
"""The most gates that several turns are unrolled into."""
_SMALL_INNER = 2_000
"""A loop of so many gates is unrolled within another, or beside a long one."""
_LEAST_GAIN = 5
"""A long circuit is worked on by its loops or calls if they make it so many times shorter."""
LONGEST_COMPETING = 200_000
"""So many gates are optimised both by their calls and with those written out."""
_GAIN_WITH_NO_RIVAL = 50
"""Past that, short routines would lose too much at their ends."""

Segment = tuple[Gate, ...]
"""Gates with no loop among them. In an outline, a call is a segment by itself."""


class Loops(Enum):
    """Which of a text's loops and calls stay, beside loops that a measurement or an input ends."""

    UNROLLED = auto()
    LONG = auto()
    """Those whose turns are all alike, if they make a long and repetitive circuit."""
    REPEATED = auto()
    """Those whose turns are all alike, if the circuit then `has_an_outline`."""
    LITERAL = auto()
    """All, and no assignment is worked out."""

    @property
    def least_called(self) -> int | None:
        """A definition of so many gates is read as a call."""
        return {Loops.UNROLLED: None, Loops.LITERAL: 1}.get(self, LEAST_CALLED)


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


def call_in(part: Segment | Repetition) -> Gate | None:
    if isinstance(part, Repetition) or len(part) != 1:
        return None
    return part[0] if part[0].name == "call" else None


def unrolled_size(outline: Outline) -> int:
    def size(part: Segment | Repetition) -> int:
        if isinstance(part, Repetition):
            return part.size
        return call.routine.size if (call := call_in(part)) else len(part)

    return sum(map(size, outline))


def segments_of(outline: Outline, runs: int = 1) -> Iterator[tuple[Segment, int]]:
    """In order, each with how often it runs. No routine is entered."""
    for part in outline:
        if isinstance(part, Repetition):
            yield from segments_of(part.body, runs * part.times)
        else:
            yield part, runs


def unrolled(outline: Outline) -> list[Gate]:
    gates: list[Gate] = []
    for part in outline:
        if isinstance(part, Repetition):
            gates += unrolled(part.body) * part.times
        else:
            gates += _unrolled_gates(inlined(part)) if call_in(part) else part
    return gates


def _unrolled_gates(gates: list[Gate]) -> list[Gate]:
    return unrolled(literal_outline(gates)) if any(g.name == "for" for g in gates) else gates


def joined(parts: Iterable[Segment | Repetition]) -> Outline:
    """With no two segments side by side, and nothing empty."""
    result: list[Segment | Repetition] = []
    kept = (part for part in parts if unrolled_size((part,)))
    for is_apart, group in groupby(kept, lambda p: isinstance(p, Repetition) or bool(call_in(p))):
        run = tuple(group)
        result += run if is_apart else [tuple(unrolled(run))]
    return tuple(result)


def _is_plain(gate: Gate) -> bool:
    if any(v.role == "loop" for value in expressions_of(gate) for v in value.variables()):
        return gate.name == "for" and gate.condition is None
    return gate.name not in ("break", "continue", "pragma") and (
        gate.payload is None or isinstance(gate.payload, str | Routine)
    )


def has_loops(circuit: Circuit) -> bool:
    return any(gate.name == "for" for gate in circuit.gates if gate.payload is not None)


def has_structure(circuit: Circuit) -> bool:
    return has_loops(circuit) or has_calls(circuit)


def has_an_outline(circuit: Circuit) -> bool:
    """Whether it has no control flow but calls, conditions, and loops that ignore the counter."""
    if circuit.assumed.discarded or circuit.kickmix is not None:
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


def _parts(gates: Sequence[Gate], parts_of_a_loop: Callable[[Gate], Outline]) -> Outline:
    parts: list[Segment | Repetition] = []
    for is_apart, run in groupby(gates, lambda gate: gate.name in ("for", "call")):
        if not is_apart:
            parts.append(tuple(run))
            continue
        for gate in run:
            parts += parts_of_a_loop(gate) if gate.name == "for" else [(gate,)]
    return joined(parts)


def _as_written(gates: Sequence[Gate], keeps_all: bool) -> Outline:
    return _parts(gates, lambda loop: _loop_or_gates(loop, keeps_all))


def literal_outline(gates: Sequence[Gate]) -> Outline:
    """With every loop as it stands."""
    return _parts(gates, lambda g: (Repetition(literal_outline(g.bodies[0]), trip_count(g)),))


def _rolled(segment: Segment) -> Iterator[Segment | Repetition]:
    done = 0
    for start, period, times in repeats_in(segment) if len(segment) > _SMALL_INNER else ():
        yield from (segment[done:start], Repetition((segment[start : start + period],), times))
        done = start + period * times
    yield segment[done:]


def _with_repeats_rolled(outline: Outline) -> Outline:
    parts = ([part] if isinstance(part, Repetition) else _rolled(part) for part in outline)
    return joined(chain.from_iterable(parts))


def _with_routines(gates: Sequence[Gate], change: Callable[[list[Gate]], Outline]) -> list[Gate]:
    def changed(routine: Routine) -> Routine:
        return with_gates(routine, gates_of(change(routine.circuit.gates)))

    return with_routines_changed(gates, changed)


def outline_of(circuit: Circuit, keeps_all: bool, keeps_calls: bool = False) -> Outline:
    """For a circuit that `has_an_outline`. Short loops are unrolled, unless they are outermost and
    it `keeps_all`. Gates that were written out again and again become a loop too."""
    if keeps_calls:
        gates = _with_routines(
            with_useful_calls(circuit.gates),
            lambda own: _with_repeats_rolled(_as_written(own, keeps_all=False)),
        )
        return _with_repeats_rolled(_as_written(gates, keeps_all))
    outline = _as_written(inlined(circuit.gates), keeps_all)
    if unrolled_size(outline) <= SMALL and not keeps_all:
        return joined([tuple(unrolled(outline))])
    return _with_repeats_rolled(outline)


def written_size(outline: Outline) -> int:
    """With the body of each loop and of each routine once."""
    gates = [gate for segment, _ in segments_of(outline) for gate in segment]
    return len(gates) + sum(1 for each in routines_in(gates) for _ in walk(each.circuit.gates))


def is_repetitive(outline: Outline) -> bool:
    return unrolled_size(outline) >= _LEAST_GAIN * max(written_size(outline), 1)


def calls_pay(circuit: Circuit) -> bool:
    """Whether its calls make a long circuit much shorter than its loops alone do."""
    if (size := inlined_size(circuit.gates)) <= SMALL or not has_calls(circuit):
        return False
    has_a_choice = LONGEST_COMPETING < size <= LIMITS["expanded gates"]
    gain = _GAIN_WITH_NO_RIVAL if has_a_choice else _LEAST_GAIN
    return size >= gain * written_size(literal_outline(with_useful_calls(circuit.gates)))


def with_loops_turned(outline: Outline, choose: Callable[[Segment, int], Turning]) -> Outline:
    """`choose` is asked about each innermost loop, those of the routines first."""
    gates = _with_routines(gates_of(outline), lambda own: _turned(literal_outline(own), choose))
    return _turned(literal_outline(gates), choose)


def _turned(outline: Outline, choose: Callable[[Segment, int], Turning]) -> Outline:
    """`(AB)^n` is `A (BA)^(n-1) B`."""
    parts: list[Segment | Repetition] = []
    for part in outline:
        if not isinstance(part, Repetition):
            parts.append(part)
        elif len(part.body) > 1 or isinstance(body := part.body[0], Repetition) or call_in(body):
            parts.append(Repetition(_turned(part.body, choose), part.times))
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
    return joined(parts)


def with_segments(outline: Outline, segments: Iterator[Segment]) -> Outline:
    """The same loops around other segments."""
    return joined(
        Repetition(with_segments(part.body, segments), part.times)
        if isinstance(part, Repetition)
        else next(segments)
        for part in outline
    )


def without_counters(circuit: Circuit, gates: list[Gate]) -> Circuit:
    """The circuit's wires and variables, for gates that have no loop."""
    variables = tuple(variable for variable in circuit.variables if variable.role != "loop")
    return replace(circuit, gates=gates, variables=variables)


def gates_of(outline: Outline, taken: Sequence[str] = (), depth: int = 0) -> list[Gate]:
    """The counters get names that are not `taken`."""
    gates: list[Gate] = []
    for part in outline:
        if isinstance(part, Repetition):
            body, counter = gates_of(part.body, taken, depth + 1), f"turn{depth}"
            gates.append(loop_of(body, part.times, unused_name(counter, taken)))
        else:
            gates += part
    return gates


def with_outline(circuit: Circuit, outline: Outline) -> Circuit:
    """The circuit with these gates and loops in the place of its own."""
    circuit = without_counters(circuit, [])
    gates = gates_of(outline, circuit.names)
    loops = walk(gate for gate in gates if gate.name == "for")
    counters = dict.fromkeys(gate.subject.detail for gate in loops if gate.name == "for")
    return replace(circuit, gates=gates, variables=(*circuit.variables, *counters))


def with_calls_inlined(circuit: Circuit) -> Circuit:
    if not has_calls(circuit):
        return circuit
    return with_outline(circuit, literal_outline(inlined(circuit.gates)))


def each_body_once(circuit: Circuit) -> Circuit:
    """All the kinds of gates that its unrolling has, if it has an outline."""
    if not (has_structure(circuit) and has_an_outline(circuit)):
        return circuit
    gates = [gate for gate, _ in every_gate(circuit.gates) if gate.name not in ("for", "call")]
    return without_counters(circuit, gates)
