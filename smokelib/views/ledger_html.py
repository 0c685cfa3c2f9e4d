"""How claims and ledgers look."""

import html
from dataclasses import replace

from smokelib.claims import Claim, Claims, Ledger
from smokelib.display import as_html
from smokelib.views.markup import digits, maths, prose, table

# Each verdict has a mark as well as a colour. White on these passes WCAG AA.
BADGES = {
    "reproduced": ("✓", "#00735a"),
    "close": ("≈", "#0066a1"),
    "differs": ("≠", "#b34700"),
    "undetermined": ("?", "#666666"),
    "redrawn": ("✎", "#6b5b95"),
}


def badge(verdict: str) -> str:
    mark, colour = BADGES[verdict]
    style = f"background:{colour};color:#fff;border-radius:.3em;padding:.05em .45em;font-size:.85em"
    return f'<span class="smoke-badge" style="{style};white-space:nowrap">{mark} {verdict}</span>'


def comparison(claim: Claim) -> str:
    """What was printed and what we find, where the verdict alone does not say."""
    if isinstance(claim.computed, float | int):
        figures = max(5, sum(map(str.isdigit, claim.printed.lstrip("-−0."))) + 1)
        return f"Printed {prose(claim.printed)}; ours {digits(claim.computed, min(figures, 16))}. "
    if claim.latex and claim.verdict == "differs":
        rows = zip(("Printed", "Ours"), claim.latex, strict=True)
        line = '<div style="overflow:auto hidden;padding:.25em 0">{}: {}</div>'
        return "".join(line.format(who, maths(formula, large=True)) for who, formula in rows)
    return ""


def card(claim: Claim, place: str, identifier: str = "", flag: bool = True) -> str:
    """A claim in full. `place` is the HTML that names where the source makes it."""
    weight = " <em>This changes a conclusion.</em>" if claim.matters and flag else ""
    sampled = " <em>(sampled, not proved)</em>" if claim.evidence == "sampled" else ""
    echo = f"This follows from the slip at {prose(claim.follows)}. " if claim.follows else ""
    stop = "" if claim.what.endswith((".", "?")) else "."
    kind = "smoke-claim" if claim.counted else "smoke-claim smoke-uncounted"
    return (
        f'<div class="{kind}"{identifier} style="margin:.3em 0;padding-left:.6em;'
        f'border-left:3px solid {BADGES[claim.verdict][1]}">'
        f"{badge(claim.verdict)} <strong>{place}</strong>: {prose(claim.what)}{stop}{sampled} "
        f'<div style="opacity:.88">{comparison(claim)}{echo}{prose(claim.note)}{weight}</div></div>'
    )


def link(claim: Claim, page: str = "") -> str:
    return f'<a href="{html.escape(f"{page}#{claim.anchor}")}">{prose(claim.where)}</a>'


@as_html.register
def _claim(claim: Claim) -> str:
    return card(claim, prose(claim.where), f' id="{html.escape(claim.anchor)}"')


@as_html.register
def _claims(claims: Claims) -> str:
    cards = []
    for claim in claims:
        echoes = [echo for echo in claims.echoes if echo.origin == claim.anchor]
        claim = replace(claim, matters=any(each.matters for each in (claim, *echoes)))
        places = f" (and so {', '.join(map(link, echoes))})" if echoes else ""
        cards.append(card(claim, link(claim) + places))
    return "".join(cards) or "<p>No claim differs.</p>"


@as_html.register
def _ledger(ledger: Ledger) -> str:
    counts = " &ensp; ".join(f"{n} {badge(v)}" for v, n in ledger.counts().items() if n)
    rows = [
        (
            link(c),
            prose(c.what + (f" (follows from {c.follows})" if c.follows else "")),
            c.kind,
            c.evidence,
            badge(c.verdict),
        )
        for c in ledger
    ]
    total = sum(ledger.counts().values())
    others = f", and {len(ledger) - total} not" if total < len(ledger) else ""
    listing = table(("Where", "Claim", "Kind", "Evidence", "Verdict"), rows)
    summary = f"<summary>Every claim: {total} counted{others}</summary>"
    return f"<p>{counts}</p><details>{summary}{listing}</details>"
