"""Optimises generated circuits, and keeps each input and output for an outside check.

python benchmarks/applications.py toffolis FOLDER      the applications, with factory gadgets
python benchmarks/applications.py fields FOLDER [S]    disguised field multipliers, S s each
"""

import random
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

from alphatq.circuits import Circuit, Gate
from alphatq.circuits.families import generate
from alphatq.cli.files import Destination, optimize_file
from alphatq.formats.text import Format, render
from alphatq.options import Options
from alphatq.search import Engines
from alphatq.tensors import CostModel
from alphatq.tensors.polynomials import irreducibles

BEST_CONSTRUCTIONS = {
    "cuccaro-adder": ([[n] for n in (*range(2, 11), 40)], lambda n: n - 1),
    "gidney-adder": ([[n] for n in (*range(2, 11), 40)], lambda n: n - 1),
    "hamming-weight": ([[n] for n in (*range(4, 21), 80)], lambda n: n - n.bit_count()),
    "unary-iteration": ([[3], [4], [5], [7]], lambda n: 2**n - 1),
    "basis-change": (
        [[4, 3], [4, 4], [4, 5], [5, 3], [5, 4], [6, 3], [7, 3], [10, 10], [28, 20], [40, 40]],
        lambda p, o: 2 * (p - 2) * (o - 1),
    ),
}


def optimize(name: str, circuit: Circuit, options: Options, folder: Path) -> str:
    source = folder / f"{name}.qasm"
    source.write_text(render(circuit))
    summary = optimize_file(
        source, Destination(folder / f"{name}.out.qasm", Format.QASM2), options, Engines()
    ).summary
    after, reached = summary.after, summary.history[-1].seconds
    return (
        f"{name}: T {after.t}, CS {after.cs}, CCZ {after.ccz}, {summary.verified}, "
        f"reached at {reached:.1f} s of {summary.seconds:.1f} s"
    )


def toffolis(folder: Path) -> None:
    for family, (all_sizes, formula) in BEST_CONSTRUCTIONS.items():
        for sizes in all_sizes:
            name, options = "-".join([family, *map(str, sizes)]), Options(gadgets=CostModel.FACTORY)
            line = optimize(name, generate(family, sizes), options, folder)
            print(f"{line}; best construction {formula(*sizes)}", flush=True)


def disguised(k: int) -> Circuit:
    """Another polynomial than the default, shuffled wires, and random CNOTs in front."""
    rng = random.Random(k)
    circuit = generate("gf-mult", [k], rng.choice(list(islice(irreducibles(k), 1, 50))))
    wires = rng.sample(range(3 * k), 3 * k)
    cnots = [Gate("cx", tuple(rng.sample(wires, 2))) for _ in range(30 * k)]
    return replace(circuit, gates=cnots + [gate.on(wires) for gate in circuit.gates])


def fields(folder: Path, seconds: str = "120") -> None:
    for k in (10, 12, 16, 32):
        for model, limit in ((CostModel.NONE, float(seconds)), (CostModel.FACTORY, 10.0)):
            options = Options(gadgets=model, time=limit)
            print(optimize(f"gf-mult-{k}-{model}", disguised(k), options, folder), flush=True)


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(exist_ok=True)
    {"toffolis": toffolis, "fields": fields}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
