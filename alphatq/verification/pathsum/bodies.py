"""Rule *equal bodies*: gives two circuits the same control flow, where its bodies are proved equal.

Each step swaps one statement for statements that equal it, so a poor guess at which belong
together costs a proof and nothing else.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.control import as_test, phase_repetitions, variables_used, walk
from alphatq.circuits.expressions import of_bit
from alphatq.circuits.runs import condition_runs
from alphatq.verification.ordering import touches_everything

BodyGates = tuple[Gate, ...]
Prover = Callable[[BodyGates, BodyGates], float | None]
"""The second body's phase less the first's, if they are proved the same."""

_MOST_JOINED = 64
"""Branches on one test become neighbours, and so one run, when the gates between them cancel."""


class _Statement(NamedTuple):
    """Control flow, or a run of gates under one condition."""

    place: int
    gates: list[Gate]
    bodies: tuple[BodyGates, ...]
    repeatable: bool
    """Whether the statement is an `if` whose test would come out the same right after it."""


def _keeps_its_test(branch: Gate) -> bool:
    test, inside = branch.subject, list(walk([branch]))
    stored = (variables_used(gate) for gate in inside if gate.name == "store")
    return (
        not touches_everything(branch)
        and test.bits().isdisjoint(branch.bits)
        and test.variables().isdisjoint(set().union(*stored))
        and all(variable.role != "extern" for variable in test.variables())
    )


def _branch(place: int, condition: Condition, run: list[Gate]) -> tuple[Hashable, _Statement]:
    body = tuple(gate._replace(condition=None) for gate in run)
    repeatable = not any(bit in condition.bits for bit in run[-1].bits)
    if len(condition.bits) == 1 and not condition.value:
        return ("if", of_bit(condition.bits[0]), ()), _Statement(place, run, ((), body), repeatable)
    return ("if", as_test(condition), ()), _Statement(place, run, (body, ()), repeatable)


def _statements(
    gates: list[Gate], shared_bits: int
) -> tuple[list[list[Gate]], dict[Hashable, list[_Statement]]]:
    """The gates in runs, and the runs that have bodies, by what controls them."""
    runs: list[list[Gate]] = []
    found: dict[Hashable, list[_Statement]] = defaultdict(list)
    for condition, run in condition_runs(gates):
        if condition:
            if condition.bits[-1] < shared_bits:
                head, statement = _branch(len(runs), condition, run)
                found[head].append(statement)
            runs.append(run)
            continue
        for gate in run:
            if gate.bodies:
                subject, bodies, values = gate.control
                if gate.name == "if" and gate.subject.operator == "!":
                    subject, bodies = gate.subject.operands[0], bodies[::-1]
                repeatable = gate.name == "if" and _keeps_its_test(gate)
                statement = _Statement(len(runs), [gate], bodies, repeatable)
                found[gate.name, subject, values].append(statement)
            runs.append([gate])
    return runs, found


def _shapes(left: int, right: int, is_branch: bool) -> Iterator[tuple[int, int]]:
    """How many statements of each circuit may belong together, the likeliest first."""
    shapes = [(1, 1), (1, 0), (0, 1)]
    if is_branch:
        shapes += [shape for k in range(2, _MOST_JOINED + 1) for shape in ((k, 1), (1, k))]
    return ((i, j) for i, j in shapes if i <= left and j <= right)


class _Matcher:
    def __init__(self, prover: Prover) -> None:
        self._prover = cache(prover)
        self.phase = 0.0

    def _same(self, left: Sequence[_Statement], right: Sequence[_Statement]) -> bool:
        one = (left or right)[0]
        if not all(statement.repeatable for statement in (*left[:-1], *right[:-1])):
            return False
        if not (left and right) and one.gates[0].name == "while":  # it may never end
            return False
        phase: float | None = 0.0
        for k in range(len(one.bodies)):
            ours, theirs = (tuple(g for s in side for g in s.bodies[k]) for side in (left, right))
            if (phase := 0.0 if ours == theirs else self._prover(ours, theirs)) is None:
                return False
        self.phase += phase_repetitions(one.gates[0]) * (phase or 0.0)
        return True

    def match(
        self, left: list[_Statement], right: list[_Statement], runs: Sequence[list[list[Gate]]]
    ) -> None:
        """Rewrites the runs of statements that have one head."""
        is_branch = (left or right)[0].gates[0].name not in ("for", "while", "switch")
        i = j = 0
        while i < len(left) or j < len(right):
            for a, b in _shapes(len(left) - i, len(right) - j, is_branch):
                ours, theirs = left[i : i + a], right[j : j + b]
                if self._same(ours, theirs):
                    side, (old,), new = (0, ours, theirs) if a == 1 else (1, theirs, ours)
                    runs[side][old.place] = [gate for each in new for gate in each.gates]
                    i, j = i + a, j + b
                    break
            else:
                return


def with_same_bodies(
    first: list[Gate], second: list[Gate], shared_bits: int, prover: Prover
) -> tuple[list[Gate], list[Gate], float]:
    """Both circuits with like control flow, and the global phase that the second has lost."""
    (ours, left), (theirs, right) = (_statements(gates, shared_bits) for gates in (first, second))
    matcher = _Matcher(prover)
    for head in dict.fromkeys([*left, *right]):
        matcher.match(left[head], right[head], (ours, theirs))
    first, second = ([gate for run in runs for gate in run] for runs in (ours, theirs))
    return first, second, matcher.phase
