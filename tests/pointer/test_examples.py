"""From games to the replay's items, and from those to what the network is taught."""

import random

import jax
import numpy as np
import pytest

from alphatq.pointer import network, records, survey
from alphatq.pointer.demonstrations import demonstration
from alphatq.pointer.drafts import blank_drafts, choices_of
from alphatq.pointer.examples import Capacity, examples_of, lengths_of, packed
from alphatq.pointer.gates import from_columns, to_columns
from alphatq.pointer.records import GameRecord
from alphatq.pointer.settings import PointerSettings
from alphatq.tensors import CostModel, Decomposition, gf2
from tests.pointer.tensors import batch_of, plan_for, random_gates

MIXED = plan_for(is_alternating=False, game={"complete_toffolis": False})


def items_of(games):
    return records.to_items([GameRecord(to_columns(*game), len(game[0])) for game in games])


def random_games(rng, count):
    sizes = [rng.choice([4, 7, 12, 70]) for _ in range(count)]
    return [(random_gates(rng, size, rng.randint(1, 6)), size) for size in sizes]


def test_items_give_back_their_gates():
    games = random_games(random.Random(0), 30)
    gates, owners, places = records.gates_in(items_of(games))
    for number, (played, _) in enumerate(games):
        assert from_columns(gates[owners == number]) == played
        assert places[owners == number].tolist() == list(range(len(played)))


def test_a_long_game_loses_its_first_moves_and_one_with_none_left_is_dropped():
    columns = to_columns(played := random_gates(random.Random(1), 20, 400), 20)
    items = records.to_items([GameRecord(columns, 400, tensor=3), GameRecord(columns, 5, 8.0)])
    (moves,) = items["moves"]
    assert 100 < moves < 400
    assert from_columns(records.gates_in(items)[0]) == played[-moves:]
    assert not list(records.own_games(items))
    assert records.to_items([GameRecord(columns, 5, 8.0)]) is None


@pytest.mark.parametrize("seed", range(30))
def test_the_right_choices_build_the_move(seed):
    rng = random.Random(seed)
    (move,) = random_gates(rng, size := rng.choice([5, 9, 66]), 1)
    left = random_gates(rng, size, seed % 3)
    items = records.to_items([GameRecord(to_columns([move, *left], size), 1, 3.0)])
    examples = examples_of(MIXED, items, np.random.default_rng(seed))
    assert examples.returns.tolist() == [-((1 if len(move) == 1 else 2) + 3.0) / 2]
    # Each step has a right choice, and the last is to stop. They name the move's variables.
    assert set(examples.steps[examples.is_right]) == set(range(len(examples.games)))
    assert examples.features[examples.is_right][-1, 1] == 1
    live = set(np.flatnonzero(examples.graph.is_live))
    support = {i for factor in move for i in gf2.bits(factor)}
    assert set(examples.variables[examples.is_right]) == support & live
    if not left:  # so the gate that has been built at the last step lowers every slice to zero
        ranks = survey.surveyed(batch_of([([move], size)]))[0].counts[:, survey.SLICE_RANK]
        assert examples.features[-1, 21] == pytest.approx(-(ranks.sum() ** 0.5) / 2)


@pytest.mark.parametrize("model", CostModel)
def test_demonstrations_fit_the_targets_and_hold_the_gates_that_may_be_played(model):
    def ranks(**options):
        plan, rng = plan_for(model, largest=7, **options), random.Random(0)
        made = [demonstration(plan, rng).gates for _ in range(200)]
        assert max(gates.shape[1] for gates in made) == 7
        return {len(gate) for gates in made for gate in from_columns(gates)}

    assert ranks(is_alternating=False) == {1, 2, 3}
    assert ranks() == ({1, 3} if model is CostModel.NONE else {3})


def random_parameters():
    rng, params = np.random.default_rng(0), network.initial_parameters(PointerSettings(layers=2), 0)
    return {name: rng.normal(0, 0.2, each.shape).astype("f4") for name, each in params.items()}


def outputs(library, graph, variables, features):
    params = random_parameters()
    embedding = network.torso(library, params, graph)
    keys = network.keys_of(params, embedding)
    logits = network.choice_logits(library, params, keys, variables, features)
    return logits, network.return_quantiles(library, params, graph, embedding)


def test_the_learners_padded_network_is_the_actors():
    games = random_games(random.Random(2), 12)
    examples = examples_of(MIXED, items_of(games), np.random.default_rng(0))
    lengths = lengths_of(examples)
    pack, count = packed(examples, Capacity(*lengths[:, 8] + [5, 1, 40, 9, 100]))
    assert count == 8
    logits, quantiles = outputs(
        network.NUMPY, examples.graph, examples.variables, examples.features
    )
    padded = jax.jit(outputs, static_argnums=0)(
        network.JAX, pack.graph, pack.variables, pack.features
    )
    assert np.allclose(padded[0][: lengths[4, 8]], logits[: lengths[4, 8]], atol=1e-4)
    assert np.allclose(padded[1][:8], quantiles[:8], atol=1e-4)
    assert not np.any(padded[1][8:]) and not pack.is_right[lengths[4, 8] :].any()


@pytest.mark.parametrize("seed", range(5))
def test_the_network_minds_neither_the_order_of_variables_nor_unused_ones(seed):
    rng = random.Random(seed)
    gates, order = random_gates(rng, 9, 5), rng.sample(range(80), 9)
    moved = Decomposition.of(9, gates).mapped([1 << i for i in order], 80).terms

    def read(gates, size):
        found, graph = survey.surveyed(batch_of([(gates, size)]))
        first = np.zeros(1, np.int64)
        choices = choices_of(found, blank_drafts(first, size), first, 999)
        logits, quantiles = outputs(network.NUMPY, graph, choices.variables, choices.features)
        return dict(zip(choices.actions.tolist(), logits.tolist(), strict=True)), quantiles

    (logits, quantiles), (moved_logits, moved_quantiles) = read(gates, 9), read(moved, 80)
    assert np.allclose(quantiles, moved_quantiles, atol=1e-4)
    expected = {3 * order[action // 3] + action % 3: logit for action, logit in logits.items()}
    assert moved_logits == pytest.approx(expected, abs=1e-4)
    assert len(set(logits.values())) > 3
