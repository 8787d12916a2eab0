"""The passes that build whole circuits, choose one, and verify it."""

from dataclasses import replace

from alphatq.circuits.counts import count
from alphatq.circuits.price import Price
from alphatq.compilation import finish, fold_circuit
from alphatq.errors import VerificationError
from alphatq.pipeline.context import Context
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.variants import Candidate, Chosen, CompiledVariant, Variant, unsearched
from alphatq.tensors.bounds import check_bound
from alphatq.verification import proved_rewriting

_SMALL_COST = 3000
"""Up to this, every candidate is built, for the report to show."""


def _candidate(compiled: CompiledVariant, price: Price) -> Candidate:
    (circuit, counts), variant, program = compiled.built(price), compiled.variant, compiled.program
    check_bound(compiled.lower_bound, counts.cost)
    found = (*compiled.found, *variant.found)
    if compiled.cost < counts.cost == program.folded_cost:  # its finds were not worth it
        found = tuple(unsearched(program))
    bound = compiled.lower_bound - variant.gap
    return Candidate(circuit, counts, variant.derivation, compiled.name, found, bound, program.cuts)


def _folded(compiled: CompiledVariant, price: Price) -> Candidate:
    circuit, variant = finish(compiled.program, None), compiled.variant
    counts, bound = count(circuit, price.model), compiled.lower_bound - variant.gap
    return Candidate(circuit, counts, variant.derivation, "folded", variant.found, bound)


def synthesize(variants: list[CompiledVariant], context: Context) -> list[Candidate]:
    """The folded input is always one. Of a large circuit, only those that can win are built."""
    price, first = context.price, variants[0].program
    prices = [each.price(price) for each in variants]
    is_uncertain = context.before.expected_cost != context.before.cost
    builds_all = price.needs_the_circuit or first.folded_cost <= _SMALL_COST or is_uncertain
    built = [
        _candidate(each, price)
        for each, own in zip(variants, prices, strict=True)
        if builds_all or own == min(prices)
    ]
    least = min(price.of_counts(candidate.counts) for candidate in built)
    if first.is_verbatim and builds_all:  # it is among them, and is not to be folded
        return built
    if builds_all or price.of(first.folded_cost, first.rotations) < least:
        built.append(_folded(variants[0], price))
    return built


def fold_in_place(variants: list[Variant], context: Context) -> list[Candidate]:
    """Phase folding alone, in the place of compiling, searching and synthesising."""
    folded = [(fold_circuit(each.circuit, context.model), each) for each in variants]
    return [
        Candidate(circuit, count(circuit, context.model), variant.derivation, "folded")
        for circuit, variant in folded
    ]


def cheapest_candidate(candidates: list[Candidate], context: Context) -> Candidate:
    """One that is dearer than the input on average does not count, whatever its worst case."""
    price, most = context.price, context.price.expected(context.before)
    fair = [each for each in candidates if price.expected(each.counts) <= most]
    return price.cheapest(fair or candidates, lambda candidate: candidate.counts)


def _proved_cheapest(candidates: list[Candidate], context: Context) -> Chosen:
    best = cheapest_candidate(candidates, context)
    context.history.tell("proving the rewriting")
    lends_catalysts = context.price.catalyst_users is not None
    return Chosen(best, proved_rewriting(context.circuit, best.derivation, lends_catalysts))


def choose_cheapest(candidates: list[Candidate], context: Context) -> list[Chosen]:
    """The cheapest candidate or, if its steps fail, the variant that is nearest to the input."""
    try:
        return [_proved_cheapest(candidates, context)]
    except VerificationError as error:
        if len(searched := context.results.get("search", [])) < 2:
            raise
        context.warnings.append(f"A cheaper circuit was withheld, as {error}.")
    return [
        _proved_cheapest(run_passes(searched[:1], context, "synthesize", "synthesize"), context)
    ]


def verify_output(chosen: list[Chosen], context: Context) -> list[Chosen]:
    ((candidate, reference, _),) = chosen
    context.history.tell("verifying")
    circuit = replace(candidate.circuit, stated_ancillas=context.options.ancillas)
    output = context.hooks.check(reference, circuit)
    return [Chosen(candidate._replace(circuit=circuit), reference, output)]
