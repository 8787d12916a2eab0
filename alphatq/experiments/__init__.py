"""Experiments: the schema, the run directory and its archive, and the one-machine loop.

Reading a run (`run_directory`, `status`, `export`) does not load JAX.
"""
