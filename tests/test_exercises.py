import re

import numpy as np
import pytest
import sympy as sp

import smokelib as sl

a, b, beta, gamma, mu, x_1, x_2 = sp.symbols("a b beta gamma mu x_1 x_2")
x1, x2 = sp.symbols("x1 x2", positive=True)


def key_for(answer):
    with pytest.raises(sl.ModelError) as caught:
        sl.check(answer, "")
    return re.search("'(.*)'", str(caught.value))[1]


@pytest.mark.parametrize(
    ("right", "given"),
    [(0.12349, 0.1235), (0.12351, 0.123), (2, 2.0000001), ("Saddle", " saddle"),
     (a / (a + b), 1 - b / (a + b)), (0.99999, 1),
     (0, -3.8e-17), (0, np.float64(4e-12)), (1e-12, 1.001e-12), (0, 1 - a / (a + b) - b / (a + b)),
     (5 / 6, "5/6"), (5 / 6, "83.3%"), (5 / 6, [sp.Rational(5, 6)]), (5 / 6, np.array([0.833])),
     (2 * np.pi, "2 π"), (-0.25, np.complex128(-0.25 + 1e-18j)), (2 * a, sp.Derivative(a**2, a)),
     (x_1**2 - x_2, x1**2 - x2), (x_1**2 - x_2, x1**2 - x_2), (x_1**2 - x_2, "x₁² − x2"),
     (x1 / x2, "x_1/x_2"), (beta / (gamma + mu), "β/(γ + mu)"), (sp.log(a) / a, "ln(a)/a"),
     (beta * x_1, sp.Symbol(r"\beta") * sp.Symbol("x_{1}")), (sp.sqrt(a), "sp.sqrt(a)"),
     ("saddle", "A saddle point."), ("rises", "it increases"), ("level", "stays the same"),
     ("centre", "center"), ("beta", "β"), ("beta", beta)],
)  # fmt: skip
def test_right_answers_in_other_forms(right, given, capsys):
    sl.check(given, key_for(right))
    assert "Correct" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("right", "given", "says"),
    [(0.25, ..., "no answer yet"), (0.25, -0.25, "sign"), (0.25, 25, "percentage"),
     (a / b, b / a, "upside down"), (0.25, 0.26, "not it yet. Think."), (a, a + b / 1000, "not it"),
     (101, 102, "not it"), (0.25, [1, 2], "one number"),
     (0, 1e-6, "not it"), (0, 1e12, "not it"), (1e-12, 0, "not it"), (1e-12, 2e-12, "not it"),
     (0, a / 10**11, "not it"), (0, a**90 * b**90, "not it"), (0.25, 0.25 + 1j, "one number"),
     (0.25, np.nan, "one number"), (5 / 6, 0.83, "three figures"), (5 / 6, 0.84, "not it"),
     (0.25, "0.25%", "percentage"), (x_1**2 - x_2, "x2^2 - x1", "not it"), (a / b, "A/B", "not it"),
     (a, sp.sqrt(-a), "not it"), (a, "a +", "ends too soon"), (a, "9^9^9^9", "cannot be read"),
     (x1 - x_1, x_1 - x1, "sign"), ("saddle", "not a saddle", "not it"), ("b", "a b", "not it"),
     ("saddle", "saddle-node", "not it"), ("node", "unstable node", "not it"),
     (a, sp.Integral(a, a), "not it"), (1, "pi^pi^pi^pi^pi^pi", "not it"),
     ("stable", "asymptotically stable", "not it"), ("rises", "decreases", "not it")],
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


@pytest.mark.parametrize(
    ("answer", "key"),
    [(0, "5feceb66"), (5 / 6, "68e2a3a3"), ("saddle", "ba08dad1"), (2.05e-4, "70a3b9ec"),
     (-4 * x_1**6 - 4 * x_2**6, "83098d62")],
)  # fmt: skip
def test_released_keys_keep_their_meaning(answer, key):
    assert key_for(answer) == key


def test_a_word_that_is_not_allowed_gets_the_list_and_no_hint():
    words = {"node": ["stable node"], "focus": ["stable focus"]}
    sl.check("A stable node", key_for("node"), words=words)
    with pytest.raises(AssertionError, match=r"^That is not it yet\. Think\.$"):
        sl.check("stable spiral", key_for("node"), words=words, hint="Think.")
    for answer in ("unstable node", "node or focus", 3, ""):
        with pytest.raises(AssertionError, match=r"one of 'node', 'focus'\.$"):
            sl.check(answer, key_for("node"), words=words, hint="Think.")


def test_synonyms_that_an_exercise_tells_apart_stay_apart():
    with pytest.raises(AssertionError, match="not it"):
        sl.check("constant", key_for("level"), words=["level", "constant"])


def test_abbreviations_are_written_out_and_a_stray_symbol_is_named():
    names = {"symbols": "beta gamma mu", "let": {"k_1": "gamma + mu", "R": "beta/k_1"}}
    key = key_for(beta / (gamma + mu))
    for answer in ("R", "β/k1", beta / sp.Symbol("k_1", positive=True), (a + 1) * beta / (
        a * gamma + a * mu + gamma + mu
    )):  # fmt: skip
        sl.check(answer, key, **names)
    with pytest.raises(AssertionError, match="not contain 'gama'. It may use beta, gamma, mu, k_1"):
        sl.check("beta/(gama + mu)", key, **names)
    with pytest.raises(AssertionError, match="upside down"):
        sl.check("k1/beta", key, **names)
    with pytest.raises(AssertionError, match="one number, formula or word"):
        sl.check([beta, mu], key, **names)


def test_tests_are_given_what_text_says():
    sl.check("3/5", tests={"Too small.": lambda share: share > 0.5})
    sl.check("yes", tests={"Say yes.": lambda word: word == "yes"})
    for answer in ("2 x1", 2 * x1):
        sl.check(answer, tests={"Its slope is not 2.": lambda f: f.diff(x_1) == 2}, symbols="x_1")
    with pytest.raises(AssertionError, match=r"^Too small\.$"):
        sl.check("2/5", tests={"Too small.": lambda share: share > 0.5})


@pytest.mark.parametrize("more", [{}, {"symbols": "a"}, {"tests": {"No.": lambda x: x > 0}}])
def test_text_is_never_run(tmp_path, more):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for answer in (code, [code], [code, code]):
        with pytest.raises(AssertionError):
            sl.check(answer, key_for(a), **more)
    assert not (tmp_path / "ran").exists()
