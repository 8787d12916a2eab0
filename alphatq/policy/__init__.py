"""Trains the policy of `search/graphs/`: its graphs, its actor, its network and its learner."""

PUBLIC_MODULES = ("actor", "builder", "graphs", "learner", "network", "records", "settings")
