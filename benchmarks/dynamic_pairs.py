"""Holds `verify`, with and without an error bound, against an oracle on small dynamic circuits.

python -m benchmarks.dynamic_pairs [--first 0] [--count 10000]
"""

from benchmarks.seeded import check_seeds
from tests.verification.verdict_check import check

if __name__ == "__main__":
    check_seeds(check, __doc__, 10_000)
