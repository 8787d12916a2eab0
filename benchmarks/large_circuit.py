"""Whole-process time, memory and T-count on random 64-qubit Toffoli circuits, beside TZAP.

python benchmarks/large_circuit.py FOLDER
"""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.counts import count
from alphatq.formats.text import read_circuit, render


def write_random(path: Path, size: int) -> None:
    rng = random.Random(size)
    arities = [rng.randint(1, 3) for _ in range(size)]
    gates = [Gate("c" * (k - 1) + "x", tuple(rng.sample(range(64), k))) for k in arities]
    path.write_text(render(Circuit((Register("q", 64),), (), gates)))


def timed(*command: object) -> tuple[str, float, float]:
    """A module's output, seconds and peak gigabytes."""
    start = time.perf_counter()
    arguments = [sys.executable, "-m", *map(str, command)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as run:
        output = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return output, time.perf_counter() - start, usage.ru_maxrss / 2**20


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for size, seconds in ((100_000, 0), (1_000_000, 0), (100_000, 20)):
        source, ours, theirs = (
            folder / f"{name}{size}.qasm" for name in ("random", "ours", "tzap")
        )
        write_random(source, size)
        flags = "--unitary", "--time", seconds, "--json"
        output, took, memory = timed("alphatq", "optimize", source, "-o", ours, *flags)
        result = json.loads(output)
        print(f"{size} gates, --time {seconds}, T-count {result['before']['cost']}")
        print(f"  alphatq: {result['after']}, {result['verified']}, {took:.1f} s, {memory:.2f} GB")
        _, took, memory = timed("tzap", source, "-O3", "--decompose-ccx", "-o", theirs)
        print(f"  TZAP: {count(read_circuit(theirs))}, {took:.1f} s, {memory:.2f} GB", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
