"""Runs a narrow circuit on a state, and follows every outcome of its measurements."""

import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alphatq.circuits.arithmetic import Number, Type, convert
from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.expressions import Angle, Expression, as_expression, cast, evaluate
from alphatq.circuits.gate_table import CLIFFORD_T, COLLAPSING, ROTATIONS, UNITARIES, gate_matrix
from alphatq.tensors import gf2
from alphatq.verification.normal_form import chosen_case
from alphatq.verification.simulation.matrices import applied, random_unitary
from alphatq.verification.verdict import UnsupportedError

_MOST_AMPLITUDES = 2**23
_MOST_BRANCHES = 2**14
_MOST_TURNS = 2000
"""How often the body of a `while` is run before the simulator gives up."""
_OVERHEAD = 8000
"""What a step costs beside its amplitudes, in amplitudes."""
_NEGLIGIBLE = 1e-24
"""A share of a branch's weight that is only rounding."""


class TooManyBranchesError(UnsupportedError):
    pass


class Branch(NamedTuple):
    """What the bits and variables hold, and the state `F·F†` that goes with it, not normalised."""

    memory: int
    variables: frozenset[tuple[str, Number]]
    values: int
    """Bit `q` is the value of qubit `q`, if that is definite, and otherwise 0."""
    factor: np.ndarray
    """`F`: an axis for each qubit, with one entry if it is definite, and last one of columns."""

    @property
    def weight(self) -> float:
        return float(np.vdot(self.factor, self.factor).real)

    def spread(self, qubits: Sequence[int]) -> "Branch":
        """The same state, with two entries on each of these axes."""
        factor, values = self.factor, self.values
        for q in qubits:
            if factor.shape[q] == 1:
                halves = [factor, np.zeros_like(factor)]
                factor = np.concatenate(halves[::-1] if values >> q & 1 else halves, axis=q)
                values &= ~(1 << q)
        return Branch(self.memory, self.variables, values, factor)

    def outcomes(self, qubit: int) -> Iterator["Branch"]:
        """The branch's parts in which the qubit is definite."""
        if self.factor.shape[qubit] == 1:
            yield self
            return
        parts = [
            self._replace(values=self.values | bit << qubit, factor=self.factor.take([bit], qubit))
            for bit in (0, 1)
        ]
        weights = [part.weight for part in parts]
        yield from (
            p for p, w in zip(parts, weights, strict=True) if w > _NEGLIGIBLE * sum(weights)
        )

    def value(self, formula: Angle) -> Number:
        if not isinstance(formula, Expression):
            return formula
        try:
            return evaluate(formula, dict.fromkeys(gf2.bits(self.memory), 1), dict(self.variables))
        except (LookupError, ArithmeticError):
            raise UnsupportedError("a formula has no value before the circuit runs") from None

    def assigned(self, target: Expression, number: Number) -> "Branch":
        if target.operator == "index":
            row, place = target.operands
            width, index = row.type.width or 1, int(self.value(place))
            if not -width <= index < width:
                raise UnsupportedError("an index is out of range")
            changed = int(self.value(row)) & ~(1 << index % width) | int(number) << index % width
            return self.assigned(row, convert(changed, Type("bit", width), row.type))
        if target.operator == "variable":
            variables = dict(self.variables) | {target.detail.name: number}
            return self._replace(variables=frozenset(variables.items()))
        mask, ones = pattern(Condition(target.detail, int(number)))
        return self._replace(memory=self.memory & ~mask | ones)


@lru_cache(maxsize=1024)
def pattern(condition: Condition) -> tuple[int, int]:
    """The condition's bits, and those of them that it wants to be 1, as masks."""
    bits, value = condition
    marks = np.zeros((1, max(bits, default=0) + 1), np.uint8)
    marks[0, bits] = 1
    ones = sum(1 << bits[i] for i in gf2.bits(value & (1 << len(bits)) - 1))
    return gf2.from_matrix(marks)[0], ones


def _joined(branches: list[Branch]) -> Branch:
    """The sum of states that have the same classical part, in as few columns as it needs."""
    if len(branches) == 1:
        return branches[0]
    factor = np.concatenate([branch.factor for branch in branches], axis=-1)
    columns, sizes, _ = np.linalg.svd(factor.reshape(-1, factor.shape[-1]), full_matrices=False)
    kept = sizes**2 > _NEGLIGIBLE * sizes[0] ** 2
    return branches[0]._replace(factor=(columns * sizes)[:, kept].reshape(*factor.shape[:-1], -1))


def _stand_in(gate: Gate, angles: Sequence[float]) -> Iterator[tuple[np.ndarray, Sequence[int]]]:
    """An opaque gate could be anything. This is one such thing, the same for equal gates."""
    name = repr((gate.text, len(gate.qubits), [round(angle, 9) + 0.0 for angle in angles]))
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    groups: list[tuple[int, ...]] = list(pairwise(gate.qubits))
    for qubits in groups or [gate.qubits]:
        yield random_unitary(2 ** len(qubits), rng), qubits


