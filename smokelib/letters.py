"""Names and signs as a page prints them: Greek letters, subscripts and typography."""

import re
import unicodedata

NAME = r"[^\W\d]\w*"
GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρστυφχψω",
        re.findall(
            NAME,
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron "
            "pi rho sigma tau upsilon phi chi psi omega",
        ),
        strict=True,
    )
)
# Each Greek letter, small or capital, by its name.
GREEK_LETTERS = {word: letter for letter, word in GREEK.items()}
GREEK_LETTERS |= {word.title(): letter.upper() for word, letter in GREEK_LETTERS.items()}

_SUBSCRIPT = re.compile(r"_\{ *+(\w++(?:, *+\w++)*+) *+\}(?=(\w?))")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_IN_WORDS = str.maketrans({letter: word for word, letter in GREEK_LETTERS.items()})
_TYPOGRAPHY = str.maketrans(
    {"→": "->", "ϵ": "ε", "\u200b": "", "⟶": "->", "÷": "/", "⁄": "/"}
    | {"≥": ">=", "≤": "<=", "⩾": ">=", "⩽": "<=", "≠": "!="}
    | dict.fromkeys("·×⋅∗", "*")
    | dict.fromkeys("−–‐‑", "-")
)


def plain(text: str) -> str:
    """Text as a keyboard gives it, with `S_h` for `S_{h}`."""
    return _SUBSCRIPT.sub(
        lambda match: "_" + re.sub(", *", "_", match[1]) + " " * len(match[2]), keyboard(text)
    )


def keyboard(text: str) -> str:
    """Text with the typography of a printed page replaced by what a keyboard gives."""
    text = re.sub(
        "(?<![0-9])([0-9]*+)([¼-¾⅐-⅞])", lambda match: f"({match[1] or 0}+{match[2]})", text
    )
    text = _SUPERSCRIPT.sub(lambda match: f"^({match.group()})", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def stem(name: str) -> str:
    """A name without its subscript, with a Greek letter spelled out: `β_1` gives `beta`."""
    head = re.split(r"[_\d]", name)[0].lower()
    return GREEK.get(head, head)


def spelled_out(name: str) -> str:
    """A name with its Greek letters in words: `β1` gives `beta1`."""
    return name.translate(_IN_WORDS)


def is_letter(name: str) -> bool:
    """Whether a name is one Latin or Greek letter, with or without a subscript."""
    return len(stem(name)) == 1 or stem(name) in GREEK.values()


def is_greek(name: str) -> bool:
    """Whether a name is one Greek letter, perhaps with a number below it."""
    head = spelled_out(name).rstrip("0123456789").removesuffix("_")
    return head in GREEK_LETTERS and name[-1] != "_"
