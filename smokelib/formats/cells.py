"""What one cell of a table means: a number as people write it, a gap, a date or words."""

import math
import re
import unicodedata
from math import nan

Cell = str | float

# The kinds of cell. A NUMERAL has digits and no word, but is no number: <5, 12k or Q1.
EMPTY, GAP, NUMBER, DATE, SPAN, NUMERAL, TEXT = range(7)
# A number that may not mean what it was read as: [12] may be a note, and 2.5B billions.
DOUBTFUL = 7
# Gaps that may also be names, of a column or of a group.
LETTERS = ("x", "X", "F")

_MAX_LENGTH = 200
_MAX_SPAN = 30
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_GAPS = {
    "", "-", "--", "—", ".", "..", "...", ":", "?", "x", "na", "n/a", "n.a.", "#n/a", "nan", "null",
    "none", "missing", "no data", "not applicable", "not asked", "not available", "not collected",
    "not recorded", "not reported", "suppressed",
}  # fmt: skip
_FLAGGED_GAP = re.compile(r": ?[a-z]{0,4} ?([@|]C)?|F")
_BRACKETS = re.compile(r"\[[^\[\]]*\]|\((?![-+\d.,\s%]*\))[^()]*\)|(?<=\d) ?\(\d\)")
_FOOTNOTE = re.compile(rf"(?<![{_RAISED}⁻])(?<!\b10)[{_RAISED}]+$")
_STARS = "*†‡" + "".join(map(chr, range(ord("ᵃ"), ord("ᶻ") + 1))) + "ʳᴬᴮᴰᴱᴾᴿ"
_SIGNS = str.maketrans("−–’", "--'")
_PLAIN = re.compile(r"(-?[1-9]\d{0,2}\.\d{3})|-?\d{1,15}(\.\d{1,20})?", re.ASCII)
# Flags come in alphabetical order, which tells them from words such as "feb". What would
# multiply a number (k, m, bn) is no flag, nor is the end of 1990s or of a class such as 1A.
_NUMBER = re.compile(
    r"(?!\d\d?[A-D]$)([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d+)? ?%?"
    r" ?(?:(?!bn$|(?<=\d)s)b?c?d?e?f?i?n?p?r?s?u?z?|[A-EPRU])",
    re.ASCII,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*")
_DOUBTFUL = re.compile(
    r"\[[-+\d.,% ]+\]|.*\d ?(B|\((k|m|bn|(hundred|thousand|million|billion)s?)\))"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_SPAN = re.compile(r"(?:FY ?)?([12]\d{3}) ?(?:[-/—‐]|to) ?(\d{4}|\d\d?)(?: ?[bepru])?", re.ASCII)
_NOTE = re.compile(r"\[note[^\[\]]*\]", re.IGNORECASE)
_DIGIT, _WORD = re.compile(r"\d"), re.compile(r"[^\W\d]{3}")


def words(cell: Cell) -> str:
    """A cell as one line of text, without its note markers in square brackets."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join((_NOTE.sub("", cell) if "[" in cell else cell).split())


def reading(cell: Cell) -> tuple[int, float, float]:
    """A cell's kind, and its values with a decimal point and with a decimal comma, or NaN."""
    if isinstance(cell, float):
        return NUMBER, cell, cell
    if plain := _PLAIN.fullmatch(cell):
        point = float(cell)
        return (
            NUMBER,
            point,
            float(cell.replace(".", "")) if plain[1] else nan if plain[2] else point,
        )
    if not (text := words(cell)):
        return EMPTY, nan, nan
    if len(text) > _MAX_LENGTH:
        return TEXT, nan, nan
    bare = _bare(text)
    if match := _NUMBER.fullmatch(bare):
        sign, digits, power = match.groups("")
        point, comma = _value(sign, digits, power, "."), _value(sign, digits, power, ",")
        if not (math.isnan(point) and math.isnan(comma)):
            doubt = text[-1] in "])B" and _DOUBTFUL.fullmatch(text)
            return DOUBTFUL if doubt else NUMBER, point, comma
    if bare.lower() in _GAPS or _FLAGGED_GAP.fullmatch(bare):
        return GAP, nan, nan
    if not _DIGIT.search(bare):
        return TEXT, nan, nan
    if _ISO_DATE.fullmatch(text):
        return DATE, nan, nan
    return SPAN if _years(bare) else TEXT if _WORD.search(bare) else NUMERAL, nan, nan


def span(cell: Cell) -> tuple[int, int] | None:
    """The first and last years of a span such as 2001-03, 2004/05 or 1999 to 2001."""
    return _years(_bare(words(cell)))


def _years(bare: str) -> tuple[int, int] | None:
    if not (match := _SPAN.fullmatch(bare)):
        return None
    first = int(match[1])
    length = (int(match[2]) - first) % 10 ** len(match[2])
    return (first, first + length) if 0 < length <= _MAX_SPAN else None


def _bare(text: str) -> str:
    """Text without its notes and stars, in the characters of a keyboard."""
    if "[" in text or "(" in text:
        whole = text[0] == "[" and _DOUBTFUL.fullmatch(text) and _DIGIT.search(text)
        text = text.strip("[]") if whole else _BRACKETS.sub("", text).strip()
    if not text.isascii():
        text = _FOOTNOTE.sub("", text.replace("\u200b", "").lstrip("*†‡").rstrip(_STARS))
        if "10" in text:
            text = re.sub(rf" ?[×x·] ?10(?=[{_RAISED}⁻])", "e", text)
            text = re.sub(rf"^10(?=[{_RAISED}⁻])", "1e", text)
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return text.strip("* ").lstrip("'")


def _value(sign: str, digits: str, power: str, decimal: str) -> float:
    whole, _, fraction = digits.partition(decimal)
    if fraction and not fraction.isdigit():
        return nan
    if whole and not whole.isdigit():
        if not (grouped := _GROUPED.fullmatch(whole)):
            return nan
        whole = whole.replace(grouped[1], "")
    result = float(f"{sign}{whole}.{fraction}{power}")
    return result if math.isfinite(result) else nan
