"""Writes the report: one page that needs no other file and runs no script."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from alphatq._files import write_atomically
from alphatq.pipeline import MEASURES, in_figures
from alphatq.report import drawings
from alphatq.report.entry import ReportEntry


def write_report(path: Path, title: str, entries: Sequence[ReportEntry]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("alphatq.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    others = [key for entry in entries for key, cost in entry.others.items() if cost is not None]
    page = environment.get_template("page.html").render(
        title=title,
        entries=entries,
        others=list(dict.fromkeys(others)),
        uncounted=any(entry.summary.uncounted for entry in entries),
        measures=MEASURES,
        in_figures=in_figures,
        draw=drawings,
    )
    write_atomically(path, page.encode(errors="replace"))
