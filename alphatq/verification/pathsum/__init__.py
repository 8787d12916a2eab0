"""The proof by a sum over paths (Amy, arXiv 1805.06908). Start reading at `miter.py`."""
