from hypothesis import given
from hypothesis import strategies as st

from alphatq.circuits.counts import Counts
from alphatq.circuits.price import Price
from alphatq.experiments.trade import Rivals, Standing
from alphatq.tensors import CostModel

PRICE, QUBITS = Price(CostModel.NONE), 10


def standing(cost, ancillas, two_qubit, floor=None, tensors=None):
    counts = Counts(cost, 0, 0, cost, QUBITS + ancillas, two_qubit, 0, 0, 0, 0)
    return Standing(cost, floor or cost, counts, tensors or repr(counts))


SMALL = st.integers(0, 40)
STANDINGS = st.lists(st.builds(standing, SMALL, SMALL, SMALL), min_size=1, max_size=30)


@given(STANDINGS)
def test_the_cheapest_within_each_power_of_two_of_ancillas_is_kept(standings):
    kept = [standings[place] for place in Rivals(standings, PRICE, QUBITS).worth_keeping()]
    for limit in (0, 1, 2, 4, 8, 16, 32, 64):
        ours, best = (
            min((e.price for e in some if e.counts.qubits <= QUBITS + limit), default=None)
            for some in (kept, standings)
        )
        assert ours == best


@given(STANDINGS)
def test_a_copy_never_takes_the_place_of_its_original(standings):
    assert Rivals(standings, PRICE, QUBITS).would_keep(standings) == set()


def test_a_dearer_variant_stays_only_while_its_tensors_could_win():
    rivals = Rivals([standing(20, 4, 50, tensors="a")], PRICE, QUBITS)
    dearer = [standing(22, 4, 60, 19), standing(22, 4, 61, 20), standing(22, 4, 62, 19, "a")]
    assert rivals.would_keep(dearer) == {0}
