"""Compares what alphatq reads and returns with the simulator of the tool that wrote the file.

    pip install amazon-braket-sdk pennylane qualtran
    python -m benchmarks.dialects

Each tool's gates are exported one at a time, and then in random circuits, which are also optimised.
Circuits with conditions are compared by the state that they leave, over all outcomes.
"""

import inspect
import logging
import random
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits import Circuit
from alphatq.formats.text import parse
from tests.support import channel, unitary

QUBITS, RANDOM_CIRCUITS = 5, 20
Case = tuple[str, str, np.ndarray | Callable[[np.ndarray], np.ndarray]]
"""A name, a file's text, and its matrix or what it makes of a state. Qubit 0 is the highest."""
Step = tuple[str, Any, int, int]
"""A gate's name and maker, and how many angles and qubits it takes."""


def _draws(gates: list[Step], rng: random.Random) -> Iterator[tuple[str, list[Any]]]:
    def draw(step: Step) -> tuple[Any, list[float], list[int]]:
        angles = [rng.choice([rng.uniform(-3, 3), np.pi / 4, -np.pi / 2]) for _ in range(step[2])]
        return step[1], angles, rng.sample(range(QUBITS), step[3])

    for step in gates * 3:
        yield step[0], [draw(step)]
    for _ in range(RANDOM_CIRCUITS):
        yield "random", [draw(step) for step in rng.choices(gates, k=8)]


def _cirq_conditions(circuit: Any, text: str) -> Case:
    import cirq

    def as_swap(op: Any, place: int) -> Any:
        """A reset moves the qubit's state to a fresh one."""
        if not isinstance(op.gate, cirq.ResetChannel):
            return op
        return cirq.SWAP(*op.qubits, cirq.NamedQubit(f"{op.qubits} at {place}"))

    def evolve(state: np.ndarray) -> np.ndarray:
        last = cirq.I.on_each(circuit.all_qubits())  # so that every measurement is deferred
        steps = [as_swap(op, place) for place, op in enumerate(circuit.all_operations())]
        whole = cirq.defer_measurements(cirq.Circuit(steps, last))
        deferred = cirq.Circuit(op for op in whole.all_operations() if not cirq.is_measurement(op))
        own = sorted(circuit.all_qubits())
        order = [*own, *(deferred.all_qubits() - set(own))]
        start = np.kron(state, np.eye(2 ** (len(order) - len(own)))[0])
        simulator = cirq.Simulator(dtype=np.complex128)
        end = simulator.simulate(deferred, qubit_order=order, initial_state=start)
        rows = end.final_state_vector.reshape(len(state), -1)
        return rows @ rows.conj().T

    return "conditions", text, evolve


def cirq_cases(rng: random.Random) -> Iterator[Case]:
    import cirq

    fixed = [cirq.T, cirq.S**-1, cirq.H, cirq.CCX, cirq.CCZ, cirq.CSWAP, cirq.ISWAP, cirq.CZ]
    fixed += [cirq.X.controlled(3), cirq.Z.controlled(4), cirq.X.controlled(3, (0, 1, 0))]
    gates = [(str(g), lambda g=g: g, 0, g.num_qubits()) for g in fixed]
    for g in (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.CCZ, cirq.ZZ):
        gates.append((f"{g}**a", lambda a, g=g: g ** (a / np.pi), 1, g.num_qubits()))
    gates += [("rx", cirq.rx, 1, 1), ("fsim", cirq.FSimGate, 2, 2)]
    q = cirq.LineQubit.range(QUBITS)
    for name, steps in _draws(gates, rng):
        circuit = cirq.Circuit(cirq.I.on_each(q))
        circuit.append(make(*angles).on(*(q[i] for i in on)) for make, angles, on in steps)
        for version in ("2.0", "3.0"):
            yield name, circuit.to_qasm(precision=16, version=version), circuit.unitary()
        if name == "random":
            circuit.append(
                [cirq.measure(q[1], key="m"), cirq.CZ(q[0], q[2]).with_classical_controls("m")]
            )
            circuit.append([cirq.CCX(*q[2:]), cirq.X(q[4]).with_classical_controls("m")])
            for version in ("2.0", "3.0"):
                yield _cirq_conditions(circuit, circuit.to_qasm(precision=16, version=version))


