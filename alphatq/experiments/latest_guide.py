"""`guide.json`: the guide of a run's newest checkpoint, in a form that is read without JAX."""

from pathlib import Path
from typing import Any

import numpy as np

from alphatq.errors import InputError
from alphatq.experiments.shelf import Shelf
from alphatq.search.guided.guide import Guide

NAME = "guide.json"


def write_latest_guide(run_path: Path, guide: Guide, step: int) -> None:
    arrays = {name: array.tolist() for name, array in guide.arrays.items()}
    Shelf(run_path).write(NAME, {"step": step, "arrays": arrays})


def read_latest_guide(shelf: Shelf) -> tuple[Guide, int]:
    """The guide, and its learner step."""

    def decode(data: dict[str, Any]) -> tuple[Guide, int]:
        arrays = {name: np.array(rows, np.float32) for name, rows in data["arrays"].items()}
        return Guide(arrays), int(data["step"])

    if not shelf.has(NAME):
        raise InputError("the run has no checkpoint of its guide yet: train it first", shelf.folder)
    return shelf.read(NAME, decode)
