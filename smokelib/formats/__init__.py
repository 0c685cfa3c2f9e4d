"""Reading and writing files."""

from smokelib.paths import modules_of

__getattr__ = modules_of(__name__)
