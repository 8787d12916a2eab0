"""The HTML report."""

PUBLIC_MODULES = ("entry", "page", "runs")
