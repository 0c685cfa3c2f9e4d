"""The limit on computer algebra."""

import itertools
import time

from smokelib.analysis._numerics.budget import remembered, uncounted, within


def test_the_budget_ends_endless_work():
    def endless():
        while True:
            (lambda: None)()

    assert within(0.01, endless) is None
    assert within(10, lambda: 3) == 3


def test_the_budget_takes_no_notice_of_the_clock(monkeypatch):
    def calls_allowed():
        made = []
        within(0.001, lambda: [(lambda: made.append(None))() for _ in range(10**6)])
        return len(made)

    usual = calls_allowed()
    ticks = itertools.count(step=1000)
    for clock in ("thread_time", "process_time", "monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, ticks.__next__)
    assert calls_allowed() == usual < 10**6


def test_the_count_pauses_for_uncounted_work_and_then_goes_on():
    def calls():
        return len([(lambda: None)() for _ in range(2000)])

    assert within(0.001, lambda: uncounted(calls)) == 2000
    assert within(0.001, lambda: uncounted(calls) + calls()) is None


def test_a_failure_to_finish_is_not_remembered():
    answers = iter([None, 1, 2])
    attempt = remembered(lambda: next(answers))
    assert [attempt(), attempt(), attempt()] == [None, 1, 1]
