"""Rule *disjoint wires*: reorders gates that share no qubit, bit or variable."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import bits_used, escapes, expressions_of, variables_used, walk
from alphatq.verification.interface import Interface

Pair = tuple[list[Gate], list[Gate]]


def touches_everything(gate: Gate) -> bool:
    """Whether the gate may act on any wire, or decide whether the later gates run at all."""
    if gate.payload is None:
        return escapes(gate)
    return escapes(gate) or any(
        part.name == "pragma" or (part.foreign and not part.foreign.is_gate)
        for part in walk([gate])
    )


class Wires:
    """The wires of two circuits' gates: `q` for a qubit, `~b` for a bit, and variables.

    What neither circuit writes orders nothing, and is left out.
    """

    def __init__(self, first: Sequence[Gate], second: Sequence[Gate]) -> None:
        self._written = {bit for gates in (first, second) for gate in gates for bit in gate.bits}
        self._changing: set[Hashable] = set()
        for gate in walk(g for gates in (first, second) for g in gates if g.is_fence):
            if gate.name == "store" and gate.store.target:
                self._changing |= gate.store.target.variables()
            for value in expressions_of(gate):
                self._changing.update(v for v in value.variables() if v.role == "extern")
        self._qubits = {q for gates in (first, second) for gate in gates for q in gate.qubits}

    def of(self, gate: Gate) -> Sequence[Hashable]:
        if not gate.is_fence:
            return gate.qubits
        if touches_everything(gate):
            return [*self._qubits, *(~bit for bit in self._written), *self._changing, "extern", ""]
        bits = self._written & bits_used(gate) if self._written else ()
        variables = self._changing & variables_used(gate) if self._changing else set()
        shared = {"extern" if v.role == "extern" else v for v in variables}  # type: ignore[attr-defined]
        return [*gate.qubits, *(~bit for bit in bits), *shared]


def _numbered(gates: Sequence[Gate]) -> list[tuple[Gate, int]]:
    counters: dict[Gate, Iterator[int]] = defaultdict(count)
    return [(gate, next(counters[gate])) for gate in gates]


def _in_order(gates: list[Gate], rank: dict[int, int], wires: Wires) -> list[Gate]:
    """The ranked gates come in their order if they can, and the others as early as they can."""
    last: dict[Hashable, int] = {}
    waits, followers = [0] * len(gates), [list[int]() for _ in gates]
    for i, gate in enumerate(gates):
        for wire in wires.of(gate):
            if wire in last:
                waits[i] += 1
                followers[last[wire]].append(i)
            last[wire] = i
    ready = sorted((rank.get(i, -1), i) for i in range(len(gates)) if not waits[i])
    ordered = []
    while ready:
        _, i = heapq.heappop(ready)
        ordered.append(gates[i])
        for follower in followers[i]:
            waits[follower] -= 1
            if not waits[follower]:
                heapq.heappush(ready, (rank.get(follower, -1), follower))
    return ordered


def with_anchors_in_order(
    first: list[Gate], second: list[Gate], is_anchor: Callable[[Gate], bool]
) -> Pair:
    """Both circuits, with their anchors in the first's order if they can be."""
    wires = Wires(first, second)
    turns = {key: i for i, key in enumerate(_numbered(list(filter(is_anchor, first))))}

    def ordered(gates: list[Gate]) -> list[Gate]:
        places = [i for i, gate in enumerate(gates) if is_anchor(gate)]
        keys = _numbered([gates[i] for i in places])
        rank = {i: turns.get(key, 0) for i, key in zip(places, keys, strict=True)}
        return _in_order(gates, rank, wires)

    return ordered(first), ordered(second)


def between_anchors(gates: list[Gate], is_anchor: Callable[[Gate], bool]) -> list[list[Gate]]:
    """The stretches before, between and after the anchors."""
    stretches: list[list[Gate]] = [[]]
    for gate in gates:
        if is_anchor(gate):
            stretches.append([])
        else:
            stretches[-1].append(gate)
    return stretches


