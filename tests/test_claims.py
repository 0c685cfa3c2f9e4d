import pytest
import sympy as sp

import smokelib as sl


@pytest.fixture
def ledger(sir):
    return sl.Ledger("paper", sir)


def last(ledger):
    return list(ledger)[-1]


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [
        ("0.67", 2 / 3, "reproduced"),
        ("0.66", 2 / 3, "reproduced"),
        ("−0.66", -2 / 3, "reproduced"),
        ("0.3", 0.1 + 0.2, "reproduced"),
        ("1.2×10⁻⁴", 1.23e-4, "reproduced"),
        ("0.670", 2 / 3, "close"),
        ("0.68", 2 / 3, "differs"),
        ("0.66", -2 / 3, "differs"),
        ("0.10", 0.11, "differs"),
    ],
)
def test_number_verdicts(ledger, printed, value, verdict):
    ledger.number("§1", "x", printed, value, expect=verdict, ours=f"{value:.5f}", note="why")
    assert (last(ledger).verdict, last(ledger).computed) == (verdict, value)


def test_an_unexpected_verdict_raises_and_records_nothing(ledger):
    with pytest.raises(
        AssertionError, match="expected the verdict 'reproduced' but found 'differs'"
    ):
        ledger.number("§1", "x", "1.0", 2.0)
    with pytest.raises(AssertionError, match="found 'reproduced'"):
        ledger.statement("§1", "x", True, evidence="exact", expect="differs", note="why")
    assert len(ledger) == 0


def test_a_difference_pins_our_own_result(ledger):
    with pytest.raises(sl.ModelError, match="pin our own value"):
        ledger.number("§1", "x", "1.0", 2.0, expect="differs", note="why")
    with pytest.raises(AssertionError, match="our value was 2.0"):
        ledger.number("§1", "x", "1.0", 3.0, expect="differs", ours="2.0", note="why")
    with pytest.raises(AssertionError, match="our formula was"):
        ledger.formula("§1", "x", "beta", "gamma", expect="differs", ours="2*gamma", note="why")


def test_formulas_are_compared_as_identities(ledger, sir):
    ledger.let(k="beta + gamma")
    ledger.formula("§1", "x", "(k^2 - gamma^2)/beta", sir.expr("beta + 2*gamma"))
    assert last(ledger).evidence == "exact"
    ledger.formula("§1", "y", "sqrt(beta^2 gamma)", "beta sqrt(gamma)")
    ledger.formula("§1", "z", "beta + 1e-20", "beta", expect="differs", note="why")
    ledger.formula("§1", "w", "min(beta, 3)", "beta", expect="differs", note="why")


def test_a_matrix_shows_the_entry_that_differs(ledger):
    ledger.formula("§1", "J", [[1, "beta"], [0, 1]], sp.eye(2), expect="differs", note="why")
    assert "entry (1, 2)" in last(ledger)._repr_html_()
    assert "entry (1, 1)" not in last(ledger)._repr_html_()


def test_a_typo_in_a_printed_formula_is_not_a_difference(ledger):
    with pytest.raises(sl.ModelError, match="did you mean 'gamma'"):
        ledger.formula("§1", "x", "gama", "gamma", expect="differs", note="why")


@pytest.mark.parametrize(
    ("holds", "missing", "verdict"),
    [
        ({"a": True, "b": True}, "", "reproduced"),
        ({"a": True, "b": False}, "", "undetermined"),
        ({"a": False, "b": False}, "", "differs"),
        (True, "No start is given.", "undetermined"),
        (False, "No start is given.", "differs"),
    ],
)
def test_readings_and_assumptions(ledger, holds, missing, verdict):
    ledger.figure("Figure 1", "x", holds, missing=missing, expect=verdict, note="why")
    assert ledger.counts()[verdict] == 1


@pytest.mark.parametrize("holds", [None, 1, "yes", [True], {}])
def test_only_a_truth_value_counts_as_one(ledger, holds):
    with pytest.raises(sl.ModelError, match="True or False"):
        ledger.figure("Figure 1", "x", holds)


def test_statements_need_evidence_and_differences_a_note(ledger):
    with pytest.raises(sl.ModelError, match="evidence"):
        ledger.statement("§1", "x", True)
    with pytest.raises(sl.ModelError, match="needs a note"):
        ledger.statement("§1", "x", False, evidence="exact", expect="differs")


def test_rerunning_replaces_and_anchors_stay_distinct(ledger):
    for what in ("a+b", "a-b", "a*b", "a+b"):
        ledger.number("§1", what, "1", 1)
    assert len(ledger) == len({claim.anchor for claim in ledger}) == 3


def test_differences_put_the_weighty_first(ledger):
    for what, matters in (("slip", False), ("weighty", True)):
        ledger.figure("Figure 1", what, False, expect="differs", note="why", matters=matters)
    assert [claim.what for claim in ledger.differences()] == ["weighty", "slip"]


def test_a_redrawn_figure_is_listed_but_never_counted():
    ledger = sl.Ledger("paper")
    ledger.redrawn("Figure 1", "The flow chart")
    assert [(claim.kind, claim.verdict) for claim in ledger] == [("figure", "redrawn")]
    assert set(ledger.counts().values()) == {0}
    assert "redrawn" in ledger._repr_html_()


def test_a_slip_counts_once():
    ledger = sl.Ledger("paper")
    ledger.formula("(1)", "A typo", "a", "b", expect="differs", note="A letter.")
    ledger.formula("(2)", "A sign", "a", "-a", expect="differs", note="A sign.")
    ledger.number("(3)", "Its value", "2", -2, expect="differs", ours="-2", follows="(2)")
    ledger.figure("Figure 1", "It rises", False, expect="differs", follows="(3)", matters=True)
    assert [claim.follows for claim in ledger] == ["", "", "(2)", "(2)"]
    assert ledger.counts()["differs"] == 2
    assert [claim.where for claim in ledger.differences()] == ["(2)", "(1)"]
    assert "Figure 1" in ledger.differences()._repr_html_()


def test_follows_must_name_one_earlier_slip():
    ledger = sl.Ledger("paper")
    ledger.formula("(1)", "Right", "a", "a")
    for what in ("First", "Second"):
        ledger.formula("(2)", what, "a", "b", expect="differs", note="A letter.")
    with pytest.raises(sl.ModelError, match="unknown earlier slip"):
        ledger.formula("(3)", "Later", "a", "b", expect="differs", follows="(1)")
    with pytest.raises(sl.ModelError, match="several slips"):
        ledger.formula("(3)", "Later", "a", "b", expect="differs", follows="(2)")
    with pytest.raises(sl.ModelError, match="follows from no slip"):
        ledger.formula("(3)", "Later", "a", "a", follows=("(2)", "Second"))
    ledger.formula("(3)", "Later", "a", "b", expect="differs", follows=("(2)", "Second"))
    assert [*ledger][-1].origin == [*ledger][2].anchor
