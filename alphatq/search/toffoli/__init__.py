"""Searches on alternating forms, which lower the Toffoli count."""
