"""Boolean formulas in which equal parts are shared, and a SAT solver to ask about them.

A formula is a literal: a positive number, or its negative for the negation.
"""

from collections.abc import Callable, Iterable

from alphatq.tensors.sat import SatSolver, TooHardError
from alphatq.verification.verdict import UnsupportedError

TRUE, FALSE = 1, -1
_MOST_CLAUSES = 2_000_000
_MOST_CONFLICTS = 200_000
_MOST_SUMMANDS = 32
"""Parities of up to this many parts are recognised in any order, and with pairs cancelled."""


class Formulas:
    def __init__(self) -> None:
        self._count, self._clauses = 1, [[TRUE]]
        self._inputs: list[int] = []
        self._solver: SatSolver | None = None
        self._given = 0
        """How many of the clauses that solver has."""
        self._products: dict[frozenset[int], int] = {}
        self._parities: dict[frozenset[int], int] = {}
        self._summands: dict[int, frozenset[int]] = {}

    def variable(self) -> int:
        self._inputs.append(self._node())
        return self._inputs[-1]

    def _node(self) -> int:
        if len(self._clauses) > _MOST_CLAUSES:
            raise UnsupportedError("too large for SAT")
        self._count += 1
        return self._count

    def all(self, literals: Iterable[int]) -> int:
        parts = frozenset(literals) - {TRUE}
        if len(parts) < 2:
            return next(iter(parts), TRUE)
        if FALSE in parts or any(-part in parts for part in parts):
            return FALSE
        if parts not in self._products:
            self._products[parts] = node = self._node()
            self._clauses += [[-node, part] for part in parts]
            self._clauses.append([node, *(-part for part in parts)])
        return self._products[parts]

    def any(self, literals: Iterable[int]) -> int:
        return -self.all(-literal for literal in literals)

    def xor(self, a: int, b: int) -> int:
        if a < 0 or b < 0:
            return self.xor(abs(a), abs(b)) * (1 if a < 0 and b < 0 else -1)
        if TRUE in (a, b):
            return -max(a, b)
        left, right = (self._summands.get(part, frozenset([part])) for part in (a, b))
        parts = left ^ right
        if len(parts) < 2:
            return next(iter(parts), FALSE)
        if parts not in self._parities:
            self._parities[parts] = node = self._node()
            self._clauses += [[-node, a, b], [-node, -a, -b], [node, -a, b], [node, a, -b]]
            if len(parts) <= _MOST_SUMMANDS:
                self._summands[node] = parts
        return self._parities[parts]

    def solution(self, goal: int) -> set[int] | None:
        """The variables that are true in one way to make the formula true, if there is one."""
        if goal == FALSE:
            return None
        solver = SatSolver()
        solver.add([*self._clauses, [goal]])
        try:
            return solver.true_among(self._inputs) if solver.solve([], _MOST_CONFLICTS) else None
        except TooHardError:
            raise UnsupportedError("too hard for SAT") from None

    def can_hold(self, goal: int, conflicts: int, should_stop: Callable[[], bool]) -> bool:
        """For many small questions, which one solver answers. Raises TooHardError."""
        if abs(goal) == TRUE:
            return goal == TRUE
        self._solver = self._solver or SatSolver()
        self._solver.add(self._clauses[self._given :])
        self._given = len(self._clauses)
        return self._solver.solve([goal], conflicts, should_stop)

    def last_solution(self) -> set[int]:
        """The variables that are true, where `can_hold` has just had the solver find a way."""
        assert self._solver is not None
        return self._solver.true_among(self._inputs)
