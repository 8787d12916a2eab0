"""Runs one of alphatq's circuits on a state, through every outcome of its measurements."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from alphatq.circuits.expressions import as_expression, cast, evaluate
from tests.circuits.generator import matrices

_MATRICES = {name: matrix for name, (_, _, matrix) in matrices.LIBRARY.items()} | {
    "cs": lambda: np.diag([1, 1, 1, 1j]),
    "csdg": lambda: np.diag([1, 1, 1, -1j]),
    "ccz": lambda: np.diag([1] * 7 + [-1]),
    "u3": lambda theta, phi, lam: matrices.phase(-theta / 2) * matrices.u(theta, phi, lam),
    "gphase": matrices.gphase,
}
_KEEP = np.diag([1, 0]), np.diag([0, 1])
_RESET = np.diag([1, 0]), np.array([[0, 1], [0, 0]])
_MAX_TURNS = 100


class _Branch(NamedTuple):
    state: np.ndarray
    memory: dict
    variables: dict
    jump: str | None = None
    """`break` or `continue`, on its way to the loop."""

    def value(self, expression):
        return evaluate(expression, self.memory, self.variables)


@cache
def _rows(size, qubits):
    """The state's indices, in one row for each value of these qubits."""
    indices = np.arange(size).reshape([2] * (size.bit_length() - 1))
    return np.moveaxis(indices, qubits, range(len(qubits))).reshape(2 ** len(qubits), -1)


@cache
def _fixed_matrix(name):
    return _MATRICES[name]().astype(complex)


def _applied(matrix, qubits, state):
    rows, result = _rows(len(state), qubits), np.empty_like(state)
    result[rows] = matrix @ state[rows]
    return result


def _stored(target, value, branch):
    number = branch.value(cast(value, target.type))
    if target.operator == "bits":
        written = {bit: int(number) >> i & 1 for i, bit in enumerate(target.detail)}
        return branch._replace(memory=branch.memory | written)
    assert target.operator == "variable", f"cannot store to {target.operator}"
    return branch._replace(variables=branch.variables | {target.detail.name: number})


def _loop(gate, branch):
    subject, (body,), items = gate.control
    running, done = [branch], []
    for item in items if gate.name == "for" else range(_MAX_TURNS):
        if gate.name == "for":
            running = [
                b._replace(variables=b.variables | {subject.detail.name: item}) for b in running
            ]
        else:
            done += [each for each in running if not each.value(subject)]
            if not (running := [each for each in running if each.value(subject)]):
                break
        after = _run(body, running)
        done += [each._replace(jump=None) for each in after if each.jump == "break"]
        running = [each._replace(jump=None) for each in after if each.jump != "break"]
    assert gate.name == "for" or not running, "a loop does not end"
    return done + running


def _chosen(gate, branch):
    subject, bodies, labels = gate.control
    if gate.name == "box":
        return bodies[0]
    value = branch.value(subject)
    if gate.name == "if":
        return bodies[0 if value else 1]
    cases = list(zip(labels, bodies, strict=True))
    return next((b for c, b in cases if value in c), next((b for c, b in cases if not c), ()))


def _step(gate, branch):
    name = gate.name
    if (
        branch.jump
        or name == "barrier"
        or (gate.condition and not gate.condition.holds(branch.memory))
    ):
        return [branch]
    if name in _MATRICES:
        angles = [branch.value(as_expression(angle)) for angle in gate.params]
        matrix = _MATRICES[name](*angles) if angles else _fixed_matrix(name)
        return [_Branch(_applied(matrix, gate.qubits, branch.state), *branch[1:])]
    if name in ("mcx", "mcz"):
        matrix = matrices.controlled(_fixed_matrix(name[-1]), len(gate.qubits) - 1)
        return [_Branch(_applied(matrix, gate.qubits, branch.state), *branch[1:])]
    if name in ("mcp", "mcry", "mcrz"):
        base = _MATRICES["u1" if name == "mcp" else name[2:]]
        matrix = base(branch.value(as_expression(gate.params[0])))
        matrix = matrices.controlled(matrix, len(gate.qubits) - 1)
        return [_Branch(_applied(matrix, gate.qubits, branch.state), *branch[1:])]
    if name in ("measure", "reset"):
        states = [
            _applied(m, gate.qubits, branch.state) for m in (_KEEP if name == "measure" else _RESET)
        ]
        return [
            branch._replace(state=state, memory=branch.memory | dict.fromkeys(gate.bits, outcome))
            for outcome, state in enumerate(states)
            if abs(state).max() > 1e-12
        ]
    if name == "store":
        return [_stored(*gate.payload, branch)]
    if name in ("break", "continue"):
        return [branch._replace(jump=name)]
    if name in ("for", "while"):
        return _loop(gate, branch)
    assert name in ("if", "switch", "box"), f"cannot simulate {name}"
    return _run(_chosen(gate, branch), [branch])


def _run(gates, branches):
    for gate in gates:
        branches = [after for before in branches for after in _step(gate, before)]
    return branches


def simulate(circuit, start, bits, inputs):
    """As `Program.operation`, for the first `bits` bits. Ancillas start at 0, and are lost."""
    state = np.zeros((len(start), 2**circuit.num_qubits // len(start)), complex)
    state[:, 0] = start * matrices.phase(circuit.phase)
    found = defaultdict(list)
    for branch in _run(circuit.gates, [_Branch(state.ravel(), {}, inputs)]):
        outcome = tuple(branch.memory.get(bit, 0) for bit in range(bits))
        found[outcome] += list(branch.state.reshape(state.shape).T)
    return dict(found)
