"""Graphs and their trails as JSON."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.walkers import Trail, WindowChange


def graph_to_json(graph: Graph) -> dict[str, Any]:
    masks, unspecified = ([f"{n:x}" for n in ints] for ints in (graph.masks, graph.unspecified))
    sizes = {"inputs": graph.inputs, "outputs": len(graph.outputs)}
    return sizes | {"masks": masks, "unspecified": unspecified}


def graph_from_json(data: dict[str, Any]) -> Graph:
    """Raises ValueError if a mask selects a node that does not come before it."""
    masks, unspecified = ([int(n, 16) for n in data[key]] for key in ("masks", "unspecified"))
    shell = Graph(int(data["inputs"]), (), (0,) * data["outputs"], 0, tuple(unspecified))
    graph = shell.with_masks(masks)
    limits = (graph.first_gate + min(place // 2, len(graph.gates)) for place in range(len(masks)))
    if any(mask >> limit for mask, limit in zip(masks, limits, strict=True)):
        raise ValueError("a mask selects a later node")
    return graph


def _rows_to_json(rows: np.ndarray) -> list[Any]:
    return [*rows.shape, rows.astype("<u8").tobytes().hex()]


def _rows_from_json(data: list[Any]) -> np.ndarray:
    count, words, digits = data
    return np.frombuffer(bytes.fromhex(digits), "<u8").reshape(count, words).astype(np.uint64)


def trail_to_text(trail: Trail) -> str:
    """Compressed JSON in base 64, as most of a trail's bits are 0."""
    changes = [
        [field if isinstance(field, list) else _rows_to_json(field) for field in change]
        for change in trail.changes
    ]
    text = json.dumps({"changes": changes, "nodes": trail.nodes})
    return base64.b64encode(zlib.compress(text.encode(), 1)).decode()


def trail_from_text(text: str) -> Trail:
    """Raises ValueError if it is damaged."""
    try:
        data = json.loads(zlib.decompress(base64.b64decode(text)))
    except zlib.error as error:
        raise ValueError(f"a trail cannot be unpacked: {error}") from None
    rows = _rows_from_json
    changes = [
        WindowChange(rows(leaves), old_gates, rows(old), new_gates, rows(new))
        for leaves, old_gates, old, new_gates, new in data["changes"]
    ]
    return Trail(changes, data["nodes"])