class Simulator:
    """Besides gates it takes `forget`, which clears bits that nothing reads again."""

    def __init__(self, most_work: int) -> None:
        self.work_left = most_work
        self._leaving: dict[str, list[Branch]] = {"break": [], "continue": []}

    def spend(self, amplitudes: int) -> None:
        self.work_left -= amplitudes + _OVERHEAD
        if self.work_left < 0 or amplitudes > _MOST_AMPLITUDES:
            raise UnsupportedError("too large for state vectors")

    def _merged(self, branches: list[Branch]) -> list[Branch]:
        alike: dict[Hashable, list[Branch]] = defaultdict(list)
        for branch in branches:
            alike[branch[:3], branch.factor.shape[:-1]].append(branch)
        size = sum(branch.factor.size for branch in branches)
        if len(alike) > _MOST_BRANCHES or (len(alike) > 1 and size > _MOST_AMPLITUDES):
            raise TooManyBranchesError("their measurements have too many outcomes to follow")
        for group in alike.values():
            columns = sum(branch.factor.shape[-1] for branch in group)
            if len(group) > 1:
                self.work_left -= group[0].factor.size * min(columns, 64)
        return [_joined(group) for group in alike.values()]

    def run(self, gates: Sequence[Gate], branches: list[Branch]) -> list[Branch]:
        for gate in gates:
            if not branches:
                break
            idle: list[Branch] = []
            if gate.condition:
                mask, ones = pattern(gate.condition)
                idle = [branch for branch in branches if branch.memory & mask != ones]
                branches = [branch for branch in branches if branch.memory & mask == ones]
            branches = idle + self._step(gate, branches)
            if gate.name not in UNITARIES:
                branches = self._merged(branches)
        return branches

    def _step(self, gate: Gate, branches: list[Branch]) -> list[Branch]:
        for branch in branches:
            self.spend(branch.factor.size)
        if gate.name in self._leaving:
            self._leaving[gate.name] += branches
            return []
        if gate.name in ("for", "while"):
            return self._loop(gate, branches)
        if gate.bodies:
            return [end for b in branches for end in self.run(_chosen_body(gate, b), [b])]
        if gate.name in COLLAPSING:
            return [_noted(gate, part) for b in branches for part in b.outcomes(gate.qubits[0])]
        if gate.name == "forget":
            mask, _ = pattern(Condition(gate.bits, 0))
            return [branch._replace(memory=branch.memory & ~mask) for branch in branches]
        if gate.name == "store" and (target := gate.store.target):
            value = gate.store.value
            return [b.assigned(target, b.value(cast(value, target.type))) for b in branches]
        return [_after_unitary(gate, branch) for branch in branches]

    def _turn(self, loop: Gate, branches: list[Branch], done: list[Branch]) -> list[Branch]:
        outer, self._leaving = self._leaving, {"break": [], "continue": []}
        branches = self.run(loop.bodies[0], branches) + self._leaving["continue"]
        done += self._leaving["break"]
        self._leaving = outer
        return self._merged(branches)

    def _loop(self, loop: Gate, branches: list[Branch]) -> list[Branch]:
        subject, done = loop.subject, list[Branch]()
        if loop.name == "for":
            for value in loop.control.values:
                self.spend(0)
                branches = self._turn(loop, [b.assigned(subject, value) for b in branches], done)
            return [branch.assigned(subject, 0) for branch in done + branches]
        least = _NEGLIGIBLE * sum(branch.weight for branch in branches)
        for _ in range(_MOST_TURNS):
            done += [branch for branch in branches if not branch.value(subject)]
            branches = [b for b in branches if b.value(subject) and b.weight > least]
            if not branches:
                return done
            branches = self._turn(loop, branches, done)
            done = self._merged(done)
        raise UnsupportedError("a loop does not end")


def _chosen_body(gate: Gate, branch: Branch) -> Sequence[Gate]:
    value = branch.value(gate.subject)
    return chosen_case(gate, value) if gate.name == "switch" else gate.bodies[0 if value else 1]


def _noted(gate: Gate, part: Branch) -> Branch:
    """One outcome of a measurement or a reset."""
    qubit = gate.qubits[0]
    if gate.name == "reset":
        return part._replace(values=part.values & ~(1 << qubit))
    outcome, bit = part.values >> qubit & 1, gate.bits[0]
    return part._replace(memory=part.memory & ~(1 << bit) | outcome << bit)


def _after_unitary(gate: Gate, branch: Branch) -> Branch:
    if gate.name == "x" and branch.factor.shape[gate.qubits[0]] == 1:
        return branch._replace(values=branch.values ^ 1 << gate.qubits[0])
    parts: Sequence[tuple[np.ndarray, Sequence[int]]]
    if gate.foreign and (given := gate.foreign.matrix()) is not None:
        parts = [(given, gate.qubits)]
    elif gate.name in CLIFFORD_T or gate.name in ROTATIONS:
        parts = [(gate_matrix(gate.name, *map(branch.value, gate.params)), gate.qubits)]
    elif gate.name == "opaque" and not gate.foreign:
        parts = list(_stand_in(gate, [branch.value(as_expression(p)) for p in gate.params]))
    else:
        raise UnsupportedError("an operation of unknown meaning cannot be simulated")
    for matrix, qubits in parts:
        branch = branch.spread(qubits)
        branch = branch._replace(factor=applied(matrix, branch.factor, qubits))
    return branch
