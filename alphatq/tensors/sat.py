"""An incremental SAT solver that keeps to a budget of conflicts and can be interrupted.

It is Z3's. A literal is a positive number, or its negative for the negation.
"""

import builtins
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_POLL_SECONDS = 0.02


class TooHardError(Exception):
    """A question was not settled within its budget."""


def never() -> bool:
    """The `should_stop` of a caller that waits for the answer."""
    return False


@cache
def _import_z3() -> Any:
    """Z3 would load a library of its name from the working directory, unless told where to look."""
    spec = find_spec("z3")
    packages = (spec and spec.submodule_search_locations) or []
    folders = [str(Path(folder, "lib")) for folder in (*packages, sys.prefix)]
    vars(builtins).setdefault("Z3_LIB_DIRS", folders)
    import z3

    return z3


class SatSolver:
    """Calls Z3's C functions directly, since its Python objects take longer than most solving."""

    def __init__(self) -> None:
        self._z3 = z3 = _import_z3()
        self._context = z3.Context()
        self._solver = z3.SolverFor("QF_FD", self._context)
        self._solver.set("ctrl_c", False)  # Z3 would take the signal for itself
        self._boolean = z3.BoolSort(self._context)
        self._terms: dict[int, Any] = {}

    def _term(self, literal: int) -> Any:
        if literal not in self._terms:
            z3, context = self._z3, self._context.ref()
            if literal > 0:
                name = z3.Z3_mk_int_symbol(context, literal)
                term = z3.Z3_mk_const(context, name, self._boolean.ast)
            else:
                term = z3.Z3_mk_not(context, self._term(-literal))
            self._terms[literal] = z3.BoolRef(term, self._context)
        return self._terms[literal].ast

    def _array(self, literals: Sequence[int]) -> Any:
        return (self._z3.Ast * len(literals))(*map(self._term, literals))

    def add(self, clauses: Iterable[Sequence[int]]) -> None:
        z3, context = self._z3, self._context.ref()
        for clause in clauses:
            disjunction = z3.Z3_mk_or(context, len(clause), self._array(clause))
            z3.Z3_solver_assert(context, self._solver.solver, disjunction)

    def solve(
        self, assumptions: Sequence[int], conflicts: int, should_stop: Callable[[], bool] = never
    ) -> bool:
        """Whether the clauses and the assumptions can all hold.

        Raises TooHardError after so many conflicts, or once `should_stop` is true. Z3 runs on
        another thread, so that this one can take Ctrl-C.
        """
        z3, context, solver = self._z3, self._context.ref(), self._solver.solver
        self._solver.set("max_conflicts", conflicts)
        question = context, solver, len(assumptions), self._array(assumptions)
        with futures.ThreadPoolExecutor(1) as thread:
            answer = thread.submit(z3.Z3_solver_check_assumptions, *question)
            try:
                while futures.wait([answer], _POLL_SECONDS).not_done and not should_stop():
                    pass
            finally:
                while not answer.done():  # an interrupt that comes before Z3 has begun is lost
                    z3.Z3_solver_interrupt(context, solver)
                    futures.wait([answer], _POLL_SECONDS)
        if answer.result() == z3.Z3_L_UNDEF:
            raise TooHardError
        return bool(answer.result() == z3.Z3_L_TRUE)

    def true_among(self, variables: Iterable[int]) -> set[int]:
        """The variables that are true in the solution that `solve` has just found."""
        model = self._solver.model()
        known = (variable for variable in variables if variable in self._terms)
        return {v for v in known if self._z3.is_true(model.eval(self._terms[v], True))}
