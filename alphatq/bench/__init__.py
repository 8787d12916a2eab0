"""Comparison with published results and with other tools. No engine reads any of this."""
