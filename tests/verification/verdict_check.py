"""Holds `verify` against the oracle of `dynamic_pairs.py`."""

import random
from collections import Counter

import alphatq
from tests.verification.dynamic_pairs import distance_bounds, pair, text_of

ROUNDING = 1e-11


def check(number):
    """Raises AssertionError if a verdict contradicts the oracle. Counts the verdicts."""
    rng, programs = random.Random(number), pair(number)
    lower, upper = distance_bounds(*programs)
    texts, verdicts = rng.sample([text_of(program) for program in programs], 2), Counter()
    for epsilon in (None, rng.choice([1e-3, 1e-3, 1e-6, 0.3])):
        found = alphatq.verify(*texts, epsilon=epsilon)
        story = "\n".join([*texts, f"epsilon {epsilon}: {found}; truly {lower} to {upper}"])
        if found.verdict == "equivalent":
            assert lower <= (found.distance or 0) + ROUNDING, story
            assert epsilon is None or found.distance <= epsilon, story
        elif found.verdict == "different":
            assert upper > (epsilon or ROUNDING), story
        verdicts[f"{found.verdict} {'with' if epsilon else 'without'} epsilon"] += 1
    return verdicts
