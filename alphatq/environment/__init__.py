"""TensorGame, its symmetries and its synthetic demonstrations.

Functions take one game, and `jax.vmap` makes them take a batch. `settings` does not load JAX.
"""

PUBLIC_MODULES = ("demonstrations", "game", "settings", "symmetries", "transcript")
