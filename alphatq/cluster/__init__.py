"""Training on Ray, with Reverb as the replay buffer.

One driver owns the run directory. It hands out turns to a `Worker` on each CPU and to a
`LearnerHost` on each learner node, and takes in what they return. Games go from the workers to the
learner through Reverb, and weights go back through Ray's object store.
"""

PUBLIC_MODULES = ("driver", "extra", "fleet", "logbook", "release", "search_workers", "servers")
