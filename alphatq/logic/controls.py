"""Makes controls cheap: a block's are multiplied once, and a rotation is left with none."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from alphatq.circuits.builders import flip, sign
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep
from alphatq.circuits.expressions import scaled
from alphatq.circuits.gate_table import (
    CCZ_GATES,
    FLIPS,
    GATES,
    MULTI_CONTROLLED,
    MULTI_CONTROLLED_LOGIC,
    MULTI_CONTROLLED_ROTATIONS,
    SIGNS,
    UNITARIES,
)
from alphatq.circuits.grid import grid_eighths, phase_gates, rotation_gates
from alphatq.circuits.limits import check_limit
from alphatq.logic import tuning
from alphatq.logic.zeros import follow_zeros, keeps_values

_SHARING = CCZ_GATES | MULTI_CONTROLLED_LOGIC | {"mcp"}
"""The gates that can take an AND in the place of some controls."""


class Spares(NamedTuple):
    """The qubits that a gate may use besides its own."""

    clean: list[int]
    borrowed: list[int]
    """In any state, so the clean ones too."""


class SpareFinder:
    """Follows a circuit's zeros and measurements. Ancillas are numbered from `qubits` on."""

    def __init__(self, qubits: int, zeros: frozenset[int], room: int) -> None:
        self._qubits, self._zeros, self._room = qubits, set(zeros), room
        self._measured: set[int] = set()
        self._lowest_zeros = sorted(zeros)
        """A heap of all the zeros. It may also have repeats, and qubits that have since changed."""
        self._lowest_unmeasured, self._unseen = list[int](), iter(range(qubits))

    def step_over(self, gate: Gate) -> None:
        if gate.name == "measure":
            self._measured.add(gate.qubits[0])
        elif gate.name in ("reset", "clean"):
            heapq.heappush(self._lowest_zeros, gate.qubits[0])
        follow_zeros(self._zeros, [gate])

    def _first_zeros(self, count: int) -> list[int]:
        found: list[int] = []
        while self._lowest_zeros and len(found) < count:
            q = heapq.heappop(self._lowest_zeros)
            if q in self._zeros and found[-1:] != [q]:
                found.append(q)
        for q in found:
            heapq.heappush(self._lowest_zeros, q)
        return found

    def _first_unmeasured(self, count: int) -> list[int]:
        found = [q for q in self._lowest_unmeasured if q not in self._measured]
        further = (q for q in self._unseen if q not in self._measured)
        self._lowest_unmeasured = [*found, *islice(further, max(count - len(found), 0))]
        return self._lowest_unmeasured[:count]

    def beside(self, gate: Gate) -> Spares:
        """As many as the gate has qubits, and a few. A measured qubit is not borrowed."""
        most, own = len(gate.qubits) + 3, set(gate.qubits)
        ancillas = range(self._qubits, self._qubits + min(self._room, most))
        clean = [q for q in self._first_zeros(most + len(own)) if q not in own]
        others = [q for q in self._first_unmeasured(most + len(own)) if q not in own]
        return Spares([*clean[:most], *ancillas], [*others[:most], *ancillas])


def ancillas_in(runs: Iterable[Sequence[Gate]], qubits: int) -> int:
    """How many ancillas the runs take, where those are numbered from `qubits` on."""
    used = max((max(gate.qubits) + 1 for run in runs for gate in run), default=0)
    return max(used - qubits, 0)


def halved(gate: Gate) -> list[Gate]:
    """A controlled rotation in simpler gates, with its global phase (Barenco et al., lemma 5.4).

    A rotation is half of it, and the other half backwards between two flips. A phase is a rotation
    about Z, and half the phase on its controls.
    """
    (*controls, target), (angle,) = gate.qubits, gate.params
    if gate.name == "mcp":
        if not controls:
            return [part.on(gate.qubits) for part in rotation_gates("u1", [angle])[0]]
        rest = Gate("mcp", tuple(controls), (scaled(angle, 0.5),))
        return [gate._replace(name="mcrz"), rest]
    gates = []
    for share in (0.5, -0.5):
        parts, _ = rotation_gates(GATES[gate.name].base, [scaled(angle, share)])
        gates += [*(part.on([target]) for part in parts), flip(controls, target)]
    return gates


