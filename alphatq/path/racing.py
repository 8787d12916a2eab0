"""Shares the search among a circuit's compilations."""

from collections.abc import Sequence

from alphatq.path.entrants import Entrant
from alphatq.path.history import History
from alphatq.path.options import Options
from alphatq.path.searching import Searched, search_program
from alphatq.search import Engines

_TRIAL_SHARE, _ALL_TRIALS = 0.12, 0.5
"""What each gets before one is chosen. Most of a search's gain comes at its very start."""


def race(
    entrants: Sequence[Entrant], options: Options, engines: Engines, history: History
) -> list[Searched]:
    """Each has a short trial. The rest of the search goes to the cheapest that can still win."""

    def run(k: int, share: float) -> Searched:
        own = options.part(entrants[k].rewriting.share * share)
        return search_program(entrants[k], own, engines, history)

    if len(entrants) == 1:
        return [run(0, 1.0)]
    trial, price = min(_TRIAL_SHARE, _ALL_TRIALS / len(entrants)), options.price
    results = [run(k, trial) for k in range(len(entrants))]
    prices = [result.price(price) for result in results]
    # A layered search also tries other compilations, of which the bound says nothing.
    hopeful = [
        k
        for k, each in enumerate(results)
        if prices[k] - (each.cost - each.lower_bound) < min(prices) or entrants[k].compiling.layered
    ]
    if hopeful and not options.interrupt.is_set():
        k = min(hopeful, key=prices.__getitem__)
        again = run(k, 1 - trial * len(entrants))
        results[k] = min(again, results[k], key=lambda result: result.price(price))
    return results
