"""The ledger: each claim of a source, set beside what we compute, with a computed verdict."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import sympy as sp
from IPython.core.getipython import get_ipython
from IPython.display import display

from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.identical import identical
from smokelib.display import Shown
from smokelib.errors import ModelError, unknown
from smokelib.expressions import number, parse, plain
from smokelib.model import Model, system_of
from smokelib.typeset import latex as typeset

VERDICTS = ("reproduced", "close", "differs", "undetermined")
EVIDENCE = ("exact", "numeric", "sampled")
# Not a verdict on the source: a figure of which it claims nothing that can be tested.
REDRAWN = "redrawn"
METADATA_KEY = "smokelib_claim"

# An earlier claim: its `where`, or its (`where`, `what`) if several slips stand there.
Slip = str | tuple[str, str]


@dataclass(frozen=True)
class Claim(Shown):
    """One entry of the ledger. `anchor` is the id of its place on the page."""

    paper: str
    where: str
    what: str
    kind: str
    printed: str
    computed: float | str
    verdict: str
    evidence: str
    matters: bool
    note: str
    anchor: str
    latex: tuple[str, str] | None = None
    follows: str = ""
    origin: str = ""

    @property
    def counted(self) -> bool:
        """Whether it counts: a redrawn figure does not, nor the echo of an earlier slip."""
        return self.verdict != REDRAWN and not self.follows

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.where}, {self.what}"


@dataclass(frozen=True)
class Claims(Shown):
    """Some claims, shown in full, and the later claims that are `echoes` of them."""

    claims: tuple[Claim, ...]
    echoes: tuple[Claim, ...] = ()

    def __iter__(self) -> Iterator[Claim]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)


class Ledger(Shown):
    """The claims of one source. Printed formulas are read in the names of `model`.

    Each method records a claim, computes its verdict, shows it, and raises AssertionError if
    the verdict is not `expect`. They share these arguments: `where` in the source the claim
    stands, `what` it is about, a `note` (needed unless it is reproduced), and whether it
    `matters` to a conclusion. `missing` says what the source leaves out and what was assumed;
    a claim that holds on that assumption is undetermined.
    """

    def __init__(self, paper: str, model: Model | None = None) -> None:
        self.paper = paper
        self.model = model
        self._abbreviations: dict[str, sp.Expr] = {}
        self._claims: dict[tuple[str, str], Claim] = {}

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    def __len__(self) -> int:
        return len(self._claims)

    def __repr__(self) -> str:
        return f"Ledger {self.paper}: " + ", ".join(f"{n} {v}" for v, n in self.counts().items())

    def counts(self) -> dict[str, int]:
        """How many claims have each verdict. A slip counts once, and a redrawn figure never."""
        verdicts = [claim.verdict for claim in self if claim.counted]
        return {verdict: verdicts.count(verdict) for verdict in VERDICTS}

    def differences(self) -> Claims:
        """The claims that differ, one for each slip, with those that change a conclusion first."""
        slips = [claim for claim in self if claim.counted and claim.verdict == "differs"]
        echoes = [claim for claim in self if claim.origin in {slip.anchor for slip in slips}]
        weighty = {claim.origin or claim.anchor for claim in (*slips, *echoes) if claim.matters}
        slips.sort(key=lambda claim: claim.anchor not in weighty)
        return Claims(tuple(slips), tuple(echoes))

    def let(self, **abbreviations: str | sp.Expr) -> None:
        """Give meanings to the abbreviations that later printed formulas use."""
        for name, meaning in abbreviations.items():
            self._abbreviations[name] = self._read(meaning, set())

    def number(
        self, where: str, what: str, printed: str, computed: Any, *,
        expect: str = "reproduced", ours: str | None = None, missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """A number, `printed` as text so that its digits are known.

        Unless it is reproduced or close, `ours` must pin the computed value, also as text.
        """
        value = number(computed, f"the computed value for {where}")
        target = _decimal(printed)
        if _agrees(value, target):
            verdict = "reproduced"
        else:
            verdict = (
                "close" if abs(value - float(target)) <= 0.01 * abs(float(target)) else "differs"
            )
        if missing:
            verdict = "undetermined"
        if expect in ("differs", "undetermined") and ours is None:
            raise ModelError(f"{where}: pin our own value too, with ours='{value:.5g}'")
        if ours is not None and not _agrees(value, _decimal(ours)):
            raise AssertionError(f"{where}, {what}: our value was {ours}, but is now {value:.10g}")
        note = _join(missing, note) or (
            "Within 1% of the printed value." if verdict == "close" else ""
        )
        self._record(
            where, what, "number", printed, value, verdict, "numeric", expect, note, matters,
            follows,
        )  # fmt: skip

    def formula(
        self, where: str, what: str, printed: Any, computed: Any, *,
        expect: str = "reproduced", ours: Any = None,
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """A formula, vector or matrix, compared as an identity.

        Each side is text, SymPy, or a list (of lists) of those. If it differs, `ours` pins the
        correct form, which is then the one shown.
        """
        mine = self._matrix(computed, set())
        names = {symbol.name for symbol in mine.free_symbols}
        theirs = self._matrix(printed, names)
        if mine.shape != theirs.shape:
            raise ModelError(
                f"{where}: the printed shape is {theirs.shape}, but ours is {mine.shape}"
            )
        if ours is not None:
            pinned = self._matrix(ours, names)
            if pinned.shape != mine.shape or not all(map(identical, pinned, mine)):
                raise AssertionError(f"{where}, {what}: our formula was {ours}, but is now {mine}")
        checks = list(map(identical, theirs, mine))
        check = all_of(checks)
        verdict = "reproduced" if check else "differs"

        # Show the source's abbreviations, and of a matrix only the entries that differ.
        shown = self._matrix(printed, names, expand=False)
        right = mine if ours is None else self._matrix(ours, names, expand=False)
        entries = [i for i, agrees in enumerate(checks) if not agrees]
        self._record(
            where, what, "formula", _text(shown), _text(right), verdict, check.evidence, expect,
            note, matters, follows,
            (_latex(shown, entries), _latex(right, entries)) if entries else None,
        )  # fmt: skip

    def statement(
        self, where: str, what: str, holds: Any, *,
        evidence: str | None = None, expect: str = "reproduced", missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """A theorem, proof step or conclusion; `what` says it in our words.

        `holds` is a bool with its `evidence`, or a check that carries its own. Where the
        source can be read in several ways it maps each reading to a bool, and the claim is
        undetermined if they disagree.
        """
        self._truth(
            "statement", where, what, holds, evidence, expect, missing, note, matters, follows
        )

    def figure(
        self, where: str, what: str, holds: Any, *,
        evidence: str = "numeric", expect: str = "reproduced", missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """What a figure is said to show, tested on the plotted data. See `statement`."""
        self._truth("figure", where, what, holds, evidence, expect, missing, note, matters, follows)

    def redrawn(self, where: str, what: str, *, note: str = "") -> None:
        """A figure of which the source claims nothing that can be tested. It is never counted."""
        self._add(Claim(self.paper, where, what, "figure", what, "", REDRAWN, "", False, note, ""))

    def _truth(
        self, kind: str, where: str, what: str, holds: Any, evidence: str | None,
        expect: str, missing: str, note: str, matters: bool, follows: Slip,
    ) -> None:  # fmt: skip
        if isinstance(holds, Check):
            if holds.holds is None:
                raise AssertionError(f"{where}, {what}: the check cannot tell: {holds.reason}")
            holds, evidence = holds.holds, evidence or holds.evidence
        if evidence not in EVIDENCE:
            raise ModelError(f"{where}: say how this is known, with evidence= one of {EVIDENCE}")
        readings = dict(holds) if isinstance(holds, Mapping) else {"": holds}
        truths = (bool, np.bool_, sp.logic.boolalg.BooleanAtom)
        if not readings or not all(isinstance(value, truths) for value in readings.values()):
            raise ModelError(f"{where}: holds must be True or False, not {holds!r:.60}")
        if not any(readings.values()):
            verdict = "differs"
        else:
            verdict = "reproduced" if all(readings.values()) and not missing else "undetermined"
        computed = "; ".join(
            f"{'holds' if value else 'does not hold'} {reading}".strip()
            for reading, value in readings.items()
        )
        self._record(
            where,
            what,
            kind,
            what,
            computed,
            verdict,
            evidence,
            expect,
            _join(missing, note),
            matters,
            follows,
        )

    def _record(
        self, where: str, what: str, kind: str, printed: str, computed: float | str, verdict: str,
        evidence: str, expect: str, note: str, matters: bool, follows: Slip,
        latex: tuple[str, str] | None = None,
    ) -> None:  # fmt: skip
        if expect not in VERDICTS:
            raise unknown("verdict", expect, VERDICTS)
        if verdict != expect:
            raise AssertionError(
                f"{where}, {what}: expected the verdict {expect!r} but found {verdict!r}\n"
                f"  printed:  {printed}\n  computed: {computed}"
            )
        slip = self._slip(where, what, follows) if follows else None
        if slip and verdict == "reproduced":
            raise ModelError(f"{where}: a claim that is reproduced follows from no slip")
        if verdict != "reproduced" and not note and not slip:
            raise ModelError(f"{where}: a claim that is {verdict!r} needs a note that says why")
        claim = Claim(
            self.paper, where, what, kind, printed, computed, verdict, evidence, bool(matters),
            note, "", latex,
        )  # fmt: skip
        self._add(replace(claim, follows=slip.where, origin=slip.anchor) if slip else claim)

    def _slip(self, where: str, what: str, follows: Slip) -> Claim:
        """The first slip in the chain that `follows` names."""
        slips = [
            claim
            for key, claim in self._claims.items()
            if claim.verdict not in ("reproduced", REDRAWN) and key != (where, what)
        ]
        named = [claim for claim in slips if follows in (claim.where, (claim.where, claim.what))]
        origins = {claim.origin or claim.anchor for claim in named}
        firsts = [claim for claim in slips if claim.anchor in origins]
        if not firsts:
            raise unknown("earlier slip", follows, [claim.where for claim in slips])
        if len(firsts) > 1:
            raise ModelError(
                f"{where}: several slips stand at {follows!r}; choose one, "
                f"as in follows={(named[0].where, named[0].what)!r}"
            )
        return firsts[0]

    def _add(self, claim: Claim) -> None:
        # A cell that is run again replaces its claims, and they keep their anchors.
        old = self._claims.pop((claim.where, claim.what), None)
        words = re.findall(r"[^\W_]+", f"{self.paper} {claim.where} {claim.what}".lower())
        base = "claim-" + "-".join(words[:10])
        anchor = old.anchor if old else base
        while any(other.anchor == anchor for other in self):
            anchor = f"{base}-{int(anchor[len(base) + 1 :] or 1) + 1}"
        self._claims[claim.where, claim.what] = claim = replace(claim, anchor=anchor)
        if get_ipython():
            display(claim, metadata={METADATA_KEY: asdict(claim)})

    def _read(self, formula: Any, names: set[str], expand: bool = True) -> sp.Expr:
        system = None if self.model is None else system_of(self.model)
        if isinstance(formula, str):
            known = {*names, *self._abbreviations}
            if system:
                known |= {*system.written, *system.lines, *system.definitions}
            formula = parse(formula, known, strict=system is not None)
            if expand:
                formula = formula.xreplace(
                    {sp.Symbol(k): v for k, v in self._abbreviations.items()}
                )
                formula = system.expand(formula) if system else formula
        if isinstance(formula, sp.Poly):
            return formula.as_expr()
        return (
            formula
            if isinstance(formula, sp.Expr)
            else sp.S(parse(repr(number(formula, "a formula"))))
        )

    def _matrix(self, formulas: Any, names: set[str], expand: bool = True) -> sp.Matrix:
        if isinstance(formulas, sp.MatrixBase):
            return sp.Matrix(formulas)
        rows = formulas if isinstance(formulas, list | tuple) else [formulas]
        rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
        if len({len(row) for row in rows}) != 1:
            raise ModelError("the rows of a matrix must all have the same length")
        return sp.Matrix([[self._read(entry, names, expand) for entry in row] for row in rows])


def _decimal(text: str) -> Decimal:
    if not isinstance(text, str):
        raise ModelError(f"give the number {text!r} as text, so that its digits are known")
    try:
        value = Decimal(re.sub(r"\*10\^\(?([-+]?\d+)\)?$", r"e\1", plain(text).replace(" ", "")))
    except InvalidOperation:
        value = Decimal("NaN")
    if not value.is_finite():
        raise ModelError(f"{text!r} is not a number such as '0.1045' or '1.2e-4'")
    return value


def _agrees(value: float, printed: Decimal) -> bool:
    """Whether the value rounds or truncates to the printed digits."""
    unit = Decimal(1).scaleb(int(printed.as_tuple().exponent))
    # Fourteen digits drop the noise that would make 0.3 into 0.29999999999999993.
    for ours in (Decimal(f"{value:.14g}"), Decimal(repr(value))):
        if abs(ours - printed) <= unit / 2:
            return True
    ours = Decimal(f"{value:.14g}")
    return ours * printed >= 0 and 0 <= abs(ours) - abs(printed) < unit


def _latex(matrix: sp.Matrix, entries: Sequence[int]) -> str:
    if len(matrix) == 1:
        return typeset(matrix[0])
    if len(entries) == len(matrix):
        return typeset(matrix)

    def label(i: int) -> str:
        row, column = divmod(i, matrix.cols)
        return f"{row + 1}" if matrix.cols == 1 else f"({row + 1}, {column + 1})"

    rows = [rf"&\text{{entry {label(i)}:}}\quad {typeset(matrix[i])}" for i in entries]
    return r"\begin{aligned}" + r"\\".join(rows) + r"\end{aligned}"


def _text(matrix: sp.Matrix) -> str:
    return str(matrix[0] if len(matrix) == 1 else matrix.tolist())


def _join(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
