"""Comparisons of narrow circuits by their matrices and on states."""
