"""Sorts a file's cells topologically, and refuses wiring that defines no function."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from alphatq.errors import InputError

_UNSEEN, _OPEN, _DONE = range(3)


class WiredCell(NamedTuple):
    """A gate, a cover or a subcircuit. An input reads nothing, and an output drives nothing."""

    line: int
    reads: Sequence[Hashable]
    drives: Sequence[Hashable]
    operation: Any = None
    """What the cell does, in its reader's own terms."""
    is_alias: bool = False
    """An alias is left out, unchecked, unless another cell needs it."""


def _drivers(cells: Sequence[WiredCell], source: object, noun: str) -> dict[Hashable, int]:
    """For each wire, the place of the cell that drives it."""
    drivers: dict[Hashable, int] = {}
    for place, cell in enumerate(cells):
        for wire in cell.drives:
            if wire in drivers:
                first, second = sorted((cells[drivers[wire]].line, cell.line))
                cause = f"the {noun} {wire!r} is driven twice, first on line {first}"
                raise InputError(cause, source, second)
            drivers[wire] = place
    return drivers


def in_topological_order(
    cells: Sequence[WiredCell], source: object, noun: str = "wire"
) -> Iterator[WiredCell]:
    """Each cell after those that drive what it reads. Cells that are in order stay so.

    Raises InputError for a cycle, and for a wire that is driven twice or not at all. `noun` is the
    format's word for a wire.
    """
    drivers, states = _drivers(cells, source, noun), [_UNSEEN] * len(cells)
    for root, first in enumerate(cells):
        if states[root] == _DONE or first.is_alias:
            continue
        states[root], path = _OPEN, [(root, iter(first.reads))]
        while path:
            place, unread = path[-1]
            for wire in unread:
                driver = drivers.get(wire)
                if driver is None:
                    raise InputError(f"the {noun} {wire!r} is undriven", source, cells[place].line)
                if states[driver] == _OPEN:
                    cause = f"the {noun} {wire!r} depends on itself through a cycle"
                    raise InputError(cause, source, cells[driver].line)
                if states[driver] == _UNSEEN:
                    states[driver] = _OPEN
                    path.append((driver, iter(cells[driver].reads)))
                    break
            else:
                states[place] = _DONE
                path.pop()
                yield cells[place]
