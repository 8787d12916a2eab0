"""One tiny agent for all tests, so that its functions are compiled once."""

from alphatq.agent.blueprint import Blueprint
from alphatq.agent.settings import AgentSettings
from alphatq.environment.game import Rules
from alphatq.tensors import CostModel

SETTINGS = {
    "game": {"size": 6, "max_moves": 9, "complete_toffolis": True},
    "network": {"head_depth": 8, "readout": 4, "width": 64, "blocks": 1, "permutations": 4},
    "mcts": {"simulations": 8, "samples": 8},
    "actor": {"batch": 16},
    "learner": {"batch": 64, "learning_rate": 0.01, "warmup_steps": 10},
}
BLUEPRINT = Blueprint(Rules(6, CostModel.FACTORY, 9, 2, True), AgentSettings(**SETTINGS))
