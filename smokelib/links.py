"""Definitions that give a name its value until the caller does, as SBML's assignments need.

A link is a comment on a definition. Being part of the text, it survives saving and pickling.
"""

import re
from collections.abc import Collection, Mapping

import sympy as sp

from smokelib.expressions import exact, number

_NOTE = "  # gives {}, unless with_values does"
_LINK = re.compile(r"^((\w+) = [^#\n]*)" + _NOTE.format(r"(\w+)") + "$", re.MULTILINE)


def link(definition: str, target: str) -> str:
    """A line on which a definition gives the value of itself, or the start of a compartment."""
    return definition + _NOTE.format(target)


def links(text: str) -> dict[str, str]:
    """Each linked name, and the name of the definition that gives its value."""
    return {target: name for _, name, target in _LINK.findall(text)}


def unlinked(text: str, names: Collection[str]) -> str:
    """The text once `names` have values of their own. A start stays defined, for other lines."""

    def cut(line: re.Match) -> str:
        definition, name, target = line.groups()
        return line[0] if target not in names else "" if name == target else definition

    return _LINK.sub(cut, text)


class Parameters(dict[str, float]):
    """Parameters among which a linked name can be looked up, although it is not listed."""

    def __init__(
        self, values: Mapping[str, float], text: str, meanings: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        super().__init__(values)
        self._text, self._meanings = text, meanings

    def __missing__(self, name: str) -> float:
        if links(self._text).get(name) != name:
            raise KeyError(name)
        return worked_out(self._meanings[sp.Symbol(name)], self, repr(name))


def worked_out(formula: sp.Expr, values: Mapping[str, float], what: str) -> float:
    """A formula's value: exact, so that 1 - 0.9 - 0.1 is 0, but never as a vast exact power."""
    raised = set().union(*(each.exp.free_symbols for each in formula.atoms(sp.Pow, sp.exp)))
    known = {x: exact(number(values[x.name], x.name)) for x in formula.free_symbols}
    return number(formula.xreplace(known | {x: known[x].evalf(30) for x in raised}), what)
