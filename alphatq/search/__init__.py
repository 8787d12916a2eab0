"""The algebraic search for cheap decompositions. It knows nothing of circuits."""

from alphatq.search.driver import Budget, Found, search
from alphatq.search.tasks import Agent, Engines

__all__ = ["Agent", "Budget", "Engines", "Found", "search"]


PUBLIC_MODULES = ("driver", "guided", "tuning")
