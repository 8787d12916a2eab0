"""Measures circuits with rotations.

    python -m benchmarks.rotations peers FILE...    beside Qiskit and TZAP, at an error of 1e-3
    python -m benchmarks.rotations scale [OPTION...]    10,000 and 100,000 rotations of 100 angles
    python -m benchmarks.rotations fallback FILE...    with fallbacks and with none
    python -m benchmarks.rotations angles    the synthesis of 200 angles that share nothing

Times are of whole processes. Each of a peer's includes the run that counts its rotations.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alphatq.bench import peers
from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.assumptions import within
from alphatq.circuits.counts import count
from alphatq.formats.text import read_circuit, render
from alphatq.rotations import approximate_rotations

EPSILON = 1e-3


def optimize(source: Path, *options: str) -> tuple[dict, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "alphatq", "optimize", str(source), "--json", *options]
        command += ["-o", f"{folder}/out.qasm", "--epsilon", str(EPSILON), "--jobs", "1"]
        start = time.monotonic()
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    summary = json.loads(done.stdout)
    assert summary["verified"] == "proved"
    return summary, time.monotonic() - start


def beside_peers(sources: list[Path]) -> None:
    print("| Circuit | Rotations | Qiskit | TZAP | `--unitary` | `jones` |")
    for source in sources:
        cells = []
        for name in ("qiskit", "tzap"):
            start = time.monotonic()
            t_count = peers.t_count(name, read_circuit(source), 600, EPSILON)
            cells.append((t_count, time.monotonic() - start))
        for mode in ("--unitary", "--gadgets=jones"):
            summary, seconds = optimize(source, mode, "--time=2")
            cells.append((summary["after"]["cost"], seconds))
        row = " | ".join("-" if t is None else f"{t:,} ({seconds:.0f})" for t, seconds in cells)
        print(f"| `{source.stem}` | {summary['before']['rotations']:,} | {row} |", flush=True)


def with_fallbacks(sources: list[Path]) -> None:
    print("| Circuit | Rotations | T | Expected T with `--fallback` |")
    for source in sources:
        options = "--gadgets=jones", "--time=2"
        plain, summary = (optimize(source, *options, *more)[0] for more in ((), ("--fallback",)))
        cells = summary["before"]["rotations"], plain["after"]["t"], summary["after"]["expected_t"]
        print(f"| `{source.stem}` | {' | '.join(f'{cell:,.0f}' for cell in cells)} |", flush=True)


def angles(number: int = 200) -> None:
    rng, gates = random.Random(0), list[Gate]()
    for _ in range(number):
        gates += [Gate("rz", (0,), (rng.uniform(-3, 3),)), Gate("h", (0,))]
    circuit = within(Circuit((Register("q", 1),), (), gates), EPSILON)
    for fallback in (False, True):
        start = time.monotonic()
        result = approximate_rotations(circuit, keep_phase=False, fallback=fallback)
        each, t_gates = (time.monotonic() - start) / number, count(result).expected_t / number
        print(f"fallback {fallback}: {t_gates:.1f} T and {1000 * each:.0f} ms an angle")


def trotter_circuit(rotations: int, qubits: int = 64) -> Circuit:
    """Random couplings and fields, of which none merge."""
    rng, gates = random.Random(0), list[Gate]()
    angles = [rng.uniform(-1.5, 1.5) for _ in range(100)]
    for _ in range(rotations // 2):
        a, b = rng.sample(range(qubits), 2)
        gates += [Gate("cx", (a, b)), Gate("rz", (b,), (rng.choice(angles),)), Gate("cx", (a, b))]
        gates.append(Gate("rx", (b,), (rng.choice(angles),)))
    return Circuit((Register("q", qubits),), (), gates)


def scale(options: list[str]) -> None:
    for rotations in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            (source := Path(folder, "in.qasm")).write_text(render(trotter_circuit(rotations)))
            summary, seconds = optimize(source, *options)
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
        after = summary["after"]
        print(f"{rotations:,}: {after['cost']:,} T, {after['qubits']} qubits,", end=" ")
        print(f"{seconds:.0f} s, {memory:.2f} GB", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["peers"]:
        beside_peers([Path(each) for each in sys.argv[2:]])
    elif sys.argv[1:2] == ["fallback"]:
        with_fallbacks([Path(each) for each in sys.argv[2:]])
    elif sys.argv[1:] == ["angles"]:
        angles()
    elif sys.argv[1:2] == ["scale"]:
        scale(sys.argv[2:])
    else:
        sys.exit(__doc__)
