"""The agent: sampled MCTS, an actor that plays and a learner that trains.

`Actor` and `Learner` know nothing of their host. Both are built from one `Blueprint`; games go from
actors to the learner through a `Replay`, and `Weights` go back.
"""

PUBLIC_MODULES = (
    "actor",
    "blueprint",
    "descent",
    "learner",
    "losses",
    "mcts",
    "records",
    "regression",
    "replay",
    "settings",
)
