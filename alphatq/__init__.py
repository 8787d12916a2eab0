"""Verified T-count and Toffoli-count optimisation of quantum circuits."""
