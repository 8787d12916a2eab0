"""One rule for each kind of step that the optimiser hands over. Start at `derivations.py`."""
