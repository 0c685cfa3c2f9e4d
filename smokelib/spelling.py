"""Match the names in a model's text with the names of its parameters."""

import re
from collections.abc import Mapping
from typing import Any

from smokelib.errors import ModelError, nearest
from smokelib.expressions import NAME, is_letter, plain, spelled_out, stem
from smokelib.system import MAX_TEXT, System

_MAX_COMPARISONS = 50_000


def respelled(flows: str, given: Mapping[str, Any]) -> str:
    """The flows with a pasted β₁ written as the parameters have it, such as beta_1."""

    def key(name: str) -> str:
        return spelled_out(name).replace("_", "")

    if len(flows) > MAX_TEXT or (flows.isascii() and "".join(given).isascii()):
        return flows
    spellings = {key(name): name for name in given}
    defined = {*re.findall(rf"\b({NAME})\s*(?:->|=|:)", plain(flows)), *given}

    def respell(match: re.Match) -> str:
        name = plain(match[0])
        other = spellings.get(key(name), name)
        return (
            match[0] if name in defined or other == name or (match[0] + other).isascii() else other
        )

    return re.sub(r"[^\W\d][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*", respell, flows)


def check_parameters(system: System, given: Mapping[str, Any]) -> None:
    """Tell a misspelt name from a parameter that merely has no value yet."""
    for name in given:
        if name in system.written:
            raise ModelError(f"{name!r} is a compartment; put its value under initial")
        if name in system.definitions or name == "t":
            raise ModelError(f"{name!r} is defined by the model, so it cannot be given a value")
    unused = [name for name in given if name not in system.lines]
    lacking = [(name, line) for name, line in system.lines.items() if name not in given]
    # Past this many, a misspelt name is left to be reported as one that has no value.
    for name, line in lacking[: _MAX_COMPARISONS // (len(given) or 1)]:
        match = nearest(name, unused) or next((u for u in unused if stem(u) == stem(name)), None)
        if not match and not is_letter(name):
            match = nearest(name, [other for other in given if stem(other) != stem(name)], 0.8)
        if match:
            raise ModelError(f"line {line}: unknown name {name!r}; did you mean {match!r}?")
