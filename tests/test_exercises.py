import re

import pytest
import sympy as sp

import smokelib as sl

a, b = sp.symbols("a b")


def key_for(answer):
    with pytest.raises(sl.ModelError) as caught:
        sl.check(answer, "")
    return re.search("'(.*)'", str(caught.value))[1]


@pytest.mark.parametrize(
    ("right", "given"),
    [(0.12349, 0.1235), (0.12351, 0.123), (2, 2.0000001), ("Saddle", " saddle"),
     (a / (a + b), 1 - b / (a + b)), (0.99999, 1)],
)  # fmt: skip
def test_right_answers_in_other_forms(right, given, capsys):
    sl.check(given, key_for(right))
    assert "Correct" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("right", "given", "says"),
    [(0.25, ..., "no answer yet"), (0.25, -0.25, "sign"), (0.25, 25, "percentage"),
     (a / b, b / a, "upside down"), (0.25, 0.26, "not it yet. Think."), (a, a + b / 1000, "not it"),
     (101, 102, "not it"), (0.25, [1, 2], "one number")],
)  # fmt: skip
def test_wrong_answers_are_told_what_is_wrong(right, given, says):
    with pytest.raises(AssertionError, match=says):
        sl.check(given, key_for(right), hint="Think.")


def test_the_first_failing_test_complains():
    tests = {"It must be positive.": lambda x: x > 0, "Its square is not 4.": lambda x: x**2 == 4}
    sl.check(2, tests=tests)
    for answer, says in ((-2, "positive"), (3, "square"), ("two", "positive.*Trying it gave")):
        with pytest.raises(AssertionError, match=says):
            sl.check(answer, tests=tests)
