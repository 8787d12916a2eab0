"""The searches for cheap decompositions of tensors, and for XOR-AND graphs with few ANDs.

They know nothing of circuits.
"""

from alphatq.search.driver import Budget, Found, search
from alphatq.search.population import Population
from alphatq.search.tasks import Agent, Engines

__all__ = ["Agent", "Budget", "Engines", "Found", "Population", "search"]


PUBLIC_MODULES = ("driver", "graphs", "guided", "networks", "policy", "tuning")
