"""Trains the guide of `search/guided/`: its tensors, its actor, its network and its learner."""

PUBLIC_MODULES = ("actor", "learner", "network", "records", "settings")
