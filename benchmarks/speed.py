"""How soon the search reaches FastTODD's T-count, beside FastTODD's own time.

    python benchmarks/speed.py FASTTODD_BINARY CIRCUIT.qc...

Our time is the median over seeds, from the start of compilation until the count is reached.
The whole process also starts Python, loads the kernels, and synthesises and verifies the circuit.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alphatq.compilation import CompileOptions, compile_circuit, finish
from alphatq.formats.text import Format, read_circuit
from alphatq.pipeline.outputs import certify
from alphatq.search import Budget, search
from alphatq.tensors import CostModel

SEEDS = range(9)


def fasttodd(binary: Path, path: Path) -> tuple[int, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "circuits", "outputs").mkdir(parents=True)
        start = time.perf_counter()
        done = subprocess.run(
            [binary, path], cwd=folder, capture_output=True, text=True, check=True
        )
    return int(re.findall(r"T-count: (\d+)", done.stdout)[-1]), time.perf_counter() - start


def reach(path: Path, goal: int, seed: int, jobs: int) -> float:
    circuit, budget, times = read_circuit(path), Budget(seconds=60, seed=seed, jobs=jobs), []
    start = time.perf_counter()
    program = compile_circuit(circuit, CompileOptions())

    def observe(costs: list[int], engine: str) -> None:
        if program.cost(costs) <= goal:
            times.append(time.perf_counter() - start)
            budget.interrupt.set()

    found = search(program.blocks, CostModel.NONE, budget, observer=observe)
    certify(circuit, finish(program, [[each.decomposition] for each in found]), Format.QASM2)
    return min(times, default=float("inf"))


def steady(path: Path, jobs: int) -> float:
    """The time for a fixed effort, which is the same work on any number of cores."""
    blocks = compile_circuit(read_circuit(path), CompileOptions()).blocks
    start = time.perf_counter()
    search(blocks, CostModel.NONE, Budget(effort=30_000, jobs=jobs))
    return time.perf_counter() - start


def main(binary: Path, paths: list[Path]) -> None:
    for path in paths:
        goal, theirs = fasttodd(binary, path)
        reach(path, goal, len(SEEDS), 1)  # loads the kernels
        ours = [reach(path, goal, seed, 1) for seed in SEEDS]
        median, start = statistics.median(ours), time.perf_counter()
        subprocess.run([sys.executable, __file__, "--once", path, str(goal)], check=True)
        whole = time.perf_counter() - start
        print(
            f"{path.stem}: T {goal}; FastTODD {theirs:.2f} s; ours {median:.3f} s "
            f"({theirs / median:.0f} times as fast), slowest seed {max(ours):.3f} s; "
            f"whole process {whole:.2f} s; second core {steady(path, 1) / steady(path, 2):.2f}x",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1] == "--once":
        reach(Path(sys.argv[2]), int(sys.argv[3]), 0, 1)
    else:
        main(Path(sys.argv[1]).resolve(), [Path(name).resolve() for name in sys.argv[2:]])