def qualtran_cases(_: random.Random) -> Iterator[Case]:
    import cirq
    from qualtran import QUInt
    from qualtran.bloqs.arithmetic import Add
    from qualtran.bloqs.basic_gates import Toffoli
    from qualtran.bloqs.mcmt import MultiControlX, MultiControlZ, MultiTargetCNOT
    from qualtran.bloqs.qft import QFTTextBook

    bloqs = [Toffoli(), MultiTargetCNOT(3), QFTTextBook(4), Add(QUInt(2))]
    for bloq in (*bloqs, MultiControlZ((1, 0)), MultiControlX((1, 0, 1))):
        circuit = cirq.Circuit(cirq.decompose(bloq.as_composite_bloq().flatten().to_cirq_circuit()))
        for version in ("2.0", "3.0"):
            text = circuit.to_qasm(precision=16, version=version)
            if circuit.has_measurements():
                yield _cirq_conditions(circuit, text)
            else:
                yield str(bloq), text, circuit.unitary()


def pennylane_cases(rng: random.Random) -> Iterator[Case]:
    import pennylane as qml

    names = """Hadamard S T SX CNOT CZ CY CH SWAP ISWAP ECR Toffoli CCZ CSWAP RX RY RZ PhaseShift
        Rot U2 U3 CRX CRZ ControlledPhaseShift IsingXX IsingXY SingleExcitation"""
    gates = [(n, g := getattr(qml, n), g.num_params, g.num_wires) for n in names.split()]
    gates += [("mcx", qml.MultiControlledX, 0, 4), ("phase", qml.GlobalPhase, 1, 2)]
    gates += [("mcx 010", partial(qml.MultiControlledX, control_values=[0, 1, 0]), 0, 4)]
    wires = list(range(QUBITS))

    def export(body: Callable[[], None]) -> str:
        tape = qml.tape.make_qscript(body)()
        return qml.to_openqasm(tape, wires=qml.wires.Wires(wires), measure_all=False)

    for name, steps in _draws(gates, rng):

        def plain(steps: list[Any] = steps) -> None:
            for make, angles, on in steps:
                make(*angles, wires=on)

        def dynamic() -> None:
            plain()
            qml.cond(qml.measure(1), qml.CZ)(wires=[0, 2])
            qml.Toffoli([2, 3, 4])

        yield name, export(plain), qml.matrix(plain, wire_order=wires)()
        if name == "random":

            def evolve(state: np.ndarray) -> np.ndarray:
                @qml.qnode(qml.device("default.qubit"), mcm_method="deferred")
                def end() -> Any:
                    qml.StatePrep(state, wires)
                    dynamic()
                    qml.Identity(1)  # used again, so that its outcome is copied, and it collapses
                    return qml.density_matrix(wires)

                return end()

            yield "conditions", export(dynamic), evolve


def braket_cases(rng: random.Random) -> Iterator[Case]:
    from braket.circuits import Circuit as Braket
    from braket.circuits import Gate, Instruction, gates
    from braket.devices import LocalSimulator

    def apply(kind: Any, controls: str, power: float, circuit: Any, *values: Any) -> None:
        angles, on = values[:-1], values[-1]
        modifiers = {
            "control": on[: len(controls)],
            "control_state": controls or None,
            "power": power,
        }
        circuit.add_instruction(Instruction(kind(*angles), on[len(controls) :], **modifiers))

    def simulated(circuit: Any) -> np.ndarray:
        """On halves of Bell pairs."""
        pairs = Braket().h(range(QUBITS)).add(Braket().cnot(q, q + QUBITS) for q in range(QUBITS))
        end = LocalSimulator().run((pairs + circuit).state_vector(), shots=0).result().values[0]
        return end.reshape(2**QUBITS, -1) * 2 ** (QUBITS / 2)

    steps = []
    for name, kind in vars(gates).items():
        own = inspect.isclass(kind) and issubclass(kind, Gate) and kind.__module__ == gates.__name__
        if own and name not in ("Unitary", "PulseGate", "GPhase"):
            angles, size = len(inspect.signature(kind).parameters), kind.fixed_qubit_count()
            for controls, power in (("", 1), ("00", 1), ("1", -2)):
                label = f"{name} {controls} ^{power}"
                steps.append(
                    (label, partial(apply, kind, controls, power), angles, size + len(controls))
                )
    mixed = [("mixed controls", partial(apply, gates.X, "100", 1), 0, 4)]
    for name, drawn in [*_draws(steps, rng), *islice(_draws(mixed, rng), 3)]:
        circuit = Braket().i(range(QUBITS))
        for make, angles, on in drawn:
            make(circuit, *angles, on)
        text = circuit.to_ir("OPENQASM").source
        # With `ctrl @`, the simulator and `to_unitary` can contradict each other: the first is off
        # on gates other than X, and the second reads a mixed control state backwards.
        plain = "ctrl" not in text or name == "mixed controls"
        matrix = simulated(circuit) if plain else circuit.to_unitary()
        yield name, text[: text.index("b[0] = measure")], matrix


