"""Write a compartmental model once; derive, simulate and check everything else.

Start with ``help(smokelib.Model)``, or with ``smokelib.load("habte2022")``.
"""

from importlib.metadata import version as _version

import lazy_loader as _lazy

from smokelib.paths import modules_of as _modules_of

# The public names are listed in __init__.pyi, and each is imported on its first use.
_public, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
__version__ = _version("smokelib")


def __getattr__(name: str) -> object:
    return _public(name) if name in __all__ else _modules_of(__name__)(name)
