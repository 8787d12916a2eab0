"""Takes random reversible circuits and netlists through the logic walk, in every mode and budget.

python -m benchmarks.random_logic [--first SEED] [--count N]
"""

from benchmarks.seeded import check_seeds
from tests.resynthesis.checks import check_netlist, check_reversible

if __name__ == "__main__":
    check_seeds(lambda seed: check_reversible(seed) + check_netlist(seed), __doc__, 2000)
