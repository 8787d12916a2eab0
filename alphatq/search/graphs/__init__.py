"""The logic walk: a search for XOR-AND graphs with fewer ANDs. Start reading at `walk.py`."""

from alphatq.search.graphs.graph import Graph, input_tables
from alphatq.search.graphs.lasting import LastingWalk, Loan
from alphatq.search.graphs.population import GraphProblem, GraphWalker, Lineage
from alphatq.search.graphs.scheduling import (
    CREDIT,
    WalkGoal,
    WalkMemory,
    rounds_within,
    search_graphs,
    sprints_within,
)
from alphatq.search.graphs.starts import algebraic_normal_form, table_starts
from alphatq.search.graphs.steering import Pilot
from alphatq.search.graphs.tries import Tries
from alphatq.search.graphs.tuning import MOST_INPUTS
from alphatq.search.graphs.walk_tasks import WalkTask, lone_walk
from alphatq.search.graphs.walkers import Walked

__all__ = [
    "CREDIT",
    "MOST_INPUTS",
    "Graph",
    "GraphProblem",
    "GraphWalker",
    "LastingWalk",
    "Lineage",
    "Loan",
    "Pilot",
    "Tries",
    "WalkGoal",
    "WalkMemory",
    "WalkTask",
    "Walked",
    "algebraic_normal_form",
    "input_tables",
    "lone_walk",
    "rounds_within",
    "search_graphs",
    "sprints_within",
    "table_starts",
]
