"""The ledger: each claim of a source, set beside what we compute, with a computed verdict."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from IPython.core.getipython import get_ipython
from IPython.display import display

from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.identical import identical
from smokelib.comparing import Notation, agrees, as_latex, as_plain, decimal, number_verdict
from smokelib.display import Shown
from smokelib.errors import ModelError, unknown
from smokelib.expressions import number
from smokelib.model import Model

VERDICTS = ("reproduced", "close", "differs", "undetermined")
EVIDENCE = ("exact", "numeric", "sampled")
# Not a verdict on the source: a figure of which it claims nothing that can be tested.
REDRAWN = "redrawn"
METADATA_KEY = "smokelib_claim"

# An earlier claim: its `where`, or its (`where`, `what`) if several slips stand there.
Slip = str | tuple[str, str]


@dataclass(frozen=True)
class Claim(Shown):
    """One entry of a ledger: what a source prints, what we compute, and the verdict.

    Attributes
    ----------
    paper
        The name of the source.
    where
        Its place in the source.
    what
        What it is about, in our words.
    kind
        `"number"`, `"formula"`, `"statement"` or `"figure"`.
    printed
        What the source says, as text.
    computed
        What we find: a number, or text.
    verdict
        `"reproduced"`, `"close"`, `"differs"` or `"undetermined"`; or `"redrawn"`, for a figure
        with nothing to test.
    evidence
        `"exact"`, `"numeric"` or `"sampled"`, as for a `Check`. A redrawn figure has none.
    matters
        Whether a conclusion of the source changes.
    note
        Why it is not reproduced, or a remark.
    anchor
        The id of its place on the page.
    latex
        For a formula that differs, the printed form and ours in LaTeX.
    follows
        The `where` of the earlier slip that it comes from, if any.
    origin
        The `anchor` of that slip.
    """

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
    """Some claims, which a notebook shows in full. Iterating gives each `Claim`.

    Attributes
    ----------
    claims
        The claims themselves.
    echoes
        The later claims that follow from them, which are neither iterated over nor counted.
    """

    claims: tuple[Claim, ...]
    echoes: tuple[Claim, ...] = ()

    def __iter__(self) -> Iterator[Claim]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)


class Ledger(Shown):
    """The claims of one source, each set beside what we compute.

    Each method records a claim, computes its verdict, shows it in a notebook, and raises
    AssertionError if the verdict is not the one expected. So every claim is a test.

    Parameters
    ----------
    paper
        The name of the source.
    model
        The model in whose names printed formulas are read. Without one, any name is allowed.

    Notes
    -----
    A claim with the `where` and `what` of an earlier one replaces it, so a cell can be run again.
    Iterating over a ledger gives each `Claim`.

    A slip counts once. A later claim that goes wrong because of it names it with `follows`: its
    `where`, or the pair `(where, what)` if several slips stand there. That claim needs no note,
    is left out of `counts`, and is shown beneath the slip in `differences`.

    Examples
    --------
    >>> import smokelib as sl
    >>> ledger = sl.Ledger("paper", sl.load("sir"))
    >>> ledger.formula("(2)", "R_0", "beta S gamma", "beta*S/gamma", expect="differs",
    ...                note="It multiplies by gamma, where it should divide.")
    >>> ledger.number("(3)", "Its value", "0.1", 2.5, expect="differs", ours="2.5", follows="(2)")
    >>> len(ledger), ledger.counts()["differs"]
    (2, 1)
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
        """How many claims have each verdict. A slip counts once, and a redrawn figure never.

        Returns
        -------
        dict
            The count for each of the four verdicts.
        """
        verdicts = [claim.verdict for claim in self if claim.counted]
        return {verdict: verdicts.count(verdict) for verdict in VERDICTS}

    def differences(self) -> Claims:
        """The claims that differ, one for each slip, with those that change a conclusion first.

        Returns
        -------
        Claims
            The slips, with the claims that follow from them as their `echoes`.
        """
        slips = [claim for claim in self if claim.counted and claim.verdict == "differs"]
        echoes = [claim for claim in self if claim.origin in {slip.anchor for slip in slips}]
        weighty = {claim.origin or claim.anchor for claim in (*slips, *echoes) if claim.matters}
        slips.sort(key=lambda claim: claim.anchor not in weighty)
        return Claims(tuple(slips), tuple(echoes))

    def let(self, **abbreviations: str | sp.Expr) -> None:
        """Give meanings to the abbreviations that later printed formulas use.

        Parameters
        ----------
        **abbreviations
            Each name and its meaning, as text or SymPy. Text may use earlier abbreviations.
        """
        for name, meaning in abbreviations.items():
            self._abbreviations[name] = self._notation.formula(meaning)

    def number(
        self, where: str, what: str, printed: str, computed: Any, *,
        expect: str = "reproduced", ours: str | None = None, missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """Record a number. It is reproduced if ours rounds or truncates to the printed digits.

        Otherwise it is close if it is within 1%, and differs if not.

        Parameters
        ----------
        where
            Its place in the source.
        what
            What it is about.
        printed
            The source's number, as text so that its digits are known.
        computed
            Our number.
        expect
            The verdict that must come out.
        ours
            Pins our number, as text. Required if the claim differs or is undetermined.
        missing
            What the source leaves out, and what was assumed. The claim is then undetermined.
        note
            Why it is not reproduced. Required then, unless it is close or `follows` a slip.
        matters
            Whether a conclusion of the source changes.
        follows
            The earlier slip that it comes from; see `Ledger`.
        """
        value = number(computed, f"the computed value for {where}")
        verdict = number_verdict(value, decimal(printed))
        if missing:
            verdict = "undetermined"
        if expect in ("differs", "undetermined") and ours is None:
            raise ModelError(f"{where}: pin our own value too, with ours='{value:.5g}'")
        if ours is not None and not agrees(value, decimal(ours)):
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
        """Record a formula, vector or matrix, compared as an identity for positive values.

        Parameters
        ----------
        where, what
            Its place in the source, and what it is about.
        printed
            The source's formula: text, SymPy, or a list (of lists) of those.
        computed
            Ours, in any of the same forms.
        ours
            Pins our formula, and is the form shown if the claim differs.
        expect, note, matters, follows
            As for `number`.

        Notes
        -----
        It differs only at a point where the two surely part. Formulas with `min`, `max` or `abs`
        are compared piece by piece, and no piece is missed if the pieces meet where ratios of
        small polynomials are equal. Agreement is exact if algebra confirms it, and is otherwise
        recorded as sampled.
        """
        mine = self._notation.matrix(computed)
        names = {symbol.name for symbol in mine.free_symbols}
        theirs = self._notation.matrix(printed, names)
        if mine.shape != theirs.shape:
            raise ModelError(
                f"{where}: the printed shape is {theirs.shape}, but ours is {mine.shape}"
            )
        if ours is not None:
            pinned = self._notation.matrix(ours, names)
            if pinned.shape != mine.shape or not all(map(identical, pinned, mine)):
                raise AssertionError(f"{where}, {what}: our formula was {ours}, but is now {mine}")
        checks = list(map(identical, theirs, mine))
        check = all_of(checks)
        verdict = "reproduced" if check else "differs"

        # Show the source's abbreviations, and of a matrix only the entries that differ.
        shown = self._notation.matrix(printed, names, expand=False)
        right = mine if ours is None else self._notation.matrix(ours, names, expand=False)
        entries = [i for i, same in enumerate(checks) if not same]
        self._record(
            where, what, "formula", as_plain(shown), as_plain(right), verdict, check.evidence,
            expect, note, matters, follows,
            (as_latex(shown, entries), as_latex(right, entries)) if entries else None,
        )  # fmt: skip

    def statement(
        self, where: str, what: str, holds: Any, *,
        evidence: str | None = None, expect: str = "reproduced", missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """Record a theorem, a step in a proof, or a conclusion.

        Parameters
        ----------
        where, what
            Its place in the source, and what it says, in our words.
        holds
            A bool, or a `Check`. Where the source can be read in several ways, a mapping from
            each reading to a bool; the claim is undetermined if they disagree.
        evidence
            `"exact"`, `"numeric"` or `"sampled"`. A `Check` brings its own.
        missing
            What the source leaves out, and what was assumed. A claim that holds on that
            assumption is undetermined.
        expect, note, matters, follows
            As for `number`.
        """
        self._truth(
            "statement", where, what, holds, evidence, expect, missing, note, matters, follows
        )

    def figure(
        self, where: str, what: str, holds: Any, *,
        evidence: str = "numeric", expect: str = "reproduced", missing: str = "",
        note: str = "", matters: bool = False, follows: Slip = "",
    ) -> None:  # fmt: skip
        """Record what a figure is said to show, tested on the plotted data.

        Parameters
        ----------
        where, what, holds, evidence, expect, missing, note, matters, follows
            As for `statement`, but the evidence is numeric unless another is given.
        """
        self._truth("figure", where, what, holds, evidence, expect, missing, note, matters, follows)

    def redrawn(self, where: str, what: str, *, note: str = "") -> None:
        """Record a figure of which the source claims nothing that can be tested.

        Its verdict is `"redrawn"`, and it is never counted.

        Parameters
        ----------
        where, what
            Its place in the source, and what it shows.
        note
            Any remark.
        """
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
            where, what, kind, what, computed, verdict, evidence, expect, _join(missing, note),
            matters, follows,
        )  # fmt: skip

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

    @property
    def _notation(self) -> Notation:
        return Notation(self.model, self._abbreviations)


def _join(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
