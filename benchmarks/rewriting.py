"""Boolean rewriting on large circuits, and on Qualtran's arithmetic.

python -m benchmarks.rewriting scale
python -m benchmarks.rewriting qualtran    # needs `pip install qualtran`
"""

import argparse
import random
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.circuit import flip
from alphatq.circuits.counts import count
from alphatq.circuits.identities import in_clifford_t
from alphatq.formats.text import render
from alphatq.logic.passes import rewrite_logic
from alphatq.tensors import CostModel
from alphatq.verification import proved_rewriting


def _random(toffolis: int, rng: random.Random) -> Iterator[Gate]:
    for _ in range(toffolis):
        for controls in (2, rng.randint(0, 1)):
            target, *others = rng.sample(range(64), controls + 1)
            yield flip(others, target)


def _additions(toffolis: int, rng: random.Random) -> Iterator[Gate]:
    """Ripple-carry additions between eight registers of 32 qubits."""
    for _ in range(toffolis // 64):
        a, b = (range(32 * k, 32 * k + 32) for k in rng.sample(range(8), 2))
        cells = list(zip([256, *a], b, a, strict=False))
        for c, y, x in cells:
            yield from (flip([x], y), flip([x], c), flip([c, y], x))
        for c, y, x in reversed(cells):
            yield from (flip([c, y], x), flip([x], c), flip([c], y))


def _lowered_additions(toffolis: int, rng: random.Random) -> Iterator[Gate]:
    return (part for gate in _additions(toffolis, rng) for part in in_clifford_t(gate))


def _minterms(toffolis: int, rng: random.Random) -> Iterator[Gate]:
    """Gates with six controls of either sign. Each counts for the 16 Toffolis of its plain form."""
    for _ in range(toffolis // 16):
        controls = rng.sample(range(24), 6)
        negations = [flip([], q) for q in controls if rng.random() < 0.5]
        yield from (*negations, flip(controls, rng.randrange(24, 64)), *negations)


def _measure(family: Any, toffolis: int) -> str:
    gates = list(family(toffolis, random.Random(toffolis)))
    circuit = Circuit((Register("q", 257),), (), gates)
    began = time.process_time()
    derivation = rewrite_logic(circuit, CostModel.FACTORY, unitary=False)
    rewritten = time.process_time()
    result = proved_rewriting(circuit, derivation)
    proved, memory = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return (
        f"{family.__name__[1:]} {toffolis:,}: {count(result).ccz:,} left, in "
        f"{rewritten - began:.1f} s, proved in {proved - rewritten:.1f} s, {memory:.2f} GB"
    )


def scale() -> None:
    """The step alone, with no limit on its time."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for family in (_random, _additions, _lowered_additions, _minterms):
            for toffolis in (10_000, 100_000):
                print(pool.submit(_measure, family, toffolis).result(), flush=True)


def _unitary_form(bloq: Any) -> tuple[Circuit, int]:
    """Its gates with each AND and each erasure as a plain Toffoli, and how many are not work."""
    import cirq
    from qualtran.bloqs.basic_gates import CNOT, Toffoli, XGate
    from qualtran.bloqs.mcmt import And
    from qualtran.cirq_interop import BloqAsCirqGate

    def inner(op: Any) -> Any:
        return op.gate.bloq if isinstance(op.gate, BloqAsCirqGate) else op.gate

    def is_plain(op: Any) -> bool:
        is_flip = any(op.gate == gate for gate in (cirq.X, cirq.CNOT, cirq.TOFFOLI))
        return is_flip or isinstance(inner(op), And | XGate | CNOT | Toffoli)

    registers = {
        register.name: [
            cirq.NamedQubit(f"{register.name}{i}") for i in range(register.total_bits())
        ]
        for register in bloq.signature
    }
    wires = {qubit: i for i, qubit in enumerate(q for each in registers.values() for q in each)}
    own, manager = len(wires), cirq.GreedyQubitManager("work", maximize_reuse=True)
    whole = (bloq if isinstance(bloq, cirq.Gate) else BloqAsCirqGate(bloq)).on(*wires)
    gates = []
    for op in cirq.decompose(whole, keep=is_plain, context=cirq.DecompositionContext(manager)):
        *controls, target = (wires.setdefault(qubit, len(wires)) for qubit in op.qubits)
        states = (inner(op).cv1, inner(op).cv2) if isinstance(inner(op), And) else ()
        negations = [flip([], q) for q, state in zip(controls, states, strict=False) if not state]
        gates += [*negations, flip(controls, target), *negations]
    return Circuit((Register("q", len(wires)),), (), gates), own


def qualtran() -> None:
    from qualtran import QUInt
    from qualtran.bloqs.arithmetic import Add, GreaterThan, LessThanConstant, LessThanEqual
    from qualtran.bloqs.data_loading import QROM
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    import alphatq

    rng = random.Random(0)
    bloqs = {f"Add({n})": Add(QUInt(n)) for n in (8, 32)}
    bloqs |= {f"LessThanEqual({n})": LessThanEqual(n, n) for n in (8, 32)}
    bloqs |= {
        "GreaterThan(16)": GreaterThan(16, 16),
        "LessThanConstant(16)": LessThanConstant(16, 40_503),
    }
    for n in (16, 64, 256):
        bloqs[f"QROM({n})"] = QROM.build_from_data([rng.randrange(256) for _ in range(n)])
    for name, bloq in bloqs.items():
        theirs = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()["n_ccz"]
        circuit, own = _unitary_form(bloq)
        zeros = range(own, circuit.num_qubits)
        ours = alphatq.optimize(render(circuit), gadgets="factory", time=5, jobs=1, zero=zeros)
        print(
            name,
            f"unitary {ours.before.ccz}, Qualtran {theirs}, ours {ours.after.ccz}",
            ours.verified,
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["scale", "qualtran"])
    {"scale": scale, "qualtran": qualtran}[parser.parse_args().measure]()
