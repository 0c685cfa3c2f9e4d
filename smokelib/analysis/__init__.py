"""Plain functions of a Model, grouped by the question that they answer."""

from smokelib.paths import modules_of

__getattr__ = modules_of(__name__)
