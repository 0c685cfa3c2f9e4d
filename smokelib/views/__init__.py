"""Plots, the flow diagram, the explorer, and how results look in a notebook."""

from smokelib.views import ledger_html, results_html  # noqa: F401  (they register the displays)