class _Waiting:
    """Gates of both circuits that are put off, in groups that share no wire."""

    def __init__(self, wires: Wires) -> None:
        self._wires, self._clock = wires, count()
        self._groups: dict[Hashable, tuple[list[Hashable], list[tuple[int, int, Gate]]]] = {}

    def add(self, side: int, gate: Gate) -> None:
        wires = self._wires.of(gate)
        groups = [self._groups.setdefault(wire, ([wire], [])) for wire in wires]
        largest = max(groups, key=lambda group: len(group[0]) + len(group[1]))
        for wire in wires:
            if (group := self._groups[wire]) is not largest:
                largest[0].extend(group[0])
                largest[1].extend(group[1])
                self._groups.update(dict.fromkeys(group[0], largest))
        largest[1].append((next(self._clock), side, gate))

    def release(self, anchor: Gate | None, into: Pair) -> None:
        """The groups that the anchor touches, or with no anchor all."""
        for wire in list(self._groups) if anchor is None else self._wires.of(anchor):
            members, gates = self._groups.get(wire, ([], []))
            for _, side, gate in sorted(gates):
                into[side].append(gate)
            for member in members:
                del self._groups[member]


def with_gates_late(
    first: list[Gate], second: list[Gate], is_anchor: Callable[[Gate], bool]
) -> Pair:
    """Two circuits with the same anchors. Their other gates wait for an anchor that needs them."""
    waiting = _Waiting(Wires(first, second))
    result: Pair = [], []
    stretches = (between_anchors(gates, is_anchor) for gates in (first, second))
    for anchor, *sides in zip([*filter(is_anchor, first), None], *stretches, strict=True):
        for side, gates in enumerate(sides):
            for gate in gates:
                waiting.add(side, gate)
        waiting.release(anchor, result)
        for gates in result if anchor else ():
            gates.append(anchor)
    return result


def without_common_start(
    first: list[Gate], second: list[Gate], may_go: Callable[[Gate], bool]
) -> Pair:
    """Takes from both circuits the gates that both can begin with."""
    wires, sides = Wires(first, second), (first, second)
    queues: dict[Hashable, tuple[deque[int], deque[int]]] = defaultdict(lambda: (deque(), deque()))
    for side, gates in enumerate(sides):
        for i, gate in enumerate(gates):
            for wire in wires.of(gate):
                queues[wire][side].append(i)
    gone: tuple[set[int], set[int]] = set(), set()
    pending = list(queues)
    while pending:
        left, right = queues[pending.pop()]
        if not (left and right and first[left[0]] == second[right[0]] and may_go(first[left[0]])):
            continue
        heads, touched = (left[0], right[0]), wires.of(first[left[0]])
        if all(queues[wire][side][0] == heads[side] for wire in touched for side in (0, 1)):
            for side in (0, 1):
                gone[side].add(heads[side])
                for wire in touched:
                    queues[wire][side].popleft()
            pending += touched
    rest = [[g for i, g in enumerate(sides[side]) if i not in gone[side]] for side in (0, 1)]
    return rest[0], rest[1]


def without_common_ends(
    first: list[Gate], second: list[Gate], may_go: Callable[[Gate], bool]
) -> Pair:
    first, second = without_common_start(first, second, may_go)
    first, second = without_common_start(first[::-1], second[::-1], may_go)
    return first[::-1], second[::-1]


def without_equal_lone_qubits(first: list[Gate], second: list[Gate]) -> Pair:
    """Leaves out the qubits that have only Clifford+T gates of their own, the same in both."""
    if any(map(touches_everything, first + second)):
        return first, second
    joined: set[int] = set()
    names: tuple[dict[int, list[str]], ...] = defaultdict(list), defaultdict(list)
    for own, gates in zip(names, (first, second), strict=True):
        for gate in gates:
            if len(gate.qubits) == 1 and not gate.is_fence:
                own[gate.qubits[0]].append(gate.name)
            else:
                joined.update(gate.qubits)
    lone = {q for q, own in names[0].items() if q not in joined and own == names[1].get(q)}
    rest = [[gate for gate in gates if lone.isdisjoint(gate.qubits)] for gates in (first, second)]
    return rest[0], rest[1]


def without_readout(
    gates: list[Gate], shared: Interface, among: set[Gate] | None = None
) -> tuple[list[Gate], set[Gate]]:
    """Splits off the measurements of shared qubits into shared bits that nothing follows."""
    body, readout, touched, wires = [], set(), set[Hashable](), Wires(gates, [])
    for gate in reversed(gates):
        if (
            gate.name == "measure"
            and not gate.condition
            and gate.qubits[0] < shared.qubits
            and gate.bits[0] < shared.bits
            and touched.isdisjoint(wires.of(gate))
            and (among is None or gate in among)
        ):
            readout.add(gate)
        else:
            body.append(gate)
        touched.update(wires.of(gate))
    return body[::-1], readout
