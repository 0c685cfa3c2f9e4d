"""Plots, the flow diagram, the explorer, and how results look in a notebook."""

from smokelib.paths import modules_of

__getattr__ = modules_of(__name__)
