"""The pass that looks for cheaper decompositions, and shares its budget among the variants."""

import random
from collections.abc import Iterator
from dataclasses import replace

from alphatq.compilation import Layering
from alphatq.pipeline.compiling import compile_variant
from alphatq.pipeline.context import Context, search_budget
from alphatq.pipeline.variants import CompiledVariant
from alphatq.search import Budget, Found, search
from alphatq.tensors.stopwatch import Stopwatch

_TRIAL_EFFORT = 300
"""The steps that a layered compilation gets to show its worth."""
_DEFAULT_TRIALS, _MOST_TRIALS = 8, 200
"""How many are tried with no budget, and at most."""
_PRICED_TRIALS = 6
"""So many of those with the lowest cost are built, if two-qubit gates have a price."""
_MOST_TRIED_GATES = 5000
"""A larger circuit is compiled in one way only."""
_TRIAL_SHARE, _ALL_TRIALS = 0.12, 0.5
"""What each variant gets before one is chosen. Most of a search's gain comes at its very start."""


def _layerings(seed: int) -> Iterator[Layering]:
    yield from (Layering(True), Layering(False, False), Layering(True, False))
    rng = random.Random(seed)
    while True:
        yield Layering(rng.random() < 0.5, rng.random() < 0.3, rng.getrandbits(32))


def _best_layering(compiled: CompiledVariant, context: Context) -> tuple[CompiledVariant, Budget]:
    """Spends up to half the budget on short searches of other layered compilations.

    Returns the best, and what is left of the budget.
    """
    options = context.options
    trials = _DEFAULT_TRIALS if options.time is None else _MOST_TRIALS
    if options.effort is not None:
        trials = max(1, min(_MOST_TRIALS, options.effort // (2 * _TRIAL_EFFORT)))
    whole = search_budget(options, context.hooks, context.share)
    effort = _TRIAL_EFFORT if whole.effort is None else min(_TRIAL_EFFORT, whole.effort // 2)
    layerings, trial, tried = _layerings(options.seed), compiled, list[CompiledVariant]()
    quick = replace(context.engines, agent=None)
    with Stopwatch() as watch:
        while True:
            left = None if whole.seconds is None else whole.seconds / 2 - watch.read()
            budget = replace(whole, seconds=left, effort=effort)
            found = search(trial.program.blocks, trial.program.model, budget, quick)
            tried.append(replace(trial, found=found))
            context.history.note(tried[-1].cost, "layering")
            is_late = whole.seconds is not None and watch.read() >= whole.seconds / 2
            if is_late or len(tried) == trials or context.is_interrupted:
                break
            compiling = replace(compiled.compiling, layering=next(layerings))
            trial = compile_variant(compiled.variant, compiling, compiled.name)
    seconds = whole.seconds and max(0.0, whole.seconds - watch.read())
    rest = replace(whole, seconds=seconds, effort=whole.effort and whole.effort // 2)
    cheapest = sorted(tried, key=lambda trial: trial.cost)[:_PRICED_TRIALS]
    return min(cheapest, key=lambda trial: trial.price(context.price)), rest


def _continued(earlier: Found, later: Found) -> Found:
    engine = earlier.engine if later.engine == "input" else later.engine
    bound, others = max(earlier.lower_bound, later.lower_bound), later.others + earlier.others
    return Found(later.decomposition, engine, bound, others)


def _searched(compiled: CompiledVariant, context: Context) -> CompiledVariant:
    """A layered search may prefer another compilation of the same variant."""
    program, gates = compiled.program, len(compiled.variant.circuit.gates)
    if program.model is not context.model:  # an agent ranks its games by the cost that it knows
        context = replace(context, engines=replace(context.engines, agent=None))
    start, budget = compiled, search_budget(context.options, context.hooks, context.share)
    if any(len(stage.blocks) > 1 for stage in program.stages) and gates <= _MOST_TRIED_GATES:
        start, budget = _best_layering(compiled, context)

    def observe(costs: list[int], engine: str) -> None:
        context.history.note(start.program.cost(costs), engine)

    final = search(start.decompositions, program.model, budget, context.engines, observe)
    return replace(start, found=list(map(_continued, start.found, final)))


def search_variants(variants: list[CompiledVariant], context: Context) -> list[CompiledVariant]:
    """Each has a short trial. The rest of the search goes to the cheapest that can still win."""

    def run(k: int, share: float) -> CompiledVariant:
        return _searched(variants[k], context.part(variants[k].variant.share * share))

    if len(variants) == 1:
        return [run(0, 1.0)]
    trial, price = min(_TRIAL_SHARE, _ALL_TRIALS / len(variants)), context.price
    results = [run(k, trial) for k in range(len(variants))]
    prices = [result.price(price) for result in results]
    # A layered search also tries other compilations, of which the bound says nothing.
    hopeful = [
        k
        for k, each in enumerate(results)
        if prices[k] - (each.cost - each.lower_bound) < min(prices) or each.compiling.layered
    ]
    if hopeful and not context.is_interrupted:
        k = min(hopeful, key=prices.__getitem__)
        again = run(k, 1 - trial * len(variants))
        results[k] = min(again, results[k], key=lambda result: result.price(price))
    return results
