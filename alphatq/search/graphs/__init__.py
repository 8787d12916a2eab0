"""The logic walk: a search for XOR-AND graphs with fewer ANDs. Start reading at `walk.py`."""

from alphatq.search.graphs.graph import Graph, input_tables
from alphatq.search.graphs.population import Lineage
from alphatq.search.graphs.scheduling import (
    CREDIT,
    WalkGoal,
    rounds_within,
    search_graphs,
    sprints_within,
)
from alphatq.search.graphs.starts import algebraic_normal_form, table_starts
from alphatq.search.graphs.tuning import MOST_INPUTS
from alphatq.search.graphs.walkers import Trail

__all__ = [
    "CREDIT",
    "MOST_INPUTS",
    "Graph",
    "Lineage",
    "Trail",
    "WalkGoal",
    "algebraic_normal_form",
    "input_tables",
    "rounds_within",
    "search_graphs",
    "sprints_within",
    "table_starts",
]
