"""Writes each circuit's tensor, as `alphatq compile --gadgets factory` does, to FOLDER/NAME.npy.

    python -m benchmarks.agent_tensors FOLDER tof_3.qasm hamming-weight:18 basis-change:3,4

An experiment does not rewrite a bare tensor, so all that it gains is its engines' own.
"""

import sys
from pathlib import Path

from alphatq.circuits.families import generate
from alphatq.formats import read_circuit, write_tensor
from alphatq.options import Options
from alphatq.pipeline import compile_for_files
from alphatq.tensors import CostModel


def named_circuit(source: str):
    if Path(source).exists():
        return Path(source).stem, read_circuit(Path(source))
    family, _, sizes = source.partition(":")
    return "-".join([family, *sizes.split(",")]), generate(family, list(map(int, sizes.split(","))))


def main() -> None:
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    for name, circuit in map(named_circuit, sys.argv[2:]):
        blocks = compile_for_files(circuit, Options(gadgets=CostModel.FACTORY)).blocks
        for number, block in enumerate(blocks):
            write_tensor(block, folder / f"{name}{f'.{number}' if len(blocks) > 1 else ''}.npy")


if __name__ == "__main__":
    main()
