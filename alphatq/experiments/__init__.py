"""Experiments: the schema, the run directory and its archive, and the one-machine loop.

Reading a run (`run_directory`, `status`, `export`) does not load JAX.
"""

PUBLIC_MODULES = (
    "checkpoints",
    "choice",
    "coordinator",
    "curves",
    "display",
    "export",
    "games",
    "interruption",
    "launch",
    "loop",
    "run_directory",
    "schema",
    "search_coordinator",
    "shelf",
    "status",
    "stored",
    "tasks",
    "trained",
)
