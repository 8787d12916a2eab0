"""The rules for graphs refuse a lemma, a relation or an erasure that does not hold."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.circuits import Condition, Gate, Register
from alphatq.circuits.builders import flip
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.lemmas import GraphProof, Lemma, SmallGraph
from alphatq.verification import verify
from alphatq.verification.boolean import identities
from alphatq.verification.steps.same_graph import prove_same_graph
from alphatq.verification.verdict import UnsupportedError
from tests.logic.logic import circuit_of
from tests.search.test_graphs import outputs_at, random_graph
from tests.support import seeds

MAJORITY = [flip((0, 1), 3), flip((0, 2), 3), flip((1, 2), 3)]
AROUND = [flip([0], 1), flip([0], 2)]
SHORTER = [*AROUND, flip((1, 2), 3), *AROUND, flip([0], 3)]
LEMMA = Lemma(
    leaves=((~0,), (~1,), (~2,)),
    old_nodes=(1, 2, 3),
    old=SmallGraph(((2, 4), (2, 8), (4, 8)), (0b1110000,)),
    first_new_node=4,
    new=SmallGraph(((6, 10),), (0b10010,)),
)


def prove(old, new, lemmas=(), zeros=()):
    return prove_same_graph(Replacement(old, new, graph=GraphProof(zeros, lemmas)), set(zeros))


def test_a_lemma_leaves_nothing_for_the_solver(monkeypatch):
    monkeypatch.delattr("alphatq.verification.boolean.products.counterexample")
    assert prove(MAJORITY, SHORTER, (LEMMA,)) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"new": SmallGraph(((6, 10),), (0b10000,))}, "another function"),
        ({"new": SmallGraph(((6, 16),), (0b10010,))}, "malformed"),
        ({"leaves": ((~0,), (~1,), (~3,))}, "not in the graph"),
        ({"old_nodes": (2, 1, 3)}, "not in the graph"),
        ({"old_nodes": (1, 2, 2)}, "not in the graph"),
        ({"first_new_node": 3}, "not distinct"),
        ({"leaves": ((~0,), (~1,), (3,))}, "not distinct"),
    ],
)
def test_a_false_lemma_is_refused(change, cause):
    with pytest.raises(UnsupportedError, match=cause):
        prove(MAJORITY, SHORTER, (LEMMA._replace(**change),))


def test_a_true_lemma_does_not_excuse_a_wrong_circuit():
    with pytest.raises(UnsupportedError, match="value differs"):
        prove(MAJORITY, SHORTER[:-1], (LEMMA,))


def _erased(correction):
    """`t ^= a·b·c`, by way of the ancilla 4."""
    outcome = Condition((0,), 1)
    return [
        *(Gate("compute", (0, 1, 4)), flip((4, 2), 3)),
        *(Gate("h", (4,)), Gate("measure", (4,), bits=(0,))),
        *(gate._replace(condition=outcome) for gate in correction),
    ]


RESET = Gate("x", (4,))


def test_an_erasure_needs_its_whole_correction():
    old, right = [flip((0, 1, 2), 3)], Gate("cz", (0, 1))
    assert prove(old, _erased([right, RESET]), zeros=(4,)) == 0
    for wrong in ([RESET], [Gate("cz", (0, 2)), RESET], [right, Gate("z", (2,)), RESET], [right]):
        with pytest.raises(UnsupportedError):
            prove(old, _erased(wrong), zeros=(4,))
    with pytest.raises(UnsupportedError, match="may not be"):
        prove_same_graph(Replacement(old, _erased([right, RESET]), graph=GraphProof((4,))), set())


def test_a_lost_correction_that_matters_on_one_input_of_2_to_the_50_is_noticed():
    rungs = [(50 + i if i else 0, i + 1, 51 + i) for i in range(49)]
    gates = [*(flip((a, b), product) for a, b, product in rungs), flip([99], 50)]
    for bit, (a, b, product) in enumerate(reversed(rungs)):
        correction = Gate("cz", (a, b), condition=Condition((bit,), 1))
        gates += [Gate("h", (product,)), Gate("measure", (product,), bits=(bit,)), correction]
    erasing = replace(circuit_of(100, gates), cregs=(Register("m", 49),))
    plain = circuit_of(51, [flip(range(50), 50)])
    assert verify(plain, erasing).method == "proved"
    assert not verify(plain, replace(erasing, gates=gates[:52] + gates[53:]))


@settings(max_examples=25)
@given(seeds, st.integers(13, 19))
def test_truth_tables_and_the_solver_find_the_same_rare_rows(seed, inputs):
    """The output is a random function on one row, or on none."""
    base, row = random_graph(seed, inputs, 30, outputs=1), random.Random(seed).getrandbits(inputs)
    gates, last = list(base.gates), base.outputs[0]
    for i in range(inputs):
        gates.append((last, 2 << i ^ ~row >> i & 1))
        last = 1 << inputs + len(gates)
    graph, wanted = SmallGraph(tuple(gates), (last,)), row if outputs_at(base, row)[0] else None
    assert identities._by_ints(inputs, graph) == wanted
    assert identities._by_chunks(inputs, graph, lambda: False) == wanted
    assert identities._by_solver(inputs, graph, 10**5, lambda: False) == wanted
