"""A model as LaTeX to paste into a document."""

import contextlib

import sympy as sp

from smokelib import typeset
from smokelib.analysis.threshold.next_generation import next_generation
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import GREEK
from smokelib.model import Model, system_of

_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater"}
_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"\\text{word}{{}}" for c, word in _WORDS.items()}
    | {c: f"${typeset.latex(c)}$" for letter in GREEK for c in (letter, letter.upper())}
)


def latex(model: Model) -> str:
    """The equations, a table of values and, where they exist, F, V and R0. It needs amsmath."""
    system = system_of(model)

    def align(rows: list[tuple[str, sp.Basic]]) -> str:
        lines = [f"  {left} &= {typeset.latex(right, model.compartments)}" for left, right in rows]
        return "\\begin{align}\n" + " \\\\\n".join(lines) + "\n\\end{align}"

    rows = [(rf"\frac{{d{typeset.latex(x)}}}{{dt}}", side) for x, side in system.written.items()]
    blocks = [align(rows + [(typeset.latex(x), value) for x, value in system.definitions.items()])]
    with contextlib.suppress(ModelError, SolverError):
        result = next_generation(model)
        if result.F.rows <= 10:  # amsmath sets no wider matrix.
            blocks.append(align([("F", result.F), ("V", result.V)]))
        blocks.append(align([("R_0", result.r0)]))
    lines = []
    for name in {**model.parameters, **system.lines}:
        value = model.parameters.get(name)
        shown = "" if value is None else f"${sp.latex(sp.Float(value, 6))}$"
        label, unit = (
            words.get(name, "").translate(_ESCAPES) for words in (model.labels, model.units)
        )
        lines.append(f"  ${typeset.latex(name)}$ & {label} & {shown} & {unit} \\\\\n")
    head = "\\begin{tabular}{llll}\n  Symbol & Meaning & Value & Unit \\\\ \\hline\n"
    return "\n\n".join([*blocks, f"{head}{''.join(lines)}\\end{{tabular}}"])
