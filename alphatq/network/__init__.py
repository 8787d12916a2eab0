"""The network: an axial attention torso, a policy head and a value head, in Flax."""

PUBLIC_MODULES = ("model", "settings")
