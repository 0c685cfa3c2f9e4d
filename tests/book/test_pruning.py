import pytest
from smokebook.pruning import Needs, is_assert, without


def pruned(audit, later, earlier=""):
    needs = Needs([earlier, audit, later])
    needs.keep(later)
    return needs.prune(audit)


@pytest.mark.parametrize(
    ("audit", "later"),
    [
        ("a = 1\nspare = 2\nb = a + 1", "result = b"),
        ("a = 1\nspare = 2\na += 1", "result = a"),
        ("a = []\nspare = []\nfor n in (1, 2):\n    a.append(n)\n    assert n > 5", "result = a"),
        ("a = {}\nspare = {}\na[1], b = 2, 3\nspare[1] = 2", "result = a"),
        ("def f():\n    return a\na = 3\nspare = 4", "result = f()"),
        ("f = lambda: a\na = 3\nspare = 4", "result = f()"),
        ("spare = 1\na = 2", "result = [spare * a for spare in (1, 2)]"),
        ("spare = 1\na = 2", "for spare in (1, 2):\n    result = spare * a"),
        ("spare = 1\na = 2", "spare = 5\nresult = spare * a"),
        ("a = 1\nspare = 2", "if a > 5:\n    a = 0\nresult = a"),
        ("import math as m\nimport os as spare", "result = m.pi"),
        ("def f(x):\n    assert x > spare\n    return x\nspare = 9", "result = f(1)"),
    ],
)
def test_what_is_left_gives_the_same_result_without_the_rest(audit, later):
    rest, whole, part = pruned(audit, later), {}, {}
    exec(compile(f"{audit}\n{later}", "", "exec", optimize=1), whole)  # with no asserts
    exec(f"{rest}\n{later}", part)
    assert part["result"] == whole["result"]
    assert "spare" not in rest and "assert" not in rest


def test_claims_go_and_only_the_abbreviations_that_are_used_stay():
    helper = "def proved(what):\n    ledger.statement(what)"
    audit = """\
ledger.let(k="a + b")
ledger.let(unused="a")
ledger.let(m="2 k")
for n in (1, 2):
    last = n
    proved(n)
    if n > 1:
        ledger.number(n)"""
    rest = pruned(audit, 'ledger.formula("m + 1", last)', helper)
    assert rest == 'ledger.let(k="a + b")\nledger.let(m="2 k")\nfor n in (1, 2):\n    last = n'


def test_a_statement_takes_its_comment_with_it_and_leaves_valid_code():
    source = "# Why.\nassert (\n    a\n)\nif a:\n    assert b\nelse:\n    c = 1  # Stays."
    assert without(source, is_assert) == "if a:\n    pass\nelse:\n    c = 1  # Stays."
