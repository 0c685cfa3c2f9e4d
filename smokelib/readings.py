"""Find text that has two readings. A reading that is surely wrong is refused; others are doubts."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from smokelib.errors import ModelError
from smokelib.expressions import DELAY, TIME, Bracket, Reading
from smokelib.letters import NAME, is_greek, spelled_out
from smokelib.printed import closing_number
from smokelib.products import LONGEST
from smokelib.sizes import substitute

_MISPRINTS = {
    r"(?<![\d.])[\d.]++ ?[*x] ?10-\d+": "is read as a subtraction, but may have lost its exponent; "
    "write a number such as 1.3e-5",
    r"(?<=\d)x10\^": "is read as the name x10, but could be a power of ten; "
    "write a number such as 1.3e-5",
    rf"\b{NAME}\*\s+[-+]": "is read as a product, but the star could belong to the name; "
    "write a name such as S_star, or put the second factor in brackets",
    r"(?<=[(, ])\d+,\d+(?=\s*,)|(?<=,) ?\d+,\d+(?=\s*\))": "is read as two numbers, but could "
    "be one; write a number with no comma, or put a space after the comma",
}


@dataclass(frozen=True)
class Names:
    """All the names around a formula: which are `states`, have `meanings`, or are `numbers`.

    The spelling of a `settled` name is in no doubt, or has been doubted already. So has a
    closing bracket such as (2.1), if the formula is a line that could be `numbered`.
    """

    known: Collection[str]
    states: Collection[str]
    meanings: Mapping[sp.Symbol, sp.Expr]
    numbers: Collection[str]
    settled: Collection[str] = ()
    numbered: bool = False

    @cached_property
    def varying(self) -> set[str]:
        """The names that change as time goes on."""
        moving = {*self.states, TIME.name}
        symbols = set(map(sp.Symbol, moving))
        return moving | {x.name for x, v in self.meanings.items() if symbols & v.free_symbols}

    def lacks_value(self, name: str) -> bool:
        defined = name in self.varying or sp.Symbol(name) in self.meanings
        return not defined and name not in self.numbers


def doubts(reading: Reading, names: Names) -> list[str]:
    """Each part of a formula that could mean something else, with both readings and the cure."""
    found = [_bracket(bracket, names) for bracket in reading.brackets]
    if names.numbered and closing_number(reading.text):
        found = found[:-1]
    found += _numerals(reading.text, names)
    for name in dict.fromkeys(re.findall(NAME, reading.text)):
        if name in names.known and names.lacks_value(name) and name not in names.settled:
            found.append(_unknown(name, reading.text, names))
    for pattern, doubt in _MISPRINTS.items():
        found += [f"{text.strip()!r} {doubt}" for text in re.findall(pattern, reading.text)]
    return [doubt for doubt in dict.fromkeys(found) if doubt]


def _bracket(bracket: Bracket, names: Names) -> str:
    """The doubt about a bracket with no `*` before it, which could hold an argument."""
    shown = f"{bracket.before}({bracket.text})"[:80]
    cure = f"write {f'{bracket.before}*({bracket.text})':.80} for the product"
    doubt = f"{shown!r} is read as a product, but could be a function of {bracket.text:.60}; {cure}"
    name = _subject(bracket, names)
    varies = name in names.varying - {TIME.name}
    if not name and not {x.name for x in bracket.head.free_symbols} & {*names.states}:
        return ""
    inside = substitute(bracket.value, names.meanings)
    terms = sp.Add.make_args(inside)
    words = re.findall(rf"{NAME}|[\d.]+|[^\s()]", bracket.text)
    share = words[:2] in (["1", "-"], ["1", "+"])

    if TIME in terms:
        late = words[0] == TIME.name or any(term.could_extract_minus_sign() for term in terms)
        if varies and late:
            raise ModelError(f"{shown!r} {DELAY}; {cure}")
        return doubt if varies or not share else ""
    if any(TIME in sp.Mul.make_args(term) for term in terms):
        return doubt if len(terms) == 1 or (varies and not share) else ""
    if not name:
        return ""
    if varies and bracket.value == 0:
        raise ModelError(f"{shown!r} would be read as {name} times 0; name the starting value")
    if len(words) == 1:
        return doubt + ", or write the function out"
    # A sum needs its brackets, as in mu(S + I), and a name that has a value is no function.
    if not {*words} & names.varying or name in names.states or name in names.numbers:
        return ""
    if not bracket.value.is_Add or (name == "f" and not share):
        return doubt + ", or write the function out"
    return ""


def _subject(bracket: Bracket, names: Names) -> str:
    """The name that a bracket could be the argument of: I in I(...), I_(...) and I^2(...)."""
    base = bracket.head.as_coeff_Mul()[1].as_base_exp()[0]
    if base.is_Symbol and (name := base.name.rstrip("_")) in names.varying:
        return name
    last = re.search(rf"\b{NAME}$", bracket.before)
    return last[0] if last else ""


def _numerals(text: str, names: Names) -> Iterator[str]:
    """Doubts about 2E1 beside the name E1, and 3E-1 beside the name E."""
    for match in re.finditer(r"(?<![\w.])([0-9.]+)([eE])([-+]?)([0-9]+)(\w*)", text):
        size, letter, sign, digits, rest = match.groups()
        numeral = f"{size}{letter}{sign}{digits}"
        if sign:
            # Nobody writes 1*e - 3 as 1e-3, nor 2*e - 5 as 2e-05.
            plausible = size != "1" and not digits.startswith("0") and letter in names.known
            other = f"{size}*{letter} {sign} {digits}" if plausible else ""
        else:
            tails = [tail for tail in (digits + rest, digits) if letter + tail in names.known]
            other = f"{size}*{letter}{tails[0]}" if tails else ""
        if other:
            yield (
                f"{numeral!r} has two readings: it is read as the number {size}*10^{sign}{digits}, "
                f"but could be {other}; write one or the other"
            )


def _unknown(name: str, text: str, names: Names) -> str:
    """The doubt about a name that has no value, and so may not be a parameter at all."""
    lead = f"{name!r} is read as one parameter, with no value, but could be"
    if name == "e" and re.search(
        r"(?<![^\W\d])e\s*(\^|\*\*)\s*+[({]?\s*+(?![({]|\d+\b(?!\*))", text
    ):
        return f"{lead} the base of natural logarithms; write exp(...), or give it a value"
    if name == "ln":
        return f"{lead} a logarithm; write ln(...)"
    lagged = re.fullmatch(r"(.+)_(t|tau_?\d*|lag|lagged|delay|delayed)", spelled_out(name))
    if lagged and lagged[1] in names.states:
        return f"{lead} {lagged[1]} at some time; delays are not supported, so give it a value"
    if name[0] == "d" and name[1:] in names.states and re.search(rf"{name}\s*/\s*dt\b", text):
        return f"{lead} part of a derivative; write out the right-hand side that it stands for"
    if len(name) <= LONGEST and not is_greek(name) and (pieces := _pieces(name, names)):
        return f"{lead} the product {'*'.join(pieces)}; write that, or give {name!r} a value"
    return ""


def _pieces(name: str, names: Names) -> list[str]:
    """The names that `name` could be a product of: βS gives β and S, but beta_S gives none."""
    # For each ending of the name, the fewest known names and Greek letters that spell it.
    endings: dict[int, list[str]] = {len(name): []}
    for start in reversed(range(len(name))):
        ways = [
            [piece, *rest]
            for end, rest in endings.items()
            if (piece := name[start:end]) != name
            and (piece in names.known or piece == TIME.name or is_greek(piece))
        ]
        if ways:
            endings[start] = min(ways, key=len)
    if 0 in endings:
        return endings[0]
    # The first factor may appear nowhere else, as b does not in bSI.
    for start in sorted(endings)[:-1]:
        head, first = name[:start], endings[start][0]
        if re.fullmatch(r"[^\W\d_](_?\d+)?", head):
            if first in names.varying or not first.isascii():
                return [head, *endings[start]]
        elif head.islower() and "_" not in head and first[0].isupper() and first in names.varying:
            return [head, *endings[start]]
    return []
