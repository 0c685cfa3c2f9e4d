"""Check an answer to an exercise without giving the answer away."""

import hashlib
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from smokelib.errors import ModelError
from smokelib.sizes import substitute

NO_ANSWER = "There is no answer yet: replace the ... with yours."


def check(
    answer: Any,
    key: str | None = None,
    *,
    tests: Mapping[str, Callable[[Any], Any]] | None = None,
    hint: str = "",
) -> None:
    """Say that an answer is right, or raise AssertionError to say what is wrong with it.

    Parameters
    ----------
    answer
        The reader's answer. `...` and None count as no answer yet.
    key
        The fingerprint of the right word, formula, or number to three figures. To learn one,
        pass the right answer with `key=""`, and the error gives it.
    tests
        Maps each complaint to a test that the answer must pass. They are tried in order.
    hint
        The advice to give if the answer does not match the key.

    Returns
    -------
    None
        It prints that the answer is correct.

    Notes
    -----
    A word matches in any case, and a formula in any equivalent form. A whole number below 1,000
    must be exact. It recognises a wrong sign, a percentage for a fraction, and a ratio that is
    upside down. A formula is compared at one point, so this is no proof that two are the same.
    A fingerprint stops a glance from spoiling an exercise, but would not stop a search.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.check(0.6, tests={"R0 is not 1 there.": lambda p: abs(2.5 * (1 - p) - 1) < 1e-9})
    ✓ Correct.
    """
    if key is None and not tests:
        raise ModelError("a check needs a key or some tests")
    if answer is None or answer is ...:
        raise AssertionError(NO_ANSWER)
    for complaint, test in (tests or {}).items():
        try:
            passed = bool(test(answer))
        except Exception as error:  # A wrong kind of answer can break a test in any way.
            raise AssertionError(f"{complaint} (Trying it gave: {error})") from None
        if not passed:
            raise AssertionError(complaint)
    if key == "":
        raise ModelError(f"the key for this answer is {_keys(answer)[0]!r}")
    if key is not None and key not in _keys(answer):
        raise AssertionError(f"{_diagnosis(answer, key)} {hint}".strip())
    print("✓ Correct.")


def _keys(answer: Any) -> list[str]:
    """The fingerprint, then those of the neighbours that rounding could have given."""
    if isinstance(answer, str):
        forms = [answer.strip().casefold()]
    else:
        kind, value = "", answer
        try:
            if isinstance(answer, sp.Expr) and answer.free_symbols:
                # Equal formulas, however written, agree at a point that depends only on names.
                point = {
                    x: 0.2 + int(_digest(x.name), 16) % 997 / 1500 for x in answer.free_symbols
                }
                kind, value = "formula", substitute(answer, point)
            value = float(value)
            places = (7 if kind else 2) - math.floor(math.log10(abs(value) or 1))
        except (TypeError, ValueError, OverflowError):
            raise AssertionError("The answer should be one number, formula or word.") from None
        # A whole number must be exact.
        steps = (0,) if value.is_integer() and abs(value) < 1000 else (0, -1, 1)
        forms = [
            f"{kind}{round(value + step * 10.0**-places, places) + 0.0:.10g}" for step in steps
        ]
    return [_digest(form) for form in forms]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _diagnosis(answer: Any, key: str) -> str:
    if not isinstance(answer, str | bool) and answer != 0:
        slips = {
            "The sign is wrong.": -answer,
            "That is a percentage; give it as a fraction.": answer / 100,
            "That is a fraction; give it as a percentage.": answer * 100,
            "That is upside down.": 1 / answer,
        }
        for words, mended in slips.items():
            if key in _keys(mended):
                return words
    return "That is not it yet."
