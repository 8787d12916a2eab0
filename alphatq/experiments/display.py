"""A run's standing, for a terminal."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status

_COLUMNS = {
    "input": "initial",
    "best": "best",
    "found by": "found_by",
    "agent's best": "agent_best",
    "lower bound": "lower_bound",
}
_CURVES = {
    "loss/total": "loss {:.2f}",
    "validation/toffolis": "{:,.0f} Toffolis in validation",
    "games/finished": "{:.0%} finished",
    "throughput/simulations_per_second": "{:,.1f} simulations/s",
}
_LOG_SECONDS = 30


def _headline(standing: Mapping[str, Any], curves: Mapping[str, float]) -> str:
    parts = ["{seconds:,.0f} s, step {step:,}, {games:,} games".format(**standing)]
    parts += [form.format(curves[name]) for name, form in _CURVES.items() if name in curves]
    return ", ".join(parts)


def table(standing: Mapping[str, Any], curves: Mapping[str, float] | None = None) -> Group:
    """Draws the result of `status`."""
    rows = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    rows.add_column("target", overflow="fold")
    for heading in _COLUMNS:
        rows.add_column(heading, justify="left" if heading == "found by" else "right")
    for name, target in standing["targets"].items():
        cells = ("-" if target[key] is None else str(target[key]) for key in _COLUMNS.values())
        rows.add_row(Text(name), *cells)
    headline = Text(_headline(standing, curves or {}))
    return Group(headline, rows) if standing["targets"] else Group(headline)


@contextmanager
def progress(run: Run) -> Iterator[Callable[[Mapping[str, float]], None]]:
    """Gives a function that shows the latest curves on standard error.

    A terminal gets a live table, and a log gets a line now and then.
    """
    console = Console(stderr=True)
    if console.is_terminal:
        with Live(table(status(run)), console=console, transient=True, auto_refresh=False) as live:
            live.refresh()
            yield lambda curves: live.update(table(status(run), curves), refresh=True)
        return
    next_line, latest = 0.0, dict[str, float]()

    def log(curves: Mapping[str, float]) -> None:
        nonlocal next_line
        latest.update(curves)
        if time.monotonic() >= next_line:
            next_line, standing = time.monotonic() + _LOG_SECONDS, status(run)
            total = sum(target["best"] for target in standing["targets"].values())
            costs = f", total cost {total}" if standing["targets"] else ""
            console.out(_headline(standing, latest) + costs, highlight=False)

    yield log
