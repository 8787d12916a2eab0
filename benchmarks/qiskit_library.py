"""Optimises seeded circuits from all of Qiskit's library, and holds each result against `Operator`.

python -m benchmarks.qiskit_library [--first 0] [--count 5000]
"""

from benchmarks.seeded import check_seeds
from tests.qiskit_library.comparison import check

if __name__ == "__main__":
    check_seeds(check, __doc__, 5000)
