"""A run's standing, for a terminal."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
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
_LOG_SECONDS, _POINTS = 30, 6


def _headline(standing: Mapping[str, Any], curves: Mapping[str, float]) -> str:
    parts = ["{seconds:,.0f} s, step {step:,}, {games:,} games".format(**standing)]
    parts += [form.format(curves[name]) for name, form in _CURVES.items() if name in curves]
    return ", ".join(parts)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _empty_table(first: str, others: Iterable[str]) -> Table:
    rows = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows.add_column(first, overflow="fold")
    for heading in others:
        rows.add_column(heading, justify="left" if heading == "found by" else "right")
    return rows


def _targets(standing: Mapping[str, Any]) -> Table:
    rows = _empty_table("target", [*_COLUMNS, "improved"])
    for name, target in standing["targets"].items():
        cells = ("-" if target[key] is None else str(target[key]) for key in _COLUMNS.values())
        improved_at = standing["improved"][name]["seconds"]
        since = max(standing["seconds"] - improved_at, 0)
        rows.add_row(Text(name), *cells, f"{_duration(since)} ago" if improved_at else "-")
    return rows


def _engines(standing: Mapping[str, Any]) -> Table:
    rows = _empty_table("engine", ["CPU hours", "share", "gain"])
    for name, each in standing["engines"].items():
        rows.add_row(
            Text(name), f"{each['cpu_hours']:,.3f}", f"{each['share']:.0%}", str(each["gain"])
        )
    return rows


def _cost_by_cpu_time(standing: Mapping[str, Any]) -> Table:
    """At the CPU time so far, at half of it, at a quarter, and so on."""
    hours = [standing["cpu_hours"] / 2**halvings for halvings in reversed(range(_POINTS))]
    rows = _empty_table("CPU hours", (f"{each:,.3f}" for each in hours))
    curve = standing["curve"]
    reached = ([p for p in curve if p["cpu_hours"] <= each] or curve[:1] for each in hours)
    rows.add_row("total cost", *(str(points[-1]["cost"]) for points in reached))
    return rows


def table(standing: Mapping[str, Any], curves: Mapping[str, float] | None = None) -> Group:
    """Draws the result of `status`."""
    headline = Text(_headline(standing, curves or {}))
    if not standing["targets"]:
        return Group(headline)
    if not (standing["curve"] and standing["cpu_hours"]):
        return Group(headline, _targets(standing))
    return Group(
        headline, _targets(standing), "", _engines(standing), "", _cost_by_cpu_time(standing)
    )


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
