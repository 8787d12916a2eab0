"""What the steps of `optimization.py` pass to each other, and the steps that are long."""
