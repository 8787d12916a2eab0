"""The SAT solver: its answers, its budget and its interruption."""

import itertools
import os
import random
import signal

import pytest
from hypothesis import given, settings

from alphatq.tensors.sat import SatSolver, TooHardError
from tests.support import seeds

ENDLESS = 2**31 - 1


def pigeonhole(holes):
    """One pigeon too many. No solver that learns clauses settles this for twenty holes."""
    solver, pigeons = SatSolver(), range(holes + 1)
    solver.add([[1 + p * holes + h for h in range(holes)] for p in pigeons])
    for p, q in itertools.combinations(pigeons, 2):
        solver.add([[-1 - p * holes - h, -1 - q * holes - h] for h in range(holes)])
    return solver


@settings(max_examples=40)
@given(seeds)
def test_answers_and_solutions_agree_with_trying_every_assignment(seed):
    rng, solver, clauses, variables = random.Random(seed), SatSolver(), [], range(1, 8)

    def literals(count):
        return [v * rng.choice([1, -1]) for v in rng.sample(variables, count)]

    def holds(formula, true):
        return all(any((abs(v) in true) == (v > 0) for v in clause) for clause in formula)

    for _ in range(6):
        solver.add(new := [literals(3) for _ in range(6)])
        clauses += new
        assumptions = literals(2)
        formula = clauses + [[literal] for literal in assumptions]
        subsets = (s for size in range(8) for s in itertools.combinations(variables, size))
        expected = any(holds(formula, subset) for subset in subsets)
        assert solver.solve(assumptions, 1000) == expected
        assert not expected or holds(formula, solver.true_among(variables))


def test_each_question_has_a_budget_of_its_own():
    solver = pigeonhole(20)
    with pytest.raises(TooHardError):
        solver.solve([], 500)
    assert not solver.solve([1, 21], 500)


def test_it_stops_when_asked_and_can_be_used_again():
    solver, polls = pigeonhole(20), itertools.count()
    with pytest.raises(TooHardError):
        solver.solve([], ENDLESS, lambda: next(polls) > 3)
    assert not solver.solve([1, 21], ENDLESS)


def test_ctrl_c_reaches_the_caller():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            pigeonhole(20).solve([], ENDLESS, lambda: os.kill(os.getpid(), signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, earlier)
