"""Check an answer to an exercise without giving the answer away."""

import hashlib
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import sympy as sp

from smokelib.answers import chosen, from_text, in_symbols, phrasings, respellings, single
from smokelib.errors import ModelError, listed
from smokelib.sizes import substitute

NO_ANSWER = "There is no answer yet: replace the ... with yours."
ROUNDING_ERROR = 1e-9

_NOT_ONE = "The answer should be one number, formula or word."
_NOT_IT = "That is not it yet."


def check(
    answer: Any,
    key: str | None = None,
    *,
    tests: Mapping[str, Callable[[Any], Any]] | None = None,
    hint: str = "",
    words: Collection[str] = (),
    symbols: str | Collection[str] = (),
    let: Mapping[str, str] | None = None,
) -> None:
    """Say that an answer is right, or raise AssertionError to say what is wrong with it.

    Parameters
    ----------
    answer
        The reader's answer. A number or formula may be text, which is parsed and never run.
        `...` and None count as no answer yet.
    key
        The fingerprint of the right word, formula, or number to three figures. To learn one,
        pass the right answer with `key=""`, and the error gives it.
    tests
        Maps each complaint to a test that the answer must pass. They are tried in order.
    hint
        The advice to give if the answer does not match the key.
    words
        The words to choose from, which are listed to a reader who gives another. A mapping
        gives each of them a list of other ways to say it.
    symbols
        The names that a formula may use, as a list or with spaces between. A wrong formula that
        has another is told so. The tests are given the formula in plain symbols of these names.
    let
        The abbreviations that a formula may use, and their meanings as text. Each may use
        earlier ones.

    Returns
    -------
    None
        It prints that the answer is correct.

    Notes
    -----
    A word matches in any case, and so do a few common synonyms, such as "increases" for "rises"
    and "saddle point" for "saddle". A formula matches in any equivalent form. Its symbols are
    known by name, whatever their assumptions, and `beta_1`, `beta1` and `β₁` are one name.

    A number may be out by one in its third figure, but a whole number below 1,000 must be exact.
    Anything within 1e-9 of zero matches zero. The check recognises a wrong sign, a percentage
    for a fraction, a ratio that is upside down, and too few figures.

    A formula is compared at one point, so this is no proof that two are the same. A fingerprint
    stops a glance from spoiling an exercise, but would not stop a search.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.check(0.6, tests={"R0 is not 1 there.": lambda p: abs(2.5 * (1 - p) - 1) < 1e-9})
    ✓ Correct.
    >>> sl.check("β/k", "da975bf4", symbols="beta gamma mu", let={"k": "gamma + mu"})
    ✓ Correct.
    """
    if key is None and not tests:
        raise ModelError("a check needs a key or some tests")
    if answer is None or answer is ...:
        raise AssertionError(NO_ANSWER)
    symbols = symbols.split() if isinstance(symbols, str) else list(symbols)
    stray = ""
    if words:
        answer = _word(single(answer), words)
    elif symbols or let:
        answer = in_symbols(_formula(single(answer), [*symbols, *(let or {})]), symbols, let or {})
        if symbols and (extra := sorted({x.name for x in answer.free_symbols} - {*symbols})):
            allowed = ", ".join([*symbols, *(let or {})])
            stray = f"The answer should not contain {listed(extra)}. It may use {allowed}."
    for complaint, test in (tests or {}).items():
        if failure := _failure(answer, complaint, test):
            raise AssertionError(stray or failure)
    if key == "":
        raise ModelError(f"the key for this answer is {_key(single(answer))!r}")
    if key is not None and (fault := _fault(single(answer), key, bool(words), bool(symbols))):
        raise AssertionError(stray or f"{fault} {hint}".strip())
    print("✓ Correct.")


def _word(answer: Any, words: Collection[str]) -> str:
    if not isinstance(answer, str | sp.Symbol) or not (word := chosen(str(answer), words)):
        raise AssertionError(f"The answer should be one of {listed(words)}.")
    return word


def _formula(answer: Any, known: Collection[str]) -> sp.Expr:
    try:
        formula = from_text(answer, known) if isinstance(answer, str) else answer
        formula = sp.sympify(formula, strict=True)
    except ModelError as error:
        raise AssertionError(f"That cannot be read as a formula: {error}.") from None
    except sp.SympifyError:
        raise AssertionError(_NOT_ONE) from None
    if not isinstance(formula, sp.Expr) or formula.is_Matrix:
        raise AssertionError(_NOT_ONE)
    return formula.doit() if formula.has(sp.Derivative) else formula