def pytket_cases(rng: random.Random) -> Iterator[Case]:
    from pytket import Circuit as Tket
    from pytket import OpType
    from pytket.passes import AutoRebase
    from pytket.qasm import circuit_to_qasm_str
    from pytket.qasm.qasm import QASMUnsupportedError

    shapes = {(0, 1): "H T Sdg V Vdg SX SXdg", (1, 1): "Rx Ry Rz U1", (2, 1): "PhasedX U2"}
    shapes |= {(0, 2): "CX CY CH CV CSX CS ECR ZZMax SWAP", (3, 1): "TK1 U3", (3, 2): "TK2 CU3"}
    shapes |= {(1, 2): "CRz CRx CU1 ZZPhase XXPhase YYPhase ISWAP", (0, 3): "CCX CSWAP"}
    shapes |= {(0, 4): "CnX", (0, 5): "CnX"}
    gates = [(n, getattr(OpType, n), *shape) for shape, row in shapes.items() for n in row.split()]
    native = AutoRebase({OpType.PhasedX, OpType.Rz, OpType.ZZPhase, OpType.ZZMax, OpType.TK2})
    for name, steps in _draws(gates, rng):
        circuit = Tket(QUBITS)
        for kind, angles, on in steps:
            circuit.add_gate(kind, [angle / np.pi for angle in angles], on)
        matrix = circuit.get_unitary()
        with suppress(QASMUnsupportedError):  # qelib1 lacks some of Quantinuum's gates
            yield name, circuit_to_qasm_str(circuit), matrix
        native.apply(circuit)
        yield f"{name}, hqslib1", circuit_to_qasm_str(circuit, "hqslib1"), matrix
        if name == "random":  # pytket simulates no measurement, so each outcome is a circuit
            yes, no = circuit.copy().Rz(0.25, 0).ZZMax(0, 2), circuit.copy()
            bits = circuit.add_c_register("m", 1)
            circuit.Measure(circuit.qubits[1], bits[0])
            circuit.Rz(0.25, 0, condition=bits[0]).ZZMax(0, 2, condition=bits[0])

            def evolve(state: np.ndarray, ends: Any = (no, yes)) -> np.ndarray:
                outcome = np.arange(2**QUBITS) >> QUBITS - 2 & 1
                parts = [(e.get_unitary() @ state) * (outcome == k) for k, e in enumerate(ends)]
                return sum(np.outer(part, part.conj()) for part in parts)

            yield "conditions", circuit_to_qasm_str(circuit, "hqslib1"), evolve


def _agrees(circuit: Circuit, expected: Any) -> bool:
    if not callable(expected):
        return unitary(circuit).reverse_qargs().equiv(Operator(expected), atol=1e-7)
    n = circuit.num_qubits
    start = channel(Circuit(circuit.qregs), n, 0)
    state = start[:, 0] / np.sqrt(start[0, 0] * np.trace(start))
    return np.allclose(channel(circuit, n, 0) / np.trace(start), expected(state), atol=1e-7)


def main() -> int:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    tools = cirq_cases, qualtran_cases, pennylane_cases, braket_cases, pytket_cases
    wrong = 0
    for cases in (t for t in tools if not sys.argv[1:] or t.__name__[:-6] in sys.argv[1:]):
        tally: Counter[str] = Counter()
        for name, text, expected in cases(random.Random(0)):
            try:
                circuits = [parse(text)]
                if name.startswith(("random", "conditions")) or cases is qualtran_cases:
                    circuits.append(parse(alphatq.optimize(text, unitary=True, effort=200).text()))
                problem = "" if all(_agrees(each, expected) for each in circuits) else "differs"
            except (alphatq.InputError, alphatq.VerificationError) as error:
                circuits, problem = [], str(error)
            tally.update(
                files=1,
                optimized=len(circuits) > 1,
                dynamic=callable(expected),
                wrong=bool(problem),
            )
            if problem:
                print(f"{cases.__name__}, {name}: {problem}", flush=True)
        wrong += tally["wrong"]
        print(f"{cases.__name__[:-6]}: {dict(tally)}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
