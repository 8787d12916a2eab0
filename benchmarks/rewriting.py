"""Boolean rewriting on large circuits.

python -m benchmarks.rewriting
"""

import random
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.builders import flip
from alphatq.circuits.counts import count
from alphatq.circuits.identities import in_clifford_t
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


if __name__ == "__main__":
    scale()
