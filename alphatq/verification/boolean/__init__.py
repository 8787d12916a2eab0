"""The verifier's own Boolean functions, and the comparison of reversible logic by SAT."""
