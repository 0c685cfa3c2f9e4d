"""Put a limit on computer algebra, which can otherwise run for ever."""

import inspect
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


class _Spent(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it needs more than `seconds` of processor time.

    A trace function works on every platform and in any thread, unlike an alarm signal.
    Processor time, unlike the clock, does not depend on what else the machine is doing.
    """
    deadline = time.thread_time() + seconds
    calls = 0

    def watch(frame: FrameType, event: str, argument: object) -> None:
        nonlocal calls
        calls += 1
        # Python discards an exception raised while it is closing a generator.
        if calls > 200 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            calls = 0
            if time.thread_time() > deadline:
                raise _Spent

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        return work()
    except _Spent:
        return None
    finally:
        sys.settrace(previous)
