"""Runs with the default agent, on one machine."""

import pytest

import alphatq
from alphatq.agent.replay import BEST, GAMES, MemoryReplay
from alphatq.errors import InputError
from alphatq.experiments import loop, run_directory
from alphatq.experiments.archive import Finder
from alphatq.experiments.games import game_of
from alphatq.experiments.trained import load_agent
from alphatq.formats import write_tensor
from alphatq.pointer import records
from alphatq.tensors import CostModel, Decomposition

QUICK = {"gadgets": "factory", "actor": {"batch": 32}, "learner": {"batch": 32}}


def start(folder, inputs, **changes):
    experiment = run_directory.experiment_for(folder / "run", inputs, QUICK | changes)
    return run_directory.start(folder / "run", experiment)


def chain_of(toffolis):
    """Each needs two monomials, and shares a variable with the next."""
    gates = tuple((1 << 3 * k, 6 << 3 * k, 8 << 3 * k) for k in range(toffolis))
    return Decomposition(3 * toffolis + 1, ccz=gates)


def test_a_run_trains_resumes_its_own_games_and_plays_larger_tensors(tmp_path, circuits):
    with start(tmp_path, circuits, agent_only=True, steps=400) as run:
        loop.train(run)
        assert [entry.cost_by(Finder.AGENT) for entry in run.archive.entries] == [4, 2]
        assert run.progress.games and not run.progress.rejected
    with start(tmp_path, [], steps=402) as run:
        game, replay = game_of(run), MemoryReplay({GAMES: 9, BEST: 9})
        actor = game.actor(game.learner(replay, 0, None).weights(), replay, 0, 1)
        assert [lines.best_cost for lines in actor.lines] == [4, 2]
        loop.train(run)
    agent, larger = load_agent(run.path, CostModel.FACTORY), chain_of(22)
    assert agent.weights.version == 402
    proposal = agent.propose(larger.expanded(), seed=1)
    assert proposal.same_tensor(larger) and proposal.cost(CostModel.FACTORY) <= 44
    assert agent.propose(Decomposition(3), seed=1) == Decomposition(3)
    assert len(load_agent(run.path, CostModel.NONE).propose(chain_of(1), seed=1).t) == 7
    assert alphatq.optimize(circuits[0], gadgets="factory", agent=run.path).after.ccz == 2
    with pytest.raises(InputError, match=r"the run has pointer\.width=32, not 8"):
        start(tmp_path, [], pointer={"width": 8}).__enter__()


def test_a_tensor_of_any_size_is_a_target_and_the_searchs_lessons_are_not_resumed(tmp_path):
    write_tensor(chain_of(66), path := tmp_path / "chain.npy")
    with start(tmp_path, [path]) as run:
        game, replay = game_of(run), MemoryReplay({BEST: 64})
        assert game.plan.largest > run.experiment.agent_qubits
        assert run.archive.offer(0, chain_of(66), Finder.SEARCH, 0)
        game.coordinator(run, replay).teach(64)
        assert not list(records.own_games(replay.sample(BEST, 64)))
        assert run.archive.offer(0, chain_of(66), Finder.AGENT, 0)
        game.coordinator(run, replay).teach(64)
        own = list(records.own_games(replay.sample(BEST, 64)))
        assert own and all(each.same_tensor(run.blocks[tensor].tensor) for tensor, each in own)


def test_a_launch_file_with_no_preset_resumes_a_run_of_the_papers_network(tmp_path, circuits):
    (file := tmp_path / "launch.yaml").write_text(f"experiment: {{targets: ['{circuits[0]}']}}")
    with start(tmp_path, [file], preset="small"):
        pass
    with start(tmp_path, [file]) as run:
        assert run.experiment.preset == "small" and run.experiment.mcts.simulations == 16
    with start(tmp_path / "new", [file]) as run:
        assert run.experiment.has_the_pointer
