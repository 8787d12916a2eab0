"""Plots the T-count with `--gadgets jones` against `--ancillas`.

python -m benchmarks.ancillas docs/ancillas.svg CIRCUIT...
"""

import sys
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

import alphatq

BUDGETS = (1, 2, 3, 4, 6, 9, 10, 16, 24, 40)


def main(plot: Path, *circuits: Path) -> None:
    figure = Figure(figsize=(3 * len(circuits), 2.6), layout="constrained")
    (row,) = figure.subplots(1, len(circuits), squeeze=False)
    for axes, circuit in zip(row, circuits, strict=True):
        counts = [
            alphatq.optimize(circuit, gadgets="jones", effort=4000, jobs=1, ancillas=n).after.t
            for n in BUDGETS
        ]
        print(circuit.stem, dict(zip(BUDGETS, counts, strict=True)), flush=True)
        axes.plot(BUDGETS, counts, marker="o", markersize=4)
        axes.set(title=circuit.stem, xlabel="--ancillas", xlim=(0, None))
        axes.set_ylim(0, 1.1 * max(counts))
    row[0].set_ylabel("T gates")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "alphatq"}):
        figure.savefig(plot, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
