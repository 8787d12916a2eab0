"""The outputs' two-qubit gates beside those of fanning each parity in and out.

    python benchmarks/two_qubit_gates.py FOLDER [SECONDS]

The plain synthesis takes 2·(weight - 1) CNOTs for each parity of the same decomposition, and one
CZ for each edge of each diagonal Clifford. Everything else is the same in both.
"""

import sys
from pathlib import Path
from unittest.mock import patch

from alphatq.circuits import count, read_circuit
from alphatq.compilation import CompileOptions, compile_circuit
from alphatq.optimization import finish
from alphatq.search import Budget, search
from alphatq.tensors import CostModel


def main(folder: str, seconds: str = "2") -> None:
    totals = [0, 0, 0]
    for path in sorted(Path(folder).glob("*.qasm")):
        program = compile_circuit(read_circuit(path), CompileOptions())
        found = [
            f.decomposition for f in search(program.blocks, CostModel.NONE, Budget(float(seconds)))
        ]
        ours = count(finish(program, found)).two_qubit
        fans = sum(2 * (point.bit_count() - 1) for each in found for point in each.t)
        with (
            patch("alphatq.compilation.diagonal.parity_network", return_value=()),
            patch("alphatq.compilation.quadratic._thin", return_value=0),
        ):
            plain = fans + count(finish(program, found)).two_qubit
        totals = [total + part for total, part in zip(totals, (ours, plain, fans), strict=True)]
        print(f"{path.stem:16} ours {ours:6}  plain {plain:6}  of which fans {fans:6}")
    ours, plain, fans = totals
    print(
        f"total: ours {ours}, {ours / plain:.2f} of plain {plain}, {ours / fans:.2f} of fans {fans}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
