"""The ways in which one answer can be written: other words, other spellings, and text."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp

from smokelib.expressions import parse
from smokelib.letters import GREEK_LETTERS, plain, spelled_out
from smokelib.sizes import substitute

MAX_SPELLINGS = 256

_SYNONYMS = [
    group.split(", ")
    for group in (
        "rises, rise, increases, increase, grows, up, goes up, higher, larger",
        "falls, fall, decreases, decrease, drops, declines, down, goes down, lower, smaller",
        "unchanged, level, same, constant, no change, stays same, stays level, does not change",
        "saddle, unstable saddle",
        "focus, spiral",
        "stable focus, stable spiral, spiral sink",
        "unstable focus, unstable spiral, spiral source",
        "centre, center",
        "positive, +, plus",
        "negative, -, minus",
    )
]
_FILLERS = r"^(?:(?:it is|it's|it|an?) )+(?=\w\w)|\bthe (?=\w\w)|(?<=\w\w) (?:point|equilibrium)$"


def single(answer: Any) -> Any:
    """What is inside a list, array or matrix of one item, such as `sympy.solve` returns."""
    if isinstance(answer, sp.Poly):
        return answer.as_expr()
    if isinstance(answer, list | tuple | set | sp.MatrixBase | sp.FiniteSet) and len(answer) == 1:
        return single(next(iter(answer)))
    return answer.item() if hasattr(answer, "item") and np.size(answer) == 1 else answer


def phrasings(answer: str) -> list[str]:
    """A word as it was given, then tidied, then in the other words that mean the same."""
    tidy = " ".join(spelled_out(plain(answer)).casefold().split()).strip("\"'.`")
    bare = re.sub(_FILLERS, "", re.sub(r"(?<=\w{3})-(?=\w{3})", " ", tidy))
    others = next((group for group in _SYNONYMS if bare in group), [])
    return [answer.strip().casefold(), tidy, bare, *others]


def chosen(answer: str, words: Collection[str]) -> str | None:
    """The allowed word that an answer means, if any."""
    meanings = {word.casefold(): word for word in words}
    for word, others in words.items() if isinstance(words, Mapping) else ():
        meanings |= {other.casefold(): word for other in others}
    return next((meanings[form] for form in phrasings(answer) if form in meanings), None)


def from_text(text: str, known: Collection[str] = ()) -> sp.Expr:
    """A number or formula, as a student might type it. It is parsed, and never run."""
    text = re.sub(r"\bln\b", "log", re.sub(r"\b(?:sp|sympy|np|numpy|math)\.(?=[a-z])", "", text))
    text = re.sub(r"\bcbrt\(([^()]*)\)", r"((\1)^(1/3))", text)
    if percentage := re.fullmatch(r"\s*([-+−]?[\d.]+)\s*%\s*", text):
        return parse(percentage[1]) / 100
    return parse(text, known)


def _bare(name: str) -> str:
    """What all the spellings of a name share: `β₁`, `beta_1` and `\\beta_{1}` give `beta1`."""
    name = re.sub(r"[\\{}_]", "", spelled_out(plain(name)))
    return re.sub(r"^var(?=epsilon|phi|theta)", "", name).replace("amda", "ambda")


def in_symbols(formula: sp.Expr, symbols: Collection[str], let: Mapping[str, str]) -> sp.Expr:
    """A formula in the exercise's own plain symbols, with the abbreviations written out."""
    meanings = {name: sp.Symbol(name) for name in symbols}
    for name, text in let.items():
        earlier = {sp.Symbol(known): meaning for known, meaning in meanings.items()}
        meanings[name] = substitute(parse(text, meanings), earlier)
    loosely = {_bare(name): meaning for name, meaning in meanings.items()}
    values = {
        x: meanings.get(x.name, loosely.get(_bare(x.name), sp.Symbol(x.name)))
        for x in formula.free_symbols
    }
    return substitute(formula, values | ({sp.pi: meanings["pi"]} if "pi" in meanings else {}))


def respellings(formula: sp.Expr) -> Iterator[dict[sp.Symbol, str]]:
    """Names that the symbols might have in the key, for an exercise that does not list them."""
    yield {x: x.name for x in formula.free_symbols}
    names = sorted({_bare(x.name) for x in formula.free_symbols})
    choices = [_spellings(name) for name in names]
    # One habit of spelling throughout is likeliest, so those come before the mixtures.
    mixed = itertools.product(*map(dict.fromkeys, choices))
    for choice in itertools.islice(
        itertools.chain(zip(*choices, strict=True), mixed), MAX_SPELLINGS
    ):
        yield {x: choice[names.index(_bare(x.name))] for x in formula.free_symbols}


def _spellings(name: str) -> list[str]:
    head = name.rstrip("0123456789")
    tail = name[len(head) :]
    heads = head, GREEK_LETTERS.get(head, head)
    return [start + joint + tail for start in heads for joint in ("_" if tail else "", "")]
