"""Shares the search among a circuit's rewritings."""

from collections.abc import Sequence
from typing import NamedTuple

from alphatq.compilation import Program
from alphatq.path.candidates import Rewriting
from alphatq.path.history import History
from alphatq.path.options import Options
from alphatq.path.searching import Searched, search_program
from alphatq.search import Engines

_TRIAL_SHARE = 0.12
"""What each gets before one is chosen. Most of a search's gain comes at its very start."""


class Entrant(NamedTuple):
    rewriting: Rewriting
    program: Program


def race(
    entrants: Sequence[Entrant], options: Options, engines: Engines, history: History
) -> list[Searched]:
    """Each has a short trial. The rest of the search goes to the cheapest that can still win."""

    def run(k: int, share: float) -> Searched:
        rewriting, program = entrants[k]
        own = options.part(rewriting.share * share)
        return search_program(rewriting.circuit, program, own, engines, history)

    if len(entrants) == 1:
        return [run(0, 1.0)]
    results = [run(k, _TRIAL_SHARE) for k in range(len(entrants))]
    prices = [result.price(options.price) for result in results]
    bounds = [options.price.of(each.lower_bound, each.program.rotations) for each in results]
    # A unitary search also tries other compilations, of which the bound says nothing.
    hopeful = [k for k, bound in enumerate(bounds) if bound < min(prices) or options.unitary]
    if hopeful and not options.interrupt.is_set():
        k = min(hopeful, key=prices.__getitem__)
        again = run(k, 1 - _TRIAL_SHARE * len(entrants))
        results[k] = min(again, results[k], key=lambda result: result.cost)
    return results
