"""A benchmark's results as rows of a table."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from alphatq.report.entry import ReportEntry

TableRow = dict[str, Any]


def rows(entries: Sequence[ReportEntry]) -> list[TableRow]:
    """Columns that are empty throughout are left out."""
    others = [key for key in entries[0].others if any(e.others[key] is not None for e in entries)]
    uncounted = any(e.summary.uncounted for e in entries)
    return [
        {"circuit": e.name, "input": e.summary.before.cost, "alphatq": e.summary.after.cost}
        | {key: e.others[key] for key in others}
        | {"bound": e.summary.lower_bound, "two_qubit": e.summary.after.two_qubit}
        | ({"price": round(e.summary.prices["after"], 1)} if e.summary.two_qubit_cost else {})
        | ({"volume": round(e.summary.volumes[1])} if e.summary.volume else {})
        | (
            {}
            if e.summary.ancillas is None
            else {"ancillas": e.summary.after.qubits - e.summary.before.qubits}
        )
        | {"verified": e.summary.verified, "seconds": round(e.summary.seconds, 1)}
        | ({} if e.summary.distance is None else {"distance": e.summary.distance})
        | ({"uncounted": str(e.summary.uncounted)} if uncounted else {})
        for e in entries
    ]


def totals(table: Sequence[TableRow]) -> TableRow:
    """The sum of each column of numbers that has no gap."""
    columns = {key: [row[key] for row in table] for key in table[0]}
    return {
        key: round(sum(values), 1)
        for key, values in columns.items()
        if key != "distance" and all(isinstance(value, int | float) for value in values)
    }


def as_markdown(table: Sequence[TableRow]) -> str:
    """Aligned, so that it reads in a terminal too."""
    keys = list(table[0])
    lines = [keys]
    for row in [*table, {"circuit": "total"} | totals(table)]:
        cells = ("" if row.get(key) is None else _on_one_line(row[key]) for key in keys)
        lines.append([cell.replace("|", "\\|") for cell in cells])
    widths = [max(3, *(len(line[i]) for line in lines)) for i in range(len(keys))]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in padded)


def _on_one_line(cell: object) -> str:
    """A file's name may hold anything, so what does not print is shown by its escape."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in str(cell))


def _as_spreadsheet_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front.

    Some spreadsheets start a cell at a semicolon too.
    """
    if not isinstance(cell, str):
        return cell
    return re.sub(r'(^|;)(?=[\s"]*[-=+@])', r"\1'", _on_one_line(cell))


def as_csv(table: Sequence[TableRow]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(table[0]), lineterminator="\n")
    writer.writeheader()
    for row in table:
        writer.writerow({key: _as_spreadsheet_text(cell) for key, cell in row.items()})
    return text.getvalue()
