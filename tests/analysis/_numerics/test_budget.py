"""The limit on computer algebra."""

from smokelib.analysis._numerics.budget import within


def test_the_budget_ends_endless_work():
    def endless():
        while True:
            (lambda: None)()

    assert within(0.01, endless) is None
    assert within(10, lambda: 3) == 3
