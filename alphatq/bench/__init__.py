"""Comparison with published results and with other tools. No engine reads any of this."""

PUBLIC_MODULES = ("journal", "peers", "published", "table")
