"""Runs a seeded check of the tests on many more seeds than CI has time for."""

import argparse
import sys
import traceback
from collections import Counter
from collections.abc import Callable


def check_seeds(check: Callable[[int], Counter[str]], description: str | None, count: int) -> None:
    """`check` raises on a fault, and otherwise counts what it tried."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=count)
    arguments, totals, failures = parser.parse_args(), Counter[str](), 0
    for number in range(arguments.first, arguments.first + arguments.count):
        try:
            totals += check(number)
        except Exception:
            failures += 1
            print(f"seed {number}:", traceback.format_exc(limit=-2), flush=True)
    print(
        f"{arguments.count - failures:,} of {arguments.count:,} agree:",
        dict(sorted(totals.items())),
    )
    sys.exit(bool(failures))