def _failure(answer: Any, complaint: str, test: Callable[[Any], Any]) -> str:
    """The complaint, if the test fails. Text that breaks a test is tried as what it says."""
    try:
        return "" if test(answer) else complaint
    except Exception as error:  # A wrong kind of answer can break a test in any way.
        broken = f"{complaint} (Trying it gave: {' '.join(str(error).split())})"
    if not isinstance(answer, str):
        return broken
    try:
        formula = from_text(answer)
    except ModelError:
        return broken
    return _failure(float(formula) if formula.is_number else formula, complaint, test)


def _fault(answer: Any, key: str, is_word: bool, is_spelt: bool) -> str:
    """What is wrong with an answer, or nothing if it matches the key."""
    if isinstance(answer, str | sp.Symbol):
        if key in map(_digest, [str(answer).casefold()] if is_word else phrasings(str(answer))):
            return ""
        if is_word:
            return _NOT_IT
    if isinstance(answer, str):
        try:
            answer = from_text(answer)
        except ModelError as error:
            return f"{_NOT_IT} (If it is a formula, it cannot be read: {error}.)"
        if {x.name for x in answer.free_symbols} in ({"pi"}, {"π"}):
            as_number = _value(answer, dict.fromkeys(answer.free_symbols, sp.pi))
            if key in _prints("", as_number):
                return ""
    if isinstance(answer, sp.Expr) and answer.free_symbols:
        answer = _formula(answer, ())
        spellings = [{}] if is_spelt else respellings(answer)
        readings = [("formula", _at_point(answer, names)) for names in spellings]
        # A formula that has not been simplified may be a number in disguise.
        first, second = (_at_point(answer, {}, salt) for salt in "12")
        if math.isclose(first, second, rel_tol=1e-12):
            readings.append(("", first))
    else:
        readings = [("", _real(answer))]
    for kind, value in readings:
        is_zero = not kind and abs(value) <= ROUNDING_ERROR and key == _digest("0")
        if is_zero or key in _prints(kind, value):
            return ""
    slips = (_slip(kind, value, key) for kind, value in readings if not isinstance(answer, bool))
    return next(filter(None, slips), _NOT_IT)


def _slip(kind: str, value: float, key: str) -> str:
    if not value or math.isnan(value):
        return ""
    slips = {
        "The sign is wrong.": -value,
        "That is a percentage; give it as a fraction.": value / 100,
        "That is a fraction; give it as a percentage.": value * 100,
        "That is upside down.": 1 / value,
    }
    for words, mended in slips.items():
        if key in _prints(kind, mended):
            return words
    if not kind and float(f"{value:.2g}") == value and not value.is_integer():
        third = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
        if any(key in _prints("", value + step * third) for step in range(-4, 5)):
            return "That is close; give it to three figures."
    return ""


def _key(answer: Any) -> str:
    if isinstance(answer, str):
        return _digest(answer.strip().casefold())
    if isinstance(answer, sp.Expr) and answer.free_symbols:
        return _prints("formula", _real(_at_point(answer, {})))[0]
    return _prints("", _real(answer))[0]


def _at_point(formula: sp.Expr, names: Mapping[sp.Symbol, str], salt: str = "") -> float:
    """Equal formulas, however written, agree at a point that depends only on the names."""
    draws = {x: int(_digest(names.get(x, x.name) + salt), 16) % 997 for x in formula.free_symbols}
    # The keys are made with floats. Elsewhere fractions let a zero come out exactly.
    point = {x: sp.Rational(300 + n, 1500) if salt else 0.2 + n / 1500 for x, n in draws.items()}
    return _value(formula, point)


def _value(formula: sp.Expr, point: Mapping[sp.Symbol, Any]) -> float:
    try:
        return _real(substitute(formula, point))
    except (AssertionError, ValueError):
        return math.nan


def _real(number: Any) -> float:
    try:
        value = complex(number) if not hasattr(number, "__len__") else complex(math.nan)
    except (TypeError, ValueError, OverflowError):
        raise AssertionError(_NOT_ONE) from None
    if not math.isfinite(value.real) or not abs(value.imag) <= ROUNDING_ERROR * abs(value.real):
        raise AssertionError(_NOT_ONE)
    return value.real


def _prints(kind: str, value: float) -> list[str]:
    """The fingerprint, then those of the neighbours that rounding could have given."""
    if not math.isfinite(value):
        return []
    places = (7 if kind else 2) - math.floor(math.log10(abs(value) or 1))
    # A whole number must be exact.
    steps = (0,) if value.is_integer() and abs(value) < 1000 else (0, -1, 1)
    return [
        _digest(f"{kind}{round(value + step * 10.0**-places, places) + 0.0:.10g}") for step in steps
    ]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
