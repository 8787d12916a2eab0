"""Multiplication in GF(2^k): recognising it, and schemes by evaluation and interpolation."""
