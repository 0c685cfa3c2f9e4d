"""What the cells of a table mean: numbers as people write them, gaps, dates and notes."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

from smokelib.errors import ModelError

Cell = str | float | datetime.datetime | None

_GAPS = {
    "", "-", "--", "—", ".", "..", "...", ":", "?", "x", "na", "n/a",
    "n.a.", "#n/a", "nan", "null", "none",
}  # fmt: skip
_NOTE = re.compile(
    r"\[[^\[\]]*\]|\((?![-+\d.,\s%]*\))[^()]*\)|(?<=\d) ?\(\d\)"  # [note 1], (est.), (2)
    r"|^[*†‡]+|[*†‡ᵃ-ᶻ]+$|(?<=\d) ?[bepru]$"  # stars, daggers and statistical flags
    r"|(?<![⁰¹²³⁴⁵⁶⁷⁸⁹⁻])(?<!\b10)[⁰¹²³⁴⁵⁶⁷⁸⁹]+$"  # a raised digit, unless it is a power of ten
)
_NUMBER = re.compile(r"([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d+)? ?%?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")


def words(cell: Cell) -> str:
    """A cell as one line of text, without its note markers in square brackets."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell or "")
    return " ".join(re.sub(r"\[note[^\[\]]*\]", "", text, flags=re.IGNORECASE).split())


def _bare(text: str) -> str:
    text = _NOTE.sub("", text.strip().replace("\u200b", ""))
    text = re.sub(r"^10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "1e", re.sub(r" ?[×x·] ?10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "e", text))
    text = unicodedata.normalize("NFKC", text)
    return text.translate(str.maketrans("−–’", "--'")).strip().lstrip("'")


def is_gap(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and _bare(cell).lower() in _GAPS)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, datetime.datetime) or bool(_ISO_DATE.fullmatch(words(cell)))


def value(cell: Cell, decimal: str) -> float | None:
    """The number in a cell, or None. A percent sign is dropped, so 45.6% is 45.6."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else None
    if len(cell) > 200 or not (match := _NUMBER.fullmatch(_bare(cell))):
        return None
    whole, _, fraction = match[2].partition(decimal)
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*", whole) or re.search(
        r"\D", fraction
    ):
        return None
    result = float(f"{match[1]}{''.join(filter(str.isdigit, whole))}.{fraction}{match[3] or ''}")
    return result if math.isfinite(result) else None


def is_number(cell: Cell) -> bool:
    return value(cell, ".") is not None or value(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, Cell]], usual: str | None) -> str:
    """The mark that the numbered cells show to be in use. 1.234 alone is read the `usual` way."""
    proofs: dict[str, tuple[int, Cell]] = {}
    unclear = []
    for line, cell in cells:
        point, comma = value(cell, "."), value(cell, ",")
        if (point is None) != (comma is None):
            proofs.setdefault("." if comma is None else ",", (line, cell))
        elif point != comma:
            unclear.append((line, cell))
    if len(proofs) == 2:
        (a, first), (b, second) = proofs.values()
        raise ModelError(
            f"line {a} has {first!r} but line {b} has {second!r}; use one decimal mark"
        )
    for line, cell in [] if proofs else unclear:
        if not usual or usual not in str(cell):
            raise ModelError(
                f"line {line}: {cell!r} could be a decimal or a number of thousands; "
                "say which with decimal='.' or decimal=','"
            )
    return next(iter(proofs), usual or ".")
