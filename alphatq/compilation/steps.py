"""A circuit as Cliffords, fences, and phases on the parities of up to three qubits."""

from collections.abc import Iterable
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import EIGHTHS, NON_CLIFFORDS
from alphatq.circuits.identities import parity_phase_gates
from alphatq.compilation.walks import walk_through
from alphatq.tensors import CostModel

GADGET_EIGHTHS = {2: (1, 1, 7), 3: (1, 1, 7, 1, 7, 7, 1)}
"""CS and CCZ as a `Diagonal`."""

_EIGHTHS = {"cs": GADGET_EIGHTHS[2], "csdg": (7, 7, 1), "t": (EIGHTHS["t"],)}
_EIGHTHS |= {"ccz": GADGET_EIGHTHS[3], "ccx": GADGET_EIGHTHS[3], "tdg": (EIGHTHS["tdg"],)}


class Diagonal(NamedTuple):
    """What was a T, CS or CCZ gate. Folding changes its angles and leaves it in place."""

    qubits: tuple[int, ...]
    eighths: tuple[int, ...]
    """Entry `s - 1` is the phase on the parity of the qubits that the bits of `s` select."""

    def subset(self, selection: int) -> tuple[int, ...]:
        return tuple([q for i, q in enumerate(self.qubits) if selection >> i & 1])

    @property
    def t_count(self) -> int:
        return sum([eighths & 1 for eighths in self.eighths])

    @property
    def is_gadget(self) -> bool:
        """Whether the step is still a CS or a CCZ, up to Cliffords."""
        return self.t_count == len(self.eighths) > 1

    def cliffords(self) -> list[Gate]:
        """The gates of the even phases."""
        even = [(s, k) for s, k in enumerate(self.eighths, 1) if k and not k & 1]
        return [gate for s, k in even for gate in parity_phase_gates(self.subset(s), k)]

    def on(self, wires: dict[int, int]) -> "Diagonal":
        return Diagonal(tuple([wires[q] for q in self.qubits]), self.eighths)


Step = Gate | Diagonal


def to_steps(gates: Iterable[Gate]) -> list[Step]:
    steps: list[Step] = []
    for gate in gates:
        if gate.name not in NON_CLIFFORDS or gate.condition:
            steps.append(gate)
            continue
        around = [Gate("h", gate.qubits[2:])] if gate.name == "ccx" else []
        steps += [*around, Diagonal(gate.qubits, _EIGHTHS[gate.name]), *around]
    return steps


def t_count(steps: Iterable[Step]) -> int:
    return sum(step.t_count for step in steps if isinstance(step, Diagonal))


def _as_gadget(step: Diagonal, model: CostModel) -> bool:
    wanted = model is CostModel.FACTORY or (model is CostModel.JONES and len(step.qubits) == 3)
    return wanted and step.is_gadget


def cost_in_place(steps: Iterable[Step], model: CostModel) -> int:
    """The cost of the diagonal steps in `to_gates`."""
    return sum(
        model.cost(ccz=1) if _as_gadget(step, model) else step.t_count
        for step in steps
        if isinstance(step, Diagonal)
    )


def to_gates(steps: Iterable[Step], model: CostModel) -> list[Gate]:
    """Writes each step where it stands, with the gadgets that the cost model favours."""
    gates = []
    for step in steps:
        if isinstance(step, Gate):
            gates.append(step)
        elif _as_gadget(step, model):
            name = "ccz" if len(step.qubits) == 3 else "cs" if step.eighths[2] % 4 == 3 else "csdg"
            exact = _EIGHTHS[name]
            rest = tuple((a - b) % 8 for a, b in zip(step.eighths, exact, strict=True))
            gates.append(Gate(name, step.qubits))
            gates += Diagonal(step.qubits, rest).cliffords()
        else:
            gates += [gate.on(step.qubits) for gate in walk_through(step.eighths)]
    return gates
