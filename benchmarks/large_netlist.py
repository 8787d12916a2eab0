"""Whole-process time and memory on netlists of 10,000 and 100,000 ANDs, with `--time 5`.

python -m benchmarks.large_netlist FOLDER
"""

import json
import math
import random
import sys
from pathlib import Path

from alphatq.circuits.netlist import Netlist, NetlistGate
from benchmarks.large_circuit import timed
from tests.circuits.netlists import binary_aiger, bristol

SECONDS = 5


def random_ands(size: int) -> bytes:
    """Each takes two of the last thousand nodes, and those that nothing takes are the outputs."""
    rng, inputs, gates = random.Random(size), 256, list[NetlistGate]()
    unused: set[int] = set()
    for node in range(inputs + 1, inputs + 1 + size):
        a, b = rng.sample(range(max(node - 1000, 1), node), 2)
        a = unused.pop() if len(unused) > 200 else a
        gates.append(("and", 2 * a | rng.getrandbits(1), 2 * b | rng.getrandbits(1)))
        unused = unused - {a, b} | {node}
    return binary_aiger(Netlist(inputs, tuple(gates), tuple(2 * node for node in sorted(unused))))


def multiplier(size: int) -> bytes:
    """An array of full adders, with one AND each, and one for each partial product."""
    bits, gates = round(math.sqrt(size / 2)), list[NetlistGate]()

    def gate(operation: str, a: int, b: int) -> int:
        gates.append((operation, a, b))
        return 2 * (2 * bits + len(gates))

    sums = [0] * 2 * bits
    for i in range(bits):
        carry = 0
        for j in range(bits):
            x = gate("xor", gate("and", 2 * (1 + i), 2 * (1 + bits + j)), carry)
            y = gate("xor", sums[i + j], carry)
            sums[i + j], carry = gate("xor", x, sums[i + j]), gate("xor", gate("and", x, y), carry)
        sums[i + bits] = carry
    return bristol(Netlist(2 * bits, tuple(gates), tuple(sums))).encode()


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for family in (random_ands, multiplier):
        for size in (10_000, 100_000):
            source = folder / f"{family.__name__}{size}"
            source.write_bytes(family(size))
            flags = "--gadgets", "factory", "--time", SECONDS, "--jobs", 1, "--json"
            output, took, memory = timed(
                "alphatq", "optimize", source, "-o", source.with_suffix(".qasm"), *flags
            )
            result = json.loads(output)
            ands, toffolis = result["before"]["ccz"] // 2, result["after"]["ccz"]
            print(
                f"{source.name}: {ands:,} ANDs to {toffolis:,} CCZ, {result['verified']},",
                f"{took - SECONDS:.1f} s beyond --time, {memory:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
