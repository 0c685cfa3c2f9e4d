"""Put a limit on computer algebra, which can otherwise run for ever."""

import inspect
import sys
from collections.abc import Callable
from functools import lru_cache, wraps
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

# One unit of work, in calls of Python functions: roughly a second of SymPy on a laptop.
_UNIT = 700_000


class _Spent(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


class _Unfinished(Exception):
    """Carries a None past `lru_cache`, which stores no exception."""


def within(units: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it needs more than `units` of work.

    Work is counted in function calls, so a slow machine gives up exactly where a quick one does.
    SymPy remembers its steps, so a second attempt can get further: never cache a None.
    """
    left = int(units * _UNIT)

    def count(frame: FrameType, event: str, argument: object) -> None:
        nonlocal left
        left -= 1
        # Python discards an exception raised while it is closing a generator.
        if left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise _Spent

    # A trace function works on every platform and in any thread.
    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except _Spent:
        return None
    finally:
        sys.settrace(previous)


def uncounted(work: Callable[[], T]) -> T:
    """The result of `work` that its size already limits. Counting would make it thrice as slow."""
    previous = sys.gettrace()
    sys.settrace(None)
    try:
        return work()
    finally:
        sys.settrace(previous)


def remembered(function: Callable[..., T | None]) -> Callable[..., T | None]:
    """A function that caches its results, but never a None."""

    @lru_cache(maxsize=256)
    def finished(*arguments: object) -> T:
        if (result := function(*arguments)) is None:
            raise _Unfinished
        return result

    @wraps(function)
    def attempt(*arguments: object) -> T | None:
        try:
            return finished(*arguments)
        except _Unfinished:
            return None

    return attempt
