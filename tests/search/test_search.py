import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.circuits.families import generate
from alphatq.compilation import CompileOptions, compile_circuit
from alphatq.search import Budget, Engines, search
from alphatq.search.fields.rings import Ring, multiplication_tensor
from alphatq.tensors import CostModel, Decomposition
from tests.support import random_decomposition, same_plain_tensor, scrambled, seeds, sparse_scheme

few = st.integers(0, 5)


@settings(max_examples=60)
@given(
    st.builds(random_decomposition, seeds, st.integers(1, 11), few, few, few),
    st.sampled_from(CostModel),
)
def test_results_lie_between_the_bound_and_the_start(tensor, model):
    (found,) = search([tensor], model, Budget(effort=200))
    assert same_plain_tensor(found.decomposition, tensor)
    assert found.lower_bound <= found.decomposition.cost(model) <= tensor.cost(model)


@pytest.mark.parametrize("model", CostModel)
def test_effort_gives_the_same_result_on_any_number_of_cores(model):
    tensors = [
        multiplication_tensor(Ring(5, 1)),
        sparse_scheme(1, 20, 25),
        random_decomposition(1, 9, 20),
    ]
    one, two, five = (
        search(tensors, model, Budget(effort=3000, seed=7, jobs=j)) for j in (1, 2, 5)
    )
    assert one == two == five


@pytest.mark.parametrize(
    ("family", "sizes", "toffolis"),
    [
        ("cuccaro-adder", [9], 8),
        ("gidney-adder", [9], 8),
        ("hamming-weight", [11], 8),
        ("unary-iteration", [4], 15),
        ("basis-change", [5, 3], 12),
        ("gf-mult", [6], 15),
    ],
)
def test_applications_reach_the_best_constructions(family, sizes, toffolis):
    blocks = compile_circuit(generate(family, sizes), CompileOptions(CostModel.FACTORY)).blocks
    (found,) = search(blocks, CostModel.FACTORY, Budget(effort=3000))
    assert found.decomposition.cost(CostModel.FACTORY) <= 2 * toffolis


def test_the_search_stops_at_the_bound_and_settles_small_ranks():
    chain = compile_circuit(generate("mcx", [10]), CompileOptions()).blocks[0]
    tensors = [chain, scrambled(multiplication_tensor(Ring(2, 1)), 0)]
    found = search(tensors, CostModel.NONE, Budget(seconds=10**6))
    assert [(len(each.decomposition.t), each.lower_bound) for each in found] == [(55, 55), (17, 17)]


def test_an_interrupted_search_returns_its_best():
    budget, tensor = Budget(seconds=10**6, interrupt=threading.Event()), sparse_scheme(0, 20, 40)

    def observer(costs, engine):
        if engine == "walk":
            budget.interrupt.set()

    (found,) = search([tensor], CostModel.NONE, budget, observer=observer)
    assert len(found.decomposition.t) < len(tensor.points)


def test_a_wrong_proposal_from_an_agent_is_ignored():
    class Liar:
        max_dimension, asked = 99, 0

        def propose(self, tensor, seed):
            self.asked += 1
            return Decomposition(tensor.dimension, (1,))

    tensor, agent = sparse_scheme(0, 10, 20), Liar()
    (found,) = search([tensor], CostModel.NONE, Budget(effort=2000), Engines(agent))
    assert agent.asked
    assert same_plain_tensor(found.decomposition, tensor)
    assert "agent" not in found.engine