def _phase_on_clean(gate: Gate, spares: Spares) -> list[Gate] | None:
    """One rotation, on the AND of the gate's qubits."""
    if not spares.clean:
        return None
    clean = spares.clean[0]
    if len(gate.qubits) > 2 and not set(spares.borrowed) - {clean}:  # the AND's ladder needs one
        return None
    eighths, mark = grid_eighths(gate.params[0]), flip(gate.qubits, clean)
    phase = [Gate("u1", (clean,), gate.params)] if eighths is None else phase_gates(clean, eighths)
    return [mark, *phase, mark]


def _phase_on_borrowed(gate: Gate, spares: Spares) -> list[Gate] | None:
    """A multiple of π/4, with no rotation.

    A phase on `d ⊕ f`, less one on `d`, is that phase on `f`, less twice as much on `f·d`. So the
    same is done for twice the phase on one more qubit, until it is a sign.
    """
    eighths = grid_eighths(gate.params[0])
    if eighths is None or len(spares.borrowed) < (3 if eighths % 2 else 2):
        return None
    gates, qubits, borrowed = [], gate.qubits, iter(spares.borrowed)
    while eighths % 4:
        mark = flip(qubits, spare := next(borrowed))
        gates += [mark, *phase_gates(spare, eighths), mark, *phase_gates(spare, -eighths)]
        qubits, eighths = (*qubits, spare), 2 * eighths
    return [*gates, sign(qubits)] if eighths % 8 else gates


def _phase_in_logic(gate: Gate, spares: Spares) -> list[Gate] | None:
    if gate.name != "mcp" or len(gate.qubits) < 2:
        return None
    return _phase_on_clean(gate, spares) or _phase_on_borrowed(gate, spares)


def _controlled_rotations(
    gates: Sequence[Gate], finder: SpareFinder
) -> Iterator[tuple[range, Gate]]:
    """The finder stands before each as it is given."""
    for position, gate in enumerate(gates):
        if gate.name in MULTI_CONTROLLED_ROTATIONS and not gate.condition:
            yield range(position, position + 1), gate
        finder.step_over(gate)


def _halves(rotation: Gate, finder: SpareFinder) -> Iterator[Gate]:
    """Keeps a phase that logic can make, and a rotation whose flips would have no spare."""
    pending = [rotation]
    while pending:
        gate = pending.pop()
        if gate.name not in MULTI_CONTROLLED_ROTATIONS:
            yield gate
            continue
        spares = finder.beside(gate)
        has_no_spare = gate.name != "mcp" and len(gate.qubits) > 3 and not spares.borrowed
        if has_no_spare or _phase_in_logic(gate, spares):
            yield gate
        else:
            pending += reversed(halved(gate))


def with_halved_rotations(
    gates: Sequence[Gate], qubits: int, zeros: frozenset[int], room: int
) -> ProofStep | None:
    """Leaves a controlled rotation's controls on flips alone. It takes no ancilla yet."""
    finder, changes, operands = SpareFinder(qubits, zeros, room), [], 0
    for place, gate in _controlled_rotations(gates, finder):
        new = list(_halves(gate, finder))
        operands += sum(len(part.qubits) for part in new)
        check_limit("expanded gates", operands, None)
        if new != [gate]:
            changes.append((place, new))
    return ProofStep.of("halves", gates, changes)


def with_phases_in_logic(
    gates: Sequence[Gate], qubits: int, zeros: frozenset[int], room: int
) -> tuple[ProofStep | None, int]:
    """The step that makes phases of logic, and the ancillas that it takes, from `qubits` on."""
    finder = SpareFinder(qubits, zeros, room)
    found = (
        (place, _phase_in_logic(gate, finder.beside(gate)))
        for place, gate in _controlled_rotations(gates, finder)
    )
    changes = [(place, new) for place, new in found if new]
    return ProofStep.of("logic", gates, changes), ancillas_in((new for _, new in changes), qubits)


