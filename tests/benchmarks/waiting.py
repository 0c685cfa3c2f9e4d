"""What else a person waits for: a command, a report and a table."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from solvers import MODEL
from timing import BIN, by_turns, command, row

import smokelib as sl


def start_up():
    first = "import smokelib as sl; sl.r0(sl.load('habte2022'))"
    works = {
        "`smokelib --version`": command(BIN / "smokelib", "--version"),
        "`smokelib --help`": command(BIN / "smokelib", "--help"),
        "A mistyped command": command(BIN / "smokelib", "reprot", check=False),
        "A first `r0`": command(sys.executable, "-c", first),
    }
    sympy, *ours = by_turns(
        command(sys.executable, "-c", "import sympy"), *works.values(), rounds=9
    )
    for what, seconds in zip(works, ours, strict=True):
        row(f"{what}; importing SymPy", seconds, sympy)


def report():
    imports = "import sympy, scipy.integrate, pandas, matplotlib.pyplot"
    with tempfile.TemporaryDirectory() as folder:
        sl.save(MODEL, four := Path(folder, "four.toml"))
        models = four, "habte2022", Path(__file__).with_name("malaria.toml")
        reports = [command(BIN / "smokelib", "report", m, "-o", folder, "--force") for m in models]
        four, five, malaria, bare = by_turns(*reports, command(sys.executable, "-c", imports))
    row("A report on four classes; imports", four, bare)
    row("A report on habte2022; imports", five, bare)
    row("A report on malaria; on four classes", malaria, four)


def read_table():
    """Tables of ten columns, up to near the limit. In some, every other row is a note."""
    for rows, notes in ((4_000, False), (190_000, False), (4_000, True), (190_000, True)):
        lines = ["year," + ",".join("abcdefghi")]
        for i, values in enumerate(np.random.default_rng(0).random((rows, 9))):
            cells = [str(i), *(f"{x:.4f}" for x in values)]
            lines.append("a note" if notes and i % 2 else ",".join(cells))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            (path := Path(folder, "table.csv")).write_text("\n".join(lines))
            times = by_turns(lambda p=path: sl.read_table(p), lambda p=path: pd.read_csv(p))
        row(f"`read_table` on {rows:,} rows{', half of them text' * notes}; pandas", *times)
