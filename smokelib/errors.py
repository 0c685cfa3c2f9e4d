"""The two errors that smokelib raises, and the wording that they share."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches


class ModelError(ValueError):
    """The input is wrong or incomplete. The message names the cause."""


class SolverError(RuntimeError):
    """A method found no answer that it can stand behind."""


def say(words: str) -> None:
    """Tell the user of the command line about a problem."""
    print(f"smokelib: {words}", file=sys.stderr)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most resembles, if any does."""
    folded = {other.casefold(): other for other in known}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def listed(names: Iterable[object]) -> str:
    return ", ".join(repr(str(name)) for name in names)


def unknown(what: str, name: object, known: Iterable[str]) -> ModelError:
    """An error for a name that is not one of `known`, with the nearest match."""
    known = list(dict.fromkeys(known))
    if match := nearest(str(name), known):
        return ModelError(f"unknown {what} {name!r}; did you mean {match!r}?")
    choices = f"; choose from {listed(known)}" if known else ""
    return ModelError(f"unknown {what} {name!r}{choices}")