class ControlledBlock(NamedTuple):
    controls: frozenset[int]
    members: list[int]
    """The places of the gates that have all of those controls."""

    @property
    def saving(self) -> int:
        """In ANDs."""
        return (len(self.members) - 1) * (len(self.controls) - 1)


def _controls(gate: Gate) -> tuple[int, ...]:
    return gate.qubits[:-1] if gate.name in FLIPS else gate.qubits


def _changed(gate: Gate) -> tuple[int, ...]:
    if keeps_values(gate):
        return ()
    return gate.qubits[-1:] if gate.name in FLIPS else gate.qubits


def _block_at(gates: Sequence[Gate], start: int) -> ControlledBlock:
    """The longer a block, the fewer controls its gates share. This one saves the most."""
    shared, members = frozenset(_controls(gates[start])), [start]
    best_controls, best_length = shared, 1
    for position in range(start + 1, len(gates)):
        gate = gates[position]
        if gate.name in _SHARING and not gate.condition:
            common = shared.intersection(_controls(gate))
            if gate.name in MULTI_CONTROLLED or common == shared:
                shared = common
                members.append(position)
        shared = shared.difference(_changed(gate))
        if len(shared) < 2 or gate.condition or gate.name not in UNITARIES:
            break
        if (len(members) - 1) * (len(shared) - 1) > (best_length - 1) * (len(best_controls) - 1):
            best_controls, best_length = shared, len(members)
    return ControlledBlock(best_controls, members[:best_length])


def controlled_blocks(gates: Sequence[Gate]) -> Iterator[ControlledBlock]:
    """Runs of gates that share some controls, which nothing changes meanwhile."""
    end = 0
    for position, gate in enumerate(gates):
        may_start = gate.name in _SHARING and gate.name in MULTI_CONTROLLED and not gate.condition
        if position >= end and may_start and (block := _block_at(gates, position)).saving:
            end = block.members[-1] + 1
            yield block


def _needs_only(gate: Gate, controls: frozenset[int]) -> bool:
    """Whether their AND spares it a Toffoli. Signs do not count, as the search joins theirs."""
    return gate.name not in SIGNS and len(_controls(gate)) == len(controls)


def _under(gate: Gate, controls: frozenset[int], product: int) -> list[Gate]:
    """The gate with one qubit in the place of the controls whose product it holds."""
    qubits = (product, *(q for q in gate.qubits if q not in controls))
    if gate.name != "mcp":
        return [flip(qubits[:-1], qubits[-1]) if gate.name in FLIPS else sign(qubits)]
    if len(qubits) > 1:
        return [gate._replace(qubits=qubits)]
    return halved(gate._replace(qubits=qubits))


def with_controls_multiplied_once(gates: Sequence[Gate], ancilla: int) -> list[ProofStep]:
    """Gives a block's gates the AND of its controls, on an ancilla, where that saves Toffolis.

    That takes two steps, so that each replacement is easy to prove. In the first, every gate
    computes the AND and uncomputes it. In the second, those between two gates cancel.
    """
    each_alone, cancelled, added = [], [], 0
    for controls, members in controlled_blocks(gates):
        if sum(_needs_only(gates[i], controls) for i in members) < tuning.LEAST_FOR_AN_AND:
            continue
        mark, last_mark = flip(sorted(controls), ancilla), None
        for position in members:
            new = [mark, *_under(gates[position], controls, ancilla), mark]
            each_alone.append((range(position, position + 1), new))
            if last_mark is not None:
                cancelled.append(range(last_mark, position + added + 1))
            added += len(new) - 1
            last_mark = position + added
    if (first := ProofStep.of("logic", gates, each_alone)) is None:
        return []
    gates = first.gates
    second = ProofStep.of("logic", gates, ((r, gates[r.start + 1 : r.stop - 1]) for r in cancelled))
    return [first, second] if second else [first]
