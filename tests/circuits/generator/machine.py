"""What a generated program runs on: a state vector, and a value for each name."""

from collections import defaultdict

import numpy as np

MAX_HISTORIES = 24
MAX_WEIGHT = 120


class Unsuitable(Exception):
    """The program is too costly to check, or the specification leaves its meaning open."""


class Break(Exception):
    pass


class Continue(Exception):
    pass


class Return(Exception):
    pass


class Machine:
    """One history of a program. Axis `w` of `state` is wire `w`, and a last axis is left alone.

    The first measurements give the outcomes in `forced`. Each later one gives the first outcome
    that can occur, and the history with the other is noted in `untried`.
    """

    def __init__(self, state, values, seen, forced=()):
        self.state, self.values, self.seen = state, dict(values), seen
        self.forced, self.history, self.untried = forced, (), []
        self.weight = 0

    def spend(self, weight):
        self.weight += weight
        if self.weight > MAX_WEIGHT:
            raise Unsuitable("too many gates")

    def apply(self, matrix, wires):
        """The first wire is the matrix's most significant."""
        front = range(len(wires))
        moved = np.moveaxis(self.state, wires, front)
        product = matrix @ moved.reshape(len(matrix), -1)
        self.state = np.moveaxis(product.reshape(moved.shape), front, wires)

    def measure(self, wire):
        if len(self.history) < len(self.forced):
            outcome = self.forced[len(self.history)]
        else:
            outcome, *others = (v for v in (0, 1) if abs(self.state.take(v, wire)).max() > 1e-12)
            self.untried += [(*self.history, other) for other in others]
        self.history += (outcome,)
        self.apply(np.diag([1 - outcome, outcome]), [wire])
        return outcome

    def reset(self, wire):
        if self.measure(wire):
            self.apply(np.array([[0, 1], [1, 0]]), [wire])


def outcomes(run, state, values, bits, seen):
    """For each final value of `bits`, the unnormalised states that `run(machine)` may leave."""
    found, pending = defaultdict(list), [()]
    for _ in range(MAX_HISTORIES):
        machine = Machine(
            state.reshape([2] * (len(state).bit_length() - 1)), values, seen, pending.pop()
        )
        run(machine)
        found[tuple(machine.values[bit] for bit in bits)].append(machine.state.ravel())
        if not (pending := pending + machine.untried):
            return dict(found)
    raise Unsuitable("too many histories")
