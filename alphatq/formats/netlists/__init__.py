"""Reads netlists and tables: AIGER, BLIF, PLA and Bristol Fashion. Start at `reader.py`."""
